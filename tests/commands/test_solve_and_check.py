import gzip
import json
import shutil
import subprocess
import sys

import pytest

import cpmodel as cm
from cpmodel.cli import COMMANDS, main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder, for its exit status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def call(*words):
        try:
            status = main(list(map(str, words)))
        except SystemExit as stop:
            status = stop.code
        return status, "".join(capsys.readouterr())

    return call


def summary(folder):
    return json.loads((folder / "out/summary.json").read_text(encoding="utf-8"))


def test_solve_writes_a_timetable_that_check_accepts(run, tmp_path):
    assert run("solve", "five-trains", "--workers", 1)[0] == 0
    figures = summary(tmp_path)
    assert (figures["status"], figures["objective"], figures["bound"]) == ("optimal", 61, 61)
    assert {"timetable.csv", "train_graph.html"} <= set(figures["files"])
    assert cm.formats.read_result("out").objective == 61
    assert run("check", "five-trains", "out/timetable.csv") == (0, "no conflicts\n")


def test_check_prints_each_conflict(run, cases):
    cm.formats.write_timetable(cm.Timetable.unresolved(cm.example("loop")), "plan.csv")
    status, printed = run("check", cases / "halt", "plan.csv")
    assert status == 1
    assert all(train in printed for train in ("up", "down"))


def test_no_timetable_is_exit_status_1(run, tmp_path, cases):
    assert run("solve", cases / "impossible-connections", "--workers", 1)[0] == 1
    assert summary(tmp_path)["status"] == "infeasible"
    assert not (tmp_path / "out/timetable.csv").exists()


def test_a_search_that_finds_nothing_sets_the_earlier_answer_aside(run, tmp_path, cases):
    run("solve", "loop", "--workers", 1)
    earlier = {f"earlier_{path.name}": path.read_bytes() for path in tmp_path.glob("out/*")}
    for _ in range(2):
        assert run("solve", cases / "impossible-connections", "--workers", 1)[0] == 1
    assert {path.name: path.read_bytes() for path in tmp_path.glob("out/earlier_*")} == earlier
    assert not (tmp_path / "out/timetable.csv").exists()


def test_solve_takes_a_gzipped_displib_problem(run, tmp_path):
    train = [
        {"min_duration": 5, "successors": [1], "resources": [{"resource": "track"}]},
        {"min_duration": 0, "successors": []},
    ]
    costs = [{"type": "op_delay", "train": t, "operation": 1, "coeff": 1} for t in range(2)]
    problem = json.dumps({"trains": [train, train], "objective": costs})
    (tmp_path / "two.json.gz").write_bytes(gzip.compress(problem.encode()))
    assert run("solve", "two.json.gz", "--workers", 1)[0] == 0
    solution = json.loads((tmp_path / "out/solution.json").read_text())
    assert solution["objective_value"] == summary(tmp_path)["objective"] == 15


def test_bad_input_is_exit_status_2_and_leaves_earlier_output(run, tmp_path, cases):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/summary.json").write_text("earlier")
    shutil.copytree(cases / "loop", "line", copy_function=shutil.copyfile)
    (tmp_path / "line/trains.csv").write_text("train,origin,destination,departure\nup,a,C,soon")
    (tmp_path / "line/stop.csv").write_text("")
    status, printed = run("solve", "line")
    assert status == 2
    assert printed.startswith("warning: stop.csv is not read")
    assert "trains.csv, row 2, column origin: unknown station 'a'; did you mean 'A'?" in printed
    assert "trains.csv, row 2, column departure" in printed
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "usage"),
        (["solve", "intercity"], "a line plan is for `cpmodel periodic`"),
        (["cost", "loop"], "a scenario is for `cpmodel solve`"),
        (["solve", "nowhere"], "no such file"),
        (["solve", "coridor"], "did you mean 'corridor'"),
        (["solve", "loop", "--time-limit", "nan"], "above zero"),
        (["solve", "loop", "--workers", "0"], "whole number"),
        (["solve", "loop", "--out", __file__], "is a file"),
        (["solve", "loop", "--date", "2025-01-15"], "RAS"),
        (["import-gtfs", ".", "--date", "today"], "YYYY-MM-DD"),
        (["import-gtfs", ".", "--date", "2025-01-15"], "not a GTFS feed"),
        (["import-gtfs", ".", "--date", "2025-01-15", "--tracks", "0"], "tracks: must be"),
    ],
)
def test_a_bad_command_says_why(run, words, message):
    status, printed = run(*words)
    assert status == 2
    assert message in printed


def test_ctrl_c_ends_quietly(run, monkeypatch):
    def interrupt(args):
        raise KeyboardInterrupt

    monkeypatch.setattr("cpmodel.commands.inputs.read_input", interrupt)
    assert run("check", "loop", "plan.csv") == (130, "interrupted\n")


@pytest.mark.filterwarnings("ignore:.*made up")
def test_an_imported_feed_solves_and_checks(run, tmp_path):
    cm.formats.write_gtfs(cm.Timetable.unresolved(cm.example("loop")), "f.zip", date="2025-01-15")
    assert run("import-gtfs", "f.zip", "--date", "2025-01-15", "--out", "line")[0] == 0
    assert run("check", "line", "line/timetable.csv") == (0, "no conflicts\n")
    assert run("solve", "line", "--workers", 1)[0] == 0
    assert summary(tmp_path)["objective"] == 0


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help(run, command):
    status, printed = run(command, "--help")
    assert status == 0
    assert f"cpmodel {command}" in printed


def test_the_module_runs_and_its_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "cpmodel", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "import-gtfs" in done.stdout
    assert "pandas" not in done.stderr


def test_the_manual_lists_each_command(pytestconfig):
    manual = (pytestconfig.rootpath / "docs/commands.md").read_text(encoding="utf-8")
    assert not [command for command in COMMANDS if f"`cpmodel {command} " not in manual]
