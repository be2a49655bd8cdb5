import json

import pandas as pd
import pytest
from pytest import approx

from cpmodel.cli import main
from cpmodel.errors import InputError, InputWarning
from cpmodel.formats.railtoolkit import read_rolling_stock, read_running_path
from cpmodel.physics import Stretch, drive

# Synthetic: 100 t and 50 kN, so 0.5 m/s² with nothing against it.
TRAIN = """\
trains:
  - {name: Shunt, id: 010, formation: [loco, van, van]}
vehicles:
  - id: loco
    vehicle_type: traction unit
    length: 20
    mass: 60
    speed_limit: 72
    a_braking: -1
    rotation_mass: 1
    tractive_effort: [[0, 5e4], [72, 5e4]]
  - {id: van, vehicle_type: freight, length: 40, mass: 15, load_limit: 5, rotation_mass: 1}
"""
PATH = """\
paths:
  - id: flat
    points_of_interest: [[5900, signal, rear], [7000, buffer, rear]]
    characteristic_sections:
      - [5000, 100, 0]
      - [6000, 100, 0]
      - [7000, 100, 0]
"""


@pytest.fixture
def saved(tmp_path):
    def save(text, name="in.yaml"):
        (tmp_path / name).write_text(text)
        return str(tmp_path / name)

    return save


def test_the_published_times_are_met_within_one_percent(datasets):
    folder = datasets / "trainruns"
    expected = pd.read_csv(folder / "expected.csv")
    assert len(expected) == 12
    for train, path, seconds in expected.itertuples(index=False):
        stock = read_rolling_stock(folder / "trains" / f"{train}.yaml")
        line = read_running_path(folder / "paths" / f"{path}.yaml")
        assert drive(stock, line.stretches).running_time_s == approx(seconds, rel=0.01)


def test_the_command_writes_the_time_the_profile_and_the_points(saved, tmp_path):
    files = [saved(TRAIN, "train.yaml"), saved(PATH, "path.yaml")]
    assert main(["run-time", *files, "--supplement", "10", "--out", str(tmp_path)]) == 0
    assert json.loads((tmp_path / "summary.json").read_text())["running_time_s"] == 143
    assert pd.read_csv(tmp_path / "points.csv").time_s.fillna(-1).tolist() == [77, -1]
    assert pd.read_csv(tmp_path / "speed_profile.csv").position_m.iloc[-1] == 7000
    assert "Shunt: 2.0 km in 2 min 23 s" in (tmp_path / "speed_profile.html").read_text("utf-8")


def test_a_stall_is_bad_input_placed_by_the_files_positions(saved, tmp_path, capsys):
    files = [saved(TRAIN, "train.yaml"), saved(PATH.replace("6000, 100, 0", "6000, 100, 90"))]
    assert main(["run-time", *files, "--out", str(tmp_path)]) == 2
    assert "position 6523 m: Shunt stalls" in capsys.readouterr().err


def test_two_locomotives_pull_together(saved):
    stock = read_rolling_stock(saved(TRAIN.replace("[loco,", "[loco, loco,")), train_id="010")
    assert (stock.mass_t, stock.length_m) == (160, 120)
    assert stock.tractive_effort_kn == ((0, 100), (72, 100))


def test_rows_may_be_mappings_and_positions_may_fall(saved):
    rows = "[{position: 900, speed: 80, resistance: 2}, {position: 500, speed: 40}, {position: 0}]"
    path = read_running_path(saved(f"paths: [{{characteristic_sections: {rows}}}]"))
    assert path.stretches == (Stretch(400, 80, 2), Stretch(500, 40, 2))
    assert path.position_m(100) == 800


def test_a_misspelt_field_is_reported(saved):
    with pytest.warns(InputWarning, match="line 8.*did you mean 'speed_limit'"):
        read_rolling_stock(saved(TRAIN.replace("speed_limit", "speedlimit")))


@pytest.mark.parametrize(
    ("read", "text", "message"),
    [
        (read_rolling_stock, PATH, "not a railtoolkit rolling-stock file"),
        (read_rolling_stock, TRAIN.replace("60", "heavy"), "line 7, mass: .*'heavy'"),
        (read_rolling_stock, TRAIN.replace("van]", "vann]"), "line 2.*did you mean 'van'"),
        (read_rolling_stock, TRAIN.replace("[loco, ", "["), "nothing pulls"),
        (read_running_path, PATH.replace("6000", "8000"), "line 7.*out of order"),
        (read_running_path, PATH.replace("6000, 100", "6000"), r"line 6.*\[position, speed"),
        (read_running_path, PATH.replace("6000, 100", "6000, 0"), "line 6, speed"),
        (read_running_path, "paths: [", "not valid YAML"),
        (read_running_path, "", "not a railtoolkit running-path file"),
    ],
)
def test_bad_files_are_refused_by_line(saved, read, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(text))
