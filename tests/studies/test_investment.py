from functools import partial, reduce
from itertools import combinations

import pytest

import cpmodel as cm
from cpmodel import studies

CANDIDATES = {
    "loop at B": (2, partial(studies.add_loop, station="B")),
    "loop at 16": (3, partial(studies.add_loop, station="M", between=("A", "C"), at_km=16)),
    "loop at 24": (2, partial(studies.add_loop, station="N", between=("A", "C"), at_km=24)),
    "double A-B": (4, partial(studies.double_section, start="A", end="B")),
    "double all": (9, partial(studies.double_section, start="A", end="C")),
}


@pytest.fixture
def busy(line):
    line = studies.add_train(line, "down 2", like="down", departure="10:00")
    return studies.add_train(line, "up 2", like="up", departure="10:18")


def test_investment_equals_enumeration(busy):
    outcomes = []
    for size in range(len(CANDIDATES) + 1):
        for names in combinations(CANDIDATES, size):
            if (cost := sum(CANDIDATES[name][0] for name in names)) <= 6:
                built = reduce(lambda scenario, name: CANDIDATES[name][1](scenario), names, busy)
                outcomes.append((cm.solve(built, workers=1).objective, cost, names))
    best = studies.invest(busy, CANDIDATES, 6, workers=1)
    assert (
        (best.objective, best.cost, best.chosen)
        == min(outcomes)
        == (2, 5, ("loop at 16", "loop at 24"))
    )
    assert (best.status, best.bound, best.baseline) == ("optimal", 2, 42)
    assert len(best.table) == len(outcomes)
    assert not cm.find_conflicts(best.scenario, best.timetable)
    assert cm.plots.investment_options(best).data[0].y[-1] == 2


def test_too_many_packages_are_searched_but_not_called_proved(busy):
    best = studies.invest(busy, CANDIDATES, 6, max_cases=3, workers=1)
    assert (best.status, best.objective, best.bound) == ("feasible", 2, 0)


def test_every_bad_candidate_is_named(line):
    bad = {"free": (-1, abs), "typo": (1, partial(studies.add_loop, station="b"))}
    with pytest.raises(cm.InputError, match=r"(?s)'free'.*'typo'.*did you mean 'B'"):
        studies.invest(line, bad, 5)
