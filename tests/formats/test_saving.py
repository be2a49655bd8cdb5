"""What is written reads back the same, and a failed write leaves the earlier files whole."""

import csv
import json
import shutil
from itertools import pairwise
from pathlib import Path

import openpyxl
import pytest

import cpmodel as cm
from cpmodel.formats import read_result, write_result, write_timetable
from cpmodel.formats.examples import DATA, example_names
from cpmodel.formats.io.output import output_folder
from cpmodel.formats.io.versions import FORMAT_VERSION

SAMPLES = Path(__file__).parent / "samples"
NAMES = ["=1+1", "NA", "007", "1E5", "<b>", "</script>", "@a", "-", "'=x", "'s", 'a,"b";c', "成都"]


@pytest.fixture(scope="module")
def awkward():
    return cm.Scenario.from_frames(
        stations=[{"station": name} for name in NAMES],
        sections=[
            {"from": a, "to": b, "length_km": 1.125, "speed_kmh": 60} for a, b in pairwise(NAMES)
        ],
        trains=[
            {"train": "+1", "origin": NAMES[0], "destination": NAMES[-1], "departure": "25:10"}
        ],
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["line", "line.xlsx"])
def test_names_survive_a_write_and_a_read(tmp_path, awkward, name):
    cm.write_scenario(awkward, tmp_path / name)
    scenario = cm.read_scenario(tmp_path / name)
    assert scenario == awkward
    assert [row.station for row in scenario.stations] == NAMES
    timetable = cm.Timetable.unresolved(scenario)
    write_timetable(timetable, tmp_path / f"times-{name}")
    assert cm.read_timetable(tmp_path / f"times-{name}", scenario) == timetable


def test_no_name_becomes_a_formula(tmp_path, awkward):
    cm.write_scenario(awkward, tmp_path / "line.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "line.xlsx")["stations"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in NAMES]
    cm.write_scenario(awkward, tmp_path)
    rows = csv.reader((tmp_path / "stations.csv").read_text("utf-8-sig").splitlines())
    assert not [row for row in rows if row[0].startswith(tuple("=+-@"))]


def test_writing_over_a_scenario_leaves_none_of_its_tables(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    cm.write_scenario(cm.example("junction"), tmp_path)
    cm.write_scenario(cm.example("loop"), tmp_path)
    assert cm.read_scenario(tmp_path) == cm.example("loop")
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("failing_move", range(5))
def test_a_failure_at_any_move_leaves_the_earlier_files(tmp_path, monkeypatch, failing_move):
    for name in "ab":
        (tmp_path / name).write_text("old")
    moves, replace = [], Path.replace

    def fail_once(source, target):
        moves.append(source)
        if len(moves) == failing_move + 1:
            raise PermissionError
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", fail_once)
    with pytest.raises(cm.InputError, match="cannot write"), output_folder(tmp_path) as folder:
        for name in "abc":
            (folder / name).write_text("new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_sample_of_each_version_is_read(version):
    samples = SAMPLES / f"v{version}"
    result = read_result(samples / "result.json")
    assert (result.status, result.objective, len(result.timetable.runs)) == ("optimal", 83, 5)
    assert cm.read_scenario(samples / "scenario") == result.scenario
    assert cm.read_scenario(samples / "scenario.xlsx") == result.scenario


def test_a_newer_version_is_refused(tmp_path):
    shutil.copytree(SAMPLES / "v1/scenario", tmp_path / "scenario")
    (tmp_path / "scenario/settings.csv").write_text("setting,value\nformat_version,99")
    (tmp_path / "result.json").write_text('{"format_version": 99}')
    for read, name in (cm.read_scenario, "scenario"), (read_result, "result.json"):
        with pytest.raises(cm.InputError, match=r"version 99.*upgrade"):
            read(tmp_path / name)


def test_a_result_reads_back_the_same(tmp_path, awkward):
    result = cm.solve(awkward, workers=1)
    write_result(result, tmp_path / "result.json")
    assert read_result(tmp_path) == result


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"status": "best"}, "status"),
        ({"scenario": None}, "not a saved result"),
        ({"timetable": [["train"], []]}, "rows of one length"),
        ({"timetable": [["train", "station", "departure"], ["T0", "E", "1:00"]]}, "conflict"),
    ],
)
def test_a_damaged_result_is_refused(tmp_path, change, message):
    document = json.loads((SAMPLES / "v1/result.json").read_text()) | change
    (tmp_path / "result.json").write_text(json.dumps(document))
    with pytest.raises(cm.InputError, match=message):
        read_result(tmp_path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", example_names())
def test_each_example_loads_and_says_where_it_comes_from(name):
    assert cm.example(name).settings.note
    assert f"`{name}`" in (DATA / "README.md").read_text(encoding="utf-8")


def test_an_unknown_example_gets_a_suggestion():
    with pytest.raises(cm.InputError, match="did you mean 'corridor'"):
        cm.example("coridor")
