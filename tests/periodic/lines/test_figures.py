import pytest

import cpmodel as cm


@pytest.fixture(scope="module")
def result():
    plan = cm.example("intercity").add(lines=[{"line": "<b>X", "route": "Central > Millbrook"}])
    return cm.periodic.least_cost(plan, workers=1)


def names(figure):
    return [trace.name for trace in figure.data if trace.name]


def test_the_graph_of_a_route_shows_the_lines_on_it_in_every_period(result):
    figure = cm.plots.periodic_graph(result.timetable, route=["Central", "Glenside"], periods=3)
    assert [name.split()[0] for name in names(figure)] == ["IC2", "R4", "&lt;b&gt;X"]
    minutes = [x for x in figure.data[2].x if x is not None and 0 <= x < 180]
    assert len(minutes) == 3 * 4


def test_the_clock_face_labels_each_call(result):
    figure = cm.plots.clock_face(result.timetable, "Airport")
    assert len(figure.layout.annotations) == 2 + 4 + 2
    with pytest.raises(cm.InputError, match="did you mean 'Airport'"):
        cm.plots.clock_face(result.timetable, "Airprt")


def test_the_map_shows_loads_against_seats(result):
    seats = result.loads()["seats"][0]
    assert f"990<br>of {seats:,.0f}" in [
        n.text for n in cm.plots.line_map(result).layout.annotations
    ]
    assert names(cm.plots.line_map(result.plan))[:2] == ["IC1", "IC2"]


def test_each_frame_shows_the_trains_under_way(result):
    figure, trips = cm.plots.moving_trains(result.timetable), result.timetable.trips
    assert set(names(figure)) == set(result.timetable.types.values())
    under_way = sum(
        t.times_s[0] <= s < t.times_s[-1] for t in trips for s in range(600, 36_000, 3600)
    )
    (frame,) = (frame for frame in figure.frames if frame.name == "10")
    assert sum(len(trace.text) for trace in frame.data) == under_way


def test_a_missing_timetable_is_explained():
    with pytest.raises(cm.InputError, match="timetable is None"):
        cm.plots.moving_trains(None)
