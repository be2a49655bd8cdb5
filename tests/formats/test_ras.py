import json
import math
from datetime import datetime, timedelta

import openpyxl
import pandas as pd
import pytest
from pytest import approx

from cpmodel.cli import main
from cpmodel.errors import InputError, InputWarning
from cpmodel.formats import read_ras

pytestmark = pytest.mark.filterwarnings("ignore::cpmodel.errors.InputWarning")

DAY = datetime(2030, 5, 1)
HEADING = ["Station", "Siding_Flg", "# of STrks", "Yard_Flg", "# of YTrks"]
CHART = "FromLocation ToLocation Kilometers NumberOfParallelTracks AllowedSpeed"
COLUMNS = (
    "DATE TRAIN_CD TRAIN_PRTY DEP_DIR STATION STN_TYPE ORDER_# TO_STN PLAN_ARR_TM PLAN_DEP_TM "
    "MAX_SPD WORK_ORDR_FLG CREW_CHG_FLG"
)


def train(code, route, *, direction="E", hour=6, day=DAY):
    """Ten minutes a section. `*` marks a stop of two minutes with a work order."""
    words = route.split()
    names, rows = [word.rstrip("*") for word in words], []
    for index, word in enumerate(words):
        stop, last = word.endswith("*"), index == len(words) - 1
        kind = "Origin" if index == 0 else "Dest" if last else "Stop" if stop else "Int"
        time = day + timedelta(hours=hour, minutes=10 * index)
        times = [time if index else None, None if last else time + timedelta(minutes=2 * stop)]
        place = [names[index], kind, index + 1, None if last else names[index + 1]]
        rows.append([day, code, "S", direction, *place, *times, 60, "Y" if stop else None])
    return rows


@pytest.fixture
def workbook(tmp_path):
    """Synthetic: Ash, Bay, Cove, then by Sand or the longer way by North, to End."""

    def save(*trains, **changed):
        sheets = {
            "Stn Order & Details": [
                HEADING,
                ["Ash", None, None, "Y", 3],
                ["Bay", "Y", 1],
                [],
                ["Cove"],
                ["South Route:"],
                [*HEADING, None, *HEADING],
                ["Sand", *[None] * 5, "North"],
                [],
                HEADING,
                ["End"],
            ],
            "Num Track Chart": [
                CHART.split(),
                ["Cove", "Ash", 18, 2, 100],
                ["Cove", "Sand", 10, 4, 100],
                ["Sand", "End", 10, 2, 100],
                ["Cove", "North", 12, 1, 100],
                ["North", "End", 12, 1, 100],
            ],
            "Distances": [["From", "To", "Distance (km)"], ["Ash", "Bay", 10]],
            "Train Mvmt Data": [COLUMNS.split(), *(row for rows in trains for row in rows)],
            "Random Variables": [
                ["Column name", "Description"],
                ["CREW_AVAIL", "X ~ LogN(0.1, 1)"],
                ["LOCO_AVAIL", "X ~ LogN(0.2, 0.1)"],
                ["YARD_AVAIL", "X ~ LogN(0.5, 0.25)"],
            ],
        }
        book = openpyxl.Workbook()
        for name, rows in (sheets | changed).items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "ras.xlsx")
        return tmp_path / "ras.xlsx"

    return save


def repairs(book):
    cells = book.repairs[book.repairs.sheet == "Train Mvmt Data"]
    return cells[["row", "column", "original", "repaired"]].to_numpy().tolist()


def test_the_network_is_pieced_together(workbook):
    with pytest.warns(InputWarning, match="1 in Distance"):
        scenario = read_ras(workbook(train(1, "Ash Bay Cove"))).scenario()
    sections = {row.name: (row.length_km, row.tracks) for row in scenario.sections}
    assert sections == {
        "Ash-Bay": (10, 2),
        "Bay-Cove": (8, 2),
        "Cove-Sand": (10, 4),
        "Cove-North": (12, 1),
        "Sand-End": (10, 2),
        "North-End": (12, 1),
    }
    ash, bay, cove, *_ = (row.track_kinds() for row in scenario.stations)
    assert ash == {"main": range(1, 3), "yard": range(3, 6)}
    assert bay == {"main": range(1, 3), "siding": range(3, 4)}
    assert cove == {"main": range(1, 5)}


def test_a_train_keeps_its_route_its_stops_and_its_day(workbook):
    plan = read_ras(workbook(train(1, "Ash Bay* Cove North End", hour=23.5))).scenario().plans["1"]
    assert plan.stations == ("Ash", "Bay", "Cove", "North", "End")
    assert [call.stop for call in plan.calls] == [True, True, False, False, True]
    assert plan.calls[0].earliest_s == 23.7 * 3600
    assert (plan.calls[1].dwell_s, plan.calls[1].yard_work) == (1800, True)
    assert (plan.due_s, plan.legs[0].run_s, plan.weight) == (24 * 3600 + 600, 600, 2)


def test_both_readings_of_the_distributions(workbook):
    book = read_ras(workbook(train(1, "Ash Bay* Cove")))
    plain, log = (book.scenario(lognormal=how).activities[-1] for how in ("mean-sd", "log"))
    assert (plain.mean_min, plain.sd_min) == (30, 15)
    assert log.mean_min == approx(60 * math.exp(0.625), abs=1e-3)
    assert math.log1p((log.sd_min / log.mean_min) ** 2) == approx(0.25, abs=1e-4)


@pytest.mark.parametrize(
    ("route", "expected"),
    [
        ("Ash Bya Cove", [[2, "TO_STN", "Bya", "Bay"], [3, "STATION", "Bya", "Bay"]]),
        ("Ash End Cove", [[2, "TO_STN", "End", "Bay"], [3, "STATION", "End", "Bay"]]),
        ("Ash Ash Cove", [[2, "TO_STN", "Ash", "Bay"], [3, "STATION", "Ash", "Bay"]]),
        ("Ashh Bay Cove", [[2, "STATION", "Ashh", "Ash"]]),
        ("Ash Ash Bay Cove", [[3, "STATION", "Ash", ""]]),
        ("Ash Cove", [[2, "TO_STN", "Cove", "Bay"]]),
    ],
)
def test_stations_are_repaired_from_the_network(workbook, route, expected):
    book = read_ras(workbook(train(1, route)))
    assert repairs(book) == expected
    assert book.scenario().plans["1"].stations == ("Ash", "Bay", "Cove")


def test_directions_and_shared_codes_are_repaired(workbook):
    book = read_ras(workbook(train(7, "Bay Ash"), train(7, "Ash Bay", hour=9)))
    assert repairs(book) == [
        [2, "DEP_DIR", "E", "W"],
        [3, "DEP_DIR", "E", "W"],
        [4, "TRAIN_CD", "7", "7-2"],
        [5, "TRAIN_CD", "7", "7-2"],
    ]
    assert list(book.scenario().plans) == ["7", "7-2"]


def test_what_is_in_doubt_is_refused_by_row(workbook):
    path = workbook(train(1, "Cove Xyz End"), train(2, "Ash Bay Cove")[:-1])
    with pytest.raises(InputError) as caught:
        read_ras(path)
    unknown, unfinished = caught.value.problems
    assert "row 3, column STATION: unknown station 'Xyz'" in unknown
    assert "row 6, column STN_TYPE" in unfinished


def test_a_length_that_nothing_gives_is_refused(workbook):
    with pytest.raises(InputError, match="how long Ash-Bay is"):
        read_ras(workbook(train(1, "Ash Bay"), Distances=[["From", "To", "Distance (km)"]]))


def test_the_date_chooses_the_trains(workbook):
    book = read_ras(workbook(train(1, "Ash Bay"), train(2, "Ash Bay", day=DAY + timedelta(1))))
    assert list(book.scenario("2030-05-02").plans) == ["2"]
    for date in (None, "2030-05-03"):
        with pytest.raises(InputError, match="2030-05-01 or 2030-05-02"):
            book.scenario(date)


def test_the_command_solves_a_day_and_lists_the_repairs(workbook, tmp_path):
    path = workbook(train(1, "Ash Bya* Cove"), train(2, "Ash Bay* Cove"))
    options = ["--date", "2030-05-01", "--priority-weight", "1", "--workers", "1"]
    assert main(["solve", str(path), *options, "--out", str(tmp_path)]) == 0
    # Both leave 12 minutes late. The second cannot set out until the spur will be free: 30 more.
    assert json.loads((tmp_path / "summary.json").read_text())["objective"] == (12 + 40) + (42 + 70)
    assert "Bya" in (tmp_path / "repairs.csv").read_text()


def test_the_issued_workbook(datasets):
    book = read_ras(datasets / "ras2020" / "RAS-PSC_ValDataset.xlsx")
    made = {(row, column): repaired for row, column, _, repaired in repairs(book)}
    for error in pd.read_csv(datasets / "ras2020" / "known_errors.csv").itertuples():
        # Nothing in the workbook tells what code the second train should have had.
        expected = "354-2" if error.column == "TRAIN_CD" else error.cleaned
        assert made[error.excel_row, error.column] == expected
    days = [book.scenario(date) for date in book.dates]
    assert [len(day.trains) for day in days] == [211, 212]
    tracks = [section.tracks for section in days[0].sections]
    assert (len(days[0].stations), len(tracks), tracks.count(1), tracks.count(4)) == (61, 61, 4, 6)
    assert days[0].network.section("Etn", "Bda").length_km == 8.5
