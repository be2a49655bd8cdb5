import os
import subprocess
import sys
import time

import pandas as pd
import pytest

import cpmodel as cm
from cpmodel import studies

PLACES_KM = [11, 12, 13, 14, 16, 17]
WAITS_MIN = [8, 6, 4, 2, 2, 4]


def wait_for(condition):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_sweep_survives_failing_cases_and_solves_only_what_is_new(line, tmp_path, capsys):
    def edit(scenario, km, weight):
        if km == 13:
            os._exit(9)
        scenario = scenario.update("trains", weight=weight)
        return studies.add_loop(scenario, "N", between=("A", "C"), at_km=km)

    options = {"folder": tmp_path, "workers": 1}
    table = studies.sweep(line, edit, {"km": [12, 99, 14, 13], "weight": {"double": 2}}, **options)
    assert list(table.status) == ["optimal", "failed", "optimal", "failed"]
    assert list(table.proved) == [True, False, True, False]
    assert table.loc[0, ["weight", "objective", "bound", "mean_delay_min"]].tolist() == [
        "double",
        12,
        12,
        3,
    ]
    assert "at_km is 99" in table.error[1]
    assert "died" in table.error[3]
    assert "4 of 4 cases" in capsys.readouterr().err

    def rewritten(scenario, km, weight):
        return edit(scenario, km, weight if km == 12 else 5)

    grid, measure = {"km": [12, 14], "weight": {"double": 2}}, lambda t: {"visits": len(t.visits)}
    again = studies.sweep(line, rewritten, grid, measure=measure, **options)
    assert again.seconds[0] == table.seconds[0]
    assert (list(again.objective), list(again.visits)) == ([12, 10], [8, 8])


SCRIPT = """
import pathlib, time
import cpmodel as cm

def edit(scenario, km):
    while km == 14 and not pathlib.Path("go").exists():
        time.sleep(0.05)
    return cm.studies.add_loop(scenario, "N", between=("A", "C"), at_km=km)

grid = {"km": [11, 12, 13, 14, 16, 17]}
table = cm.studies.sweep(cm.read_scenario("line"), edit, grid, folder="cases", workers=1)
table.to_csv("table.csv")
"""


def test_a_plain_script_resumes_after_a_kill(line, tmp_path):
    cm.write_scenario(line, tmp_path / "line")
    (tmp_path / "study.py").write_text(SCRIPT)
    command = {"args": [sys.executable, "study.py"], "cwd": tmp_path}
    command["env"] = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}

    def saved():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("cases/*.json")}

    with subprocess.Popen(**command, stderr=subprocess.PIPE) as first:
        try:
            wait_for(lambda: len(saved()) == 3 or first.poll() is not None)
        finally:
            first.kill()
        first.stderr.read()  # This ends only when the orphaned child has gone too.
    before = saved()
    (tmp_path / "go").touch()
    subprocess.run(**command, check=True)
    assert (len(before), len(saved())) == (3, 6)
    assert before.items() <= saved().items()
    assert list(pd.read_csv(tmp_path / "table.csv").objective) == WAITS_MIN


def test_dask_gives_the_same_results_though_a_worker_is_killed_halfway(line, tmp_path):
    distributed = pytest.importorskip("distributed")
    killed = tmp_path / "killed"
    cluster = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.Client(host="127.0.0.1", **cluster) as client:
        workers = set(client.run(os.getpid).values())

        def edit(scenario, km):
            if km == 14 and os.getppid() in workers and not killed.exists():
                killed.touch()
                os.kill(os.getppid(), 9)
            return studies.add_loop(scenario, "N", between=("A", "C"), at_km=km)

        on_dask = studies.sweep(line, edit, {"km": PLACES_KM}, client=client)
    assert killed.exists()
    assert list(on_dask.objective) == WAITS_MIN
    here = studies.sweep(line, edit, {"km": PLACES_KM}, workers=1)
    pd.testing.assert_frame_equal(on_dask.drop(columns="seconds"), here.drop(columns="seconds"))


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"lops": [1]}, "edit must take"),
        ({"loops": 3}, "needs a list"),
        ({"loops": []}, "no case"),
        ({"loops": [1], "gap": [2]}, "column of the results"),
    ],
)
def test_a_bad_grid_is_refused_before_any_solve(line, grid, message):
    with pytest.raises(cm.InputError, match=message):
        studies.sweep(line, studies.space_loops, grid)
