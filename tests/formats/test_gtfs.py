"""GTFS in and out. The small feeds here are synthetic."""

import zipfile

import pytest

import cpmodel as cm
from cpmodel.formats import read_gtfs, write_gtfs

DAY = "2025-01-15"  # a Wednesday
FEED = {
    "routes": "route_id,route_short_name,route_type\nr,Local,2\nx,Express,102\nb,Bus,3",
    "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,"
    "start_date,end_date\nweek,1,1,1,1,1,0,0,20250101,20251231",
    "stops": "stop_id,stop_name,stop_lat,stop_lon\na,A,50.0,8\nb,B,50.1,8\nc,C,50.2,8\nd,D,50.4,8",
}
LOCAL = "a 8:00, b 8:10 8:11, c 8:20, d 8:40"


@pytest.fixture
def feed(tmp_path):
    """Write a feed whose trips are given as `stop arrival departure, ...`."""

    def write(runs, **files):
        trip_rows = ["route_id,service_id,trip_id"]
        time_rows = ["trip_id,stop_sequence,stop_id,arrival_time,departure_time"]
        for trip, calls in runs.items():
            trip_rows.append(f"{trip[0] if trip[0] in 'xb' else 'r'},week,{trip}")
            for number, call in enumerate(calls.split(", ")):
                time_rows.append(",".join([trip, str(5 * number), *call.split()]))
        tables = FEED | {"trips": "\n".join(trip_rows), "stop_times": "\n".join(time_rows)} | files
        folder = tmp_path / "feed"
        folder.mkdir(exist_ok=True)
        for name, text in tables.items():
            (folder / f"{name}.txt").write_text(text, encoding="utf-8")
        return folder

    return write


def times(timetable, train):
    rows = timetable.to_frame().fillna("").query("train == @train")
    return [" ".join(filter(None, row)) for row in rows.iloc[:, 1:4].to_numpy().tolist()]


def test_an_express_passes_the_stations_it_skips_at_an_even_speed(feed):
    timetable = read_gtfs(feed({"l": LOCAL, "x": "d 9:00, a 9:20", "bus": "a 8:00, d 9:00"}), DAY)
    assert [section.name for section in timetable.scenario.sections] == ["A-B", "B-C", "C-D"]
    assert times(timetable, "x") == [
        "D 9:00:00",
        "C 9:10:00 9:10:00",
        "B 9:15:00 9:15:00",
        "A 9:20:00",
    ]
    assert [train.type for train in timetable.scenario.trains] == ["Local", "Express"]
    assert not cm.find_conflicts(timetable.scenario, timetable)


def test_skip_stop_trips_make_one_line_though_none_calls_everywhere(feed):
    runs = {"1": "a 8:00, b 8:10, d 8:40", "2": "a 9:00, c 9:20, d 9:40", "3": "b 7:00, c 7:10"}
    assert read_gtfs(feed(runs), DAY).scenario.plans["1"].stations == ("A", "B", "C", "D")


@pytest.mark.parametrize(("arrival", "way"), [("9:25", "ABC"), ("9:08", "AC")])
def test_an_express_follows_a_bend_unless_it_is_too_quick_for_it(feed, arrival, way):
    stops = "stop_id,stop_name,stop_lat,stop_lon\na,A,50,8\nb,B,50.05,8.15\nc,C,50.1,8"
    path = feed({"l": "a 8:00, b 8:15, c 8:30", "x": f"a 9:00, c {arrival}"}, stops=stops)
    assert read_gtfs(path, DAY).scenario.plans["x"].stations == tuple(way)


def test_two_equal_ways_leave_no_tie(feed):
    stops = (
        "stop_id,stop_name,stop_lat,stop_lon\na,A,50,8\nb,B,50.1,7.95\nc,C,50.1,8.05\nd,D,50.2,8"
    )
    runs = {"1": "a 8:00, b 8:10, d 8:20", "2": "a 9:00, c 9:10, d 9:20", "x": "a 7:00, d 7:18"}
    plan = read_gtfs(feed(runs, stops=stops), DAY).scenario.plans["x"]
    assert [call.stop for call in plan.calls] == [True, False, True]


def test_a_feed_without_coordinates_still_makes_one_line(feed):
    path = feed({"l": LOCAL, "x": "a 9:00, d 9:15"}, stops="stop_id\na\nb\nc\nd")
    scenario = read_gtfs(path, DAY).scenario
    assert scenario.plans["x"].stations == ("a", "b", "c", "d")
    assert "3 of the 3 sections are running times" in scenario.settings.note


@pytest.mark.parametrize("distance", ["12", "12000", "7.456", "39370"])
def test_distances_are_read_in_any_unit(feed, distance):
    stop_times = (
        "trip_id, stop_sequence, stop_id, arrival_time, departure_time, shape_dist_traveled\n"
        f"l,2,b,8:10:00,8:10:00,{distance}\nl,1,a,8:00:00,8:00:00,"
    )
    (section,) = read_gtfs(feed({"l": LOCAL}, stop_times=stop_times), DAY).scenario.sections
    assert section.length_km == pytest.approx(12, abs=0.01)


@pytest.mark.parametrize("end", ["24:30", "0:30"])
def test_blank_times_are_interpolated_past_midnight(feed, end):
    timetable = read_gtfs(feed({"n": f"a 23:50, b, c, d {end}"}), DAY)
    assert times(timetable, "n")[1:] == ["B 24:00:00 24:00:00", "C 24:10:00 24:10:00", "D 24:30:00"]


def test_a_run_of_no_time_takes_a_second(feed):
    with pytest.warns(cm.InputWarning, match="moved later: 'l'"):
        timetable = read_gtfs(feed({"l": "a 8:00, b 8:00, c 8:05"}), DAY)
    assert times(timetable, "l") == ["A 8:00:00", "B 8:00:01 8:00:01", "C 8:05:00"]


def test_a_train_may_run_a_stretch_twice_at_two_speeds(feed):
    timetable = read_gtfs(feed({"l": "a 8:00, b 8:10, a 8:20, b 8:35"}), DAY)
    assert not cm.find_conflicts(timetable.scenario, timetable)


def test_frequencies_repeat_a_trip_up_to_but_not_at_the_end(feed):
    frequencies = "trip_id,start_time,end_time,headway_secs\nl,06:00:00,07:00:00,1200"
    timetable = read_gtfs(feed({"l": LOCAL}, frequencies=frequencies), DAY)
    assert list(timetable.runs) == ["l 6:00", "l 6:20", "l 6:40"]
    assert times(timetable, "l 6:20")[1] == "B 6:30:00 6:31:00"


def test_endless_frequencies_are_refused(feed):
    frequencies = "trip_id,start_time,end_time,headway_secs\nl,0:00:00,9000:00:00,1"
    with pytest.raises(cm.InputError, match="limit"):
        read_gtfs(feed({"l": LOCAL}, frequencies=frequencies), DAY)


def test_calendar_exceptions_add_and_remove_days(feed):
    dates = "service_id,date,exception_type\nweek,20250115,2\nweek,20250118,1"
    path = feed({"l": LOCAL}, calendar_dates=dates)
    assert list(read_gtfs(path, "2025-01-18").runs) == ["l"]
    for day in DAY, "2025-01-19", "2026-01-14":
        with pytest.raises(cm.InputError, match="from 2025-01-01 to 2025-12-31"):
            read_gtfs(path, day)


def test_platforms_merge_and_distant_namesakes_do_not(feed):
    stops = (
        "stop_id,stop_name,stop_lat,stop_lon,parent_station\n"
        "p,Main,50,8,\np1,1,50,8,p\np2,2,50,8,p\n"
        "n,Halt Northbound,50.1,8,\ns,Halt Southbound,50.1001,8,\nfar,Halt,50.3,8,"
    )
    runs = {"up": "p1 8:00, n 8:10, far 8:30", "down": "far 9:00, s 9:20, p2 9:30"}
    scenario = read_gtfs(feed(runs, stops=stops), DAY).scenario
    assert list(scenario.network.stations) == ["Main", "Halt (n)", "Halt (far)"]


def test_a_trip_with_one_stop_is_left_out_with_a_warning(feed):
    with pytest.warns(cm.InputWarning, match="left out: 'stub'"):
        assert list(read_gtfs(feed({"l": LOCAL, "stub": "a 8:00"}), DAY).runs) == ["l"]


def test_routes_are_chosen_by_id_or_name(feed):
    path = feed({"l": LOCAL, "x": "d 9:00, a 9:20"})
    assert list(read_gtfs(path, DAY, routes=["r"]).runs) == ["l"]
    assert list(read_gtfs(path, DAY, routes=["express"]).runs) == ["x"]
    with pytest.raises(cm.InputError, match="did you mean 'Express'"):
        read_gtfs(path, DAY, routes=["Expres"])


def test_a_zip_may_hold_stray_folders(feed, tmp_path):
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
        for file in feed({"l": LOCAL}).iterdir():
            archive.write(file, f"export/{file.name}")
            archive.writestr(f"__MACOSX/export/._{file.name}", b"\0\5\26")
            archive.writestr(f"export/old/{file.name}", "stale")
    assert list(read_gtfs(tmp_path / "feed.zip", DAY).runs) == ["l"]


def test_every_bad_cell_is_named(feed):
    with pytest.raises(cm.InputError) as error:
        read_gtfs(feed({"l": "a noon, z 8:10, c 8:20"}), DAY)
    assert [problem.partition(":")[0] for problem in error.value.problems] == [
        "stop_times.txt, row 2, column arrival_time",
        "stop_times.txt, row 3, column stop_id",
    ]


def test_track_data_overrides_the_assumptions_along_a_stretch(feed, tmp_path):
    (tmp_path / "stations.csv").write_text("station,tracks\nC,2")
    (tmp_path / "sections.csv").write_text("from,to,tracks\nD,B,1")
    scenario = read_gtfs(feed({"l": LOCAL}), DAY, track_data=tmp_path, headway_min=3).scenario
    assert [(s.tracks, s.headway_min) for s in scenario.sections] == [(2, 3), (1, 3), (1, 3)]
    assert [station.tracks for station in scenario.stations] == [None, None, 2, None]


def test_gtfs_kit_reads_an_export_with_the_same_times(tmp_path):
    import gtfs_kit

    timetable = cm.Timetable.unresolved(cm.example("junction"))
    with pytest.warns(cm.InputWarning, match="made up"):
        write_gtfs(timetable, tmp_path / "feed.zip", date=DAY)
    exported = gtfs_kit.read_feed(tmp_path / "feed.zip", dist_units="km")
    assert list(exported.get_trips("20250115")["trip_id"]) == list(timetable.runs)
    seconds = gtfs_kit.helpers.timestr_to_seconds
    assert [
        (row.trip_id, row.stop_id, seconds(row.arrival_time), seconds(row.departure_time))
        for row in exported.stop_times.itertuples()
    ] == [(v.train, v.station, v.start_s, v.end_s) for v in timetable.visits]
    assert read_gtfs(tmp_path / "feed.zip", DAY).runs == timetable.runs


def solves_and_draws(scenario):
    result = cm.solve(scenario, time_limit=3, workers=1, repeatable=True)
    return result.timetable and cm.plots.train_graph(result.timetable).data


def test_via_rail_has_63_trains(datasets):
    timetable = read_gtfs(datasets / "gtfs/via-rail.zip", "2025-01-15")
    assert len(timetable.runs) == 63
    assert max(visit.end_s for visit in timetable.visits) > 96 * 3600
    assert solves_and_draws(timetable.scenario)


def test_caltrain_has_92_trains_on_one_line(datasets):
    scenario = read_gtfs(datasets / "gtfs/caltrain.zip", "2017-07-26").scenario
    assert len(scenario.trains) == 92
    assert len(scenario.sections) == len(scenario.stations) - 1
    assert max(map(len, scenario.network.neighbours.values())) == 2
    assert solves_and_draws(scenario)
