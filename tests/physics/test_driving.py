import math
import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from cpmodel.errors import InputError
from cpmodel.physics import RollingStock, Stretch, UndrivableError, drive
from cpmodel.physics.driving import try_drive
from cpmodel.physics.levels import speed_levels

# 72 km/h is 20 m/s: 40 s and 400 m to reach it, 20 s and 200 m to stop from it.
RAILCAR = RollingStock(speed_kmh=72, acceleration_ms2=0.5, braking_ms2=1)
FRICTIONLESS = {"resistance_permille": 0, "air_resistance_permille": 0, "rotating_mass": 1}
COAL = RollingStock(
    name="coal",
    speed_kmh=80,
    length_m=600,
    braking_ms2=0.2,
    mass_t=2000,
    tractive_effort_kn=300,
    power_kw=2000,
)


@pytest.mark.parametrize(
    ("entry_kmh", "exit_kmh", "seconds"), [(0, 0, 130), (0, 72, 120), (72, 0, 110), (72, 72, 100)]
)
def test_a_start_or_a_stop_loses_half_the_time_it_takes(entry_kmh, exit_kmh, seconds):
    run = drive(RAILCAR, [Stretch(2000)], entry_kmh=entry_kmh, exit_kmh=exit_kmh)
    assert run.running_time_s == seconds


@pytest.mark.parametrize("seed", range(20))
def test_rates_match_closed_form_kinematics(seed):
    draw = random.Random(seed).uniform
    a, b, top, length = draw(0.05, 1), draw(0.1, 1), draw(10, 60), 10 ** draw(2, 4.5)
    peak = min(top, math.sqrt(2 * length * a * b / (a + b)))
    stock = RollingStock(speed_kmh=top * 3.6, acceleration_ms2=a, braking_ms2=b)
    run = drive(stock, [Stretch(length / 3, gradient_permille=9), Stretch(length * 2 / 3)])
    assert run.running_time_s == approx(length / peak + peak / (2 * a) + peak / (2 * b))


def test_a_limit_holds_until_the_tail_has_cleared_it():
    long = replace(RAILCAR, length_m=500)
    slow, fast = Stretch(1000, 36), Stretch(2000)
    assert drive(RAILCAR, [slow, fast], entry_kmh=36, exit_kmh=72).running_time_s == 205
    assert drive(long, [slow, fast], entry_kmh=36, exit_kmh=72).running_time_s == 230
    assert drive(long, [fast], behind=[slow], entry_kmh=36, exit_kmh=72).running_time_s == 130


def test_constant_power_matches_its_closed_form():
    stock = RollingStock(mass_t=500, power_kw=2000, **FRICTIONLESS)
    run = drive(stock, [Stretch(500 * (30**3 - 10**3) / (3 * 2000))], entry_kmh=36, exit_kmh=None)
    assert run.exit_kmh == approx(108, rel=1e-4)
    assert run.running_time_s == approx(500 * (30**2 - 10**2) / (2 * 2000), rel=1e-4)
    assert run.energy_kwh == approx(2000 * run.running_time_s / 3600, rel=1e-3)


def test_a_stall_is_placed_where_momentum_runs_out():
    stock = RollingStock(speed_kmh=72, mass_t=1000, tractive_effort_kn=98.0665, **FRICTIONLESS)
    line = [Stretch(5000), Stretch(5000, gradient_permille=20)]
    with pytest.raises(UndrivableError, match=r"stalls 7\.039 km .* 20 per mille") as caught:
        drive(stock, line)
    assert caught.value.stall_m == approx(5000 + 20**2 / (2 * 0.0980665))


def test_momentum_carries_a_train_over_a_climb_it_cannot_start_on():
    climb = (Stretch(1000, gradient_permille=18), Stretch(3000))
    assert try_drive(COAL, climb, entry_kmh=70)
    with pytest.raises(UndrivableError, match=r"coal stalls 0\.000 km"):
        drive(COAL, climb)


def test_speeds_that_cannot_be_joined_are_refused():
    with pytest.raises(UndrivableError, match="36 km/h or less"):
        drive(RAILCAR, [Stretch(50)], entry_kmh=72)
    with pytest.raises(UndrivableError, match=r"reaches 36\.0 km/h at most"):
        drive(RAILCAR, [Stretch(100)], exit_kmh=72)


def test_the_slowest_run_brakes_cruises_and_recovers():
    run = drive(RAILCAR, [Stretch(2000)], entry_kmh=72, exit_kmh=72, cruise_kmh=36)
    assert run.running_time_s == 10 + (2000 - 150 - 300) / 10 + 20


def test_passing_and_braking_times():
    run = drive(RAILCAR, [Stretch(2000)], exit_kmh=72)
    assert [run.time_at(m) for m in (0, 100, 1000, 2400)] == [0, 20, 70, 140]
    assert [run.braking_time_for(m) for m in (150, 1000, 2400)] == [20, 60, 130]
    stopping = drive(RAILCAR, [Stretch(2000)], entry_kmh=72)
    assert [stopping.braking_time_for(m) for m in (0, 2000)] == [-10, 90]


def test_a_supplement_stretches_every_time():
    run = drive(RAILCAR, [Stretch(2000)], supplement_percent=10)
    assert (run.running_time_s, run.time_at(1000)) == (143, 77)


def test_bad_numbers_are_all_named():
    with pytest.raises(InputError, match=r"(?s)braking_ms2.*length_m.*need mass_t"):
        RollingStock(braking_ms2=-1, length_m=math.nan, power_kw=100)
    with pytest.raises(InputError, match=r"(?s)stretch 2.*supplement_percent"):
        drive(RAILCAR, [Stretch(10), Stretch(10, 0)], supplement_percent=-5)


def random_sections(rng, count):
    def stretch():
        return Stretch(rng.uniform(100, 3000), rng.choice([40, 70, 100]), rng.uniform(-10, 10))

    return tuple(tuple(stretch() for _ in range(rng.randint(1, 3))) for _ in range(count))


@pytest.mark.parametrize("seed", range(30))
def test_every_profile_is_within_the_trains_powers(seed):
    rng = random.Random(seed)
    stock, line = rng.choice([COAL, RAILCAR]), sum(random_sections(rng, 3), ())
    ends = {"entry_kmh": rng.choice([0, 20]), "exit_kmh": rng.choice([0, 15])}
    runs = [drive(stock, line, cruise_kmh=kmh, **ends) for kmh in (None, 50, 20)]
    assert all(a.running_time_s <= b.running_time_s + 1e-3 for a, b in pairwise(runs))
    ends_m = np.cumsum([stretch.length_m for stretch in line])
    for run in runs:
        assert run.speed_kmh[[0, -1]] == approx(list(ends.values()), abs=1e-3)
        for (x0, v0), (x1, v1) in pairwise(zip(run.position_m, run.speed_kmh / 3.6, strict=True)):
            here = line[np.searchsorted(ends_m, (x0 + x1) / 2)]
            most_ms2 = stock.acceleration_at(min(v0, v1), here.gradient_permille)
            assert -stock.braking_ms2 - 1e-3 <= (v1**2 - v0**2) / 2 / (x1 - x0) <= most_ms2 + 3e-3
            assert max(v0, v1) * 3.6 <= here.speed_kmh + 1e-6


def test_distant_stations_offer_standing_or_passing():
    sections = ((Stretch(2000),),) * 3
    assert speed_levels(RAILCAR, sections, frozenset({2})) == ((0,), (0, 72), (0,), (0,))
    assert speed_levels(RAILCAR, sections, between=1)[1] == (0, 35, 72)


def test_a_train_that_stood_passes_a_close_station_slowly():
    sections = ((Stretch(2000),), (Stretch(100),), (Stretch(2000),))
    assert speed_levels(RAILCAR, sections) == ((0,), (0, 50, 72), (0, 35, 60, 72), (0,))


def test_a_train_may_not_stand_where_it_could_not_restart():
    sections = ((Stretch(9000),), (Stretch(1000, gradient_permille=18), Stretch(3000)))
    assert 0 not in speed_levels(COAL, sections)[1]
    with pytest.raises(UndrivableError, match="stalls"):
        speed_levels(COAL, sections, frozenset({1}))


@pytest.mark.parametrize("seed", range(5))
def test_the_top_levels_add_up_to_the_free_run(seed):
    sections = random_sections(random.Random(seed), 4)
    tops = [levels[-1] for levels in speed_levels(COAL, sections)]
    legs = zip(((), *sections), sections, tops, tops[1:], strict=False)
    runs = [drive(COAL, s, behind=b, entry_kmh=u, exit_kmh=v) for b, s, u, v in legs]
    whole_s = drive(COAL, sum(sections, ())).running_time_s
    assert sum(run.running_time_s for run in runs) == approx(whole_s, rel=2e-3)
