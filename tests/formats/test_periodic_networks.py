"""PESPlib's and LinTim's files, and `cpmodel periodic` on them."""

import json

import pandas as pd
import pytest

from cpmodel import InputError, InputWarning
from cpmodel.cli import main
from cpmodel.engine.clock import Clock
from cpmodel.formats import read_lintim, read_pesplib
from cpmodel.periodic import Activity, find_violations
from cpmodel.periodic.networks.loops import compilation
from cpmodel.periodic.networks.race import Race

ROWS = "1; 1; 2; 17; 18; 7\n2; 2; 1; 40; 45; 2.5\n"


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def periodic(path, out):
    status = main(["periodic", str(path), "--out", str(out), "--workers", "1"])
    return status, json.loads((out / "summary.json").read_text())


@pytest.mark.parametrize(
    ("text", "period"),
    [
        ("# a comment\n\n" + ROWS, 60),
        ("2 2 120\n" + ROWS, 120),
        ("\ufeffid;from;to;lower;upper;weight\r\n" + ROWS.replace(".", ","), 60),
        (ROWS.replace(";", ""), 60),
    ],
)
def test_pesplib_is_read_with_either_start(tmp_path, text, period):
    network = read_pesplib(write(tmp_path / "a.txt", text))
    assert (network.period, network.events) == (period, ("1", "2"))
    assert network.activities[1] == Activity("2", "1", 40, 45, 2.5, "2")


def test_pesplib_faults_are_named_by_line(tmp_path):
    path = write(tmp_path / "a.txt", ROWS + "3; 1; 2; x; 5; 1\n4; 1; 2\n5; 1; 2; 9; 5; 1\n")
    with pytest.raises(InputError) as caught:
        read_pesplib(path)
    places = [problem.partition(":")[0] for problem in caught.value.problems]
    assert places == ["a.txt, line 3, column lower", "a.txt, line 4", "a.txt, line 5"]


def test_a_cut_off_pesplib_file_warns(tmp_path):
    with pytest.warns(InputWarning, match="announces 9 activities but holds 2"):
        read_pesplib(write(tmp_path / "a.txt", "9 2 60\n" + ROWS))


def test_the_command_writes_events_or_the_clash(tmp_path):
    status, summary = periodic(write(tmp_path / "a.txt", ROWS), tmp_path / "good")
    assert (status, summary["objective"], summary["weighted_duration"]) == (0, 7.5, 226.5)
    assert (tmp_path / "good/events.csv").read_text() == "event,time\n1,0\n2,17\n"
    status, summary = periodic(write(tmp_path / "b.txt", "2 2 50\n" + ROWS), tmp_path / "bad")
    assert (status, summary["status"], len(summary["clash"])) == (1, "infeasible", 2)


@pytest.fixture
def data_set(tmp_path):
    write(tmp_path / "Global.cnf", 'period_length; 30\ninclude_if_exists; "None.cnf"\n')
    write(tmp_path / "set/basis/Config.cnf", 'period_length; 10\ninclude; "../../Global.cnf"\n')
    write(tmp_path / "set/timetabling/Events-periodic.giv", '# id\n1; "departure"\n2; "x"\n3; "x"')
    write(tmp_path / "set/timetabling/Activities-periodic.giv", '1; "drive"; 1; 2; 3; 4; 50\n')
    return tmp_path / "set"


@pytest.mark.parametrize("part", ["", "basis/Config.cnf", "timetabling/Activities-periodic.giv"])
def test_later_lintim_settings_win(data_set, part):
    network = read_lintim(data_set / part)
    assert (network.period, network.events) == (30, ("1", "2", "3"))
    assert network.activities == (Activity("1", "2", 3, 4, 50, "drive 1"),)


def test_a_cycle_of_includes_is_refused(data_set):
    write(data_set.parent / "Global.cnf", 'include; "set/basis/Config.cnf"')
    with pytest.raises(InputError, match=r"Global.cnf, line 1: Config.cnf includes itself"):
        read_lintim(data_set)


def test_a_missing_include_only_warns(data_set):
    (data_set.parent / "Global.cnf").unlink()
    with pytest.warns(InputWarning, match="Global.cnf is missing"):
        assert read_lintim(data_set).period == 10


def test_an_unknown_lintim_event_is_named(data_set):
    write(data_set / "timetabling/Activities-periodic.giv", '1; "drive"; 1; 9; 3; 4; 50\n')
    with pytest.raises(InputError, match="line 1, column to: there is no event 9"):
        read_lintim(data_set)


def test_lintims_toy_is_proved(datasets, tmp_path):
    status, summary = periodic(datasets / "lintim/toy", tmp_path)
    assert (status, summary["status"]) == (0, "optimal")
    assert (summary["objective"], summary["weighted_duration"]) == (1030, 19154)
    written = pd.read_csv(tmp_path / "Timetable-periodic.tim", sep=";").to_numpy()
    times = {str(event): time for event, time in written}
    assert read_lintim(datasets / "lintim/toy").weighted_duration(times) == 19154


@pytest.mark.parametrize(
    ("read", "name"), [(read_lintim, "lintim/athens"), (read_pesplib, "pesplib/BL2.txt")]
)
def test_large_networks_get_a_timetable(datasets, read, name):
    compilation.wait()
    network = read(datasets / name)
    race = Race(network, Clock(600), workers=1, seed=0, first_only=True)
    assert race.run() == "feasible"
    assert not find_violations(network, race.times)
