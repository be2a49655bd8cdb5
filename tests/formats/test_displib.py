"""DISPLIB's own files where they are at hand, and synthetic problems elsewhere."""

import json

import pytest

from cpmodel.errors import InputError
from cpmodel.formats.displib import read_displib, solve_displib, write_displib_solution
from cpmodel.formats.displib.checker import faults
from cpmodel.formats.io.files import read_json


def run(*tracks, min_duration=10, release_time=0, **entry):
    """A train that enters, takes the tracks in turn, and leaves."""
    operations = [
        {
            "min_duration": min_duration,
            "resources": [{"resource": track, "release_time": release_time}],
            "successors": [k + 1],
        }
        for k, track in enumerate(tracks, 1)
    ]
    return [{"successors": [1], **entry}, *operations, {"successors": []}]


def problem(*trains, **cost):
    """Each train pays for its last operation."""
    objective = [
        {"type": "op_delay", "train": k, "operation": len(train) - 1, **(cost or {"coeff": 1})}
        for k, train in enumerate(trains)
    ]
    return {"trains": list(trains), "objective": objective}


def parked(track):
    return [{"successors": [1]}, {"successors": [], "resources": [{"resource": track}]}]


def starting_on(track, onward):
    first, *others = run(onward, start_ub=0)
    return [first | {"resources": [{"resource": track}]}, *others]


def events_of(solution):
    return [(event["time"], event["train"], event["operation"]) for event in solution["events"]]


@pytest.fixture
def saved(tmp_path):
    def save(document):
        path = tmp_path / "problem.json"
        path.write_text(json.dumps(document))
        return path

    return save


@pytest.mark.parametrize(
    ("name", "objective"),
    [
        ("edge-cases/displib_testinstances_headway1.json", 34),
        ("edge-cases/displib_testinstances_swapping1.json", 30),
        ("edge-cases/displib_testinstances_swapping2.json", 15),
        ("edge-cases/displib_testinstances_infeasible1.json", None),
        ("edge-cases/displib_testinstances_infeasible2.json", None),
        ("problems/nor1_critical_4.json.gz", 1506),
        ("problems/smi_close_0.json.gz", 679),
    ],
)
def test_published_answers_are_proved(datasets, name, objective):
    result = solve_displib(datasets / "displib" / name, workers=1, progress=False)
    assert result.status == ("infeasible" if objective is None else "optimal")
    assert result.objective == result.bound == objective


@pytest.mark.parametrize("name", ["nor1_critical_1", "smi_close_1", "smi_headway_1"])
def test_official_solutions_pass_the_checker(datasets, name):
    document = read_displib(datasets / f"displib/problems/{name}.json.gz").document
    solution = read_json(datasets / f"displib/solutions/{name}.json.gz")
    assert not list(faults(document, events_of(solution), solution["objective_value"]))


@pytest.mark.parametrize(
    ("document", "objective"),
    [
        pytest.param(problem(), 0, id="no trains"),
        pytest.param(problem(run("a"), run("a")) | {"objective": []}, 0, id="no objective"),
        pytest.param(problem(run(start_lb=7), run()), 7, id="no resources"),
        pytest.param(problem([{"successors": [], "start_lb": 4}]), 4, id="one operation"),
        pytest.param(problem(run("a", release_time=5), run("a", release_time=5)), 35, id="release"),
        pytest.param(problem(run("a", "a", release_time=5)), 20, id="no wait for itself"),
        pytest.param(problem(run("a", "b"), run("b", "a")), 60, id="no swap"),
        pytest.param(problem(starting_on("a", "b"), starting_on("b", "a")), None, id="deadlock"),
        pytest.param(problem(run("a"), threshold=10, increment=3), 3, id="step at its threshold"),
        pytest.param(problem(run("a"), threshold=11, increment=3), 0, id="step not reached"),
        pytest.param(problem(parked("a"), run("a", release_time=5)), 25, id="parked for good"),
        pytest.param(problem(parked("a"), parked("a")), None, id="two parked on one track"),
        pytest.param(problem(parked("a")[1:], run("a")), 20, id="only ever parked"),
        pytest.param(problem(run(start_lb=5, start_ub=4)), None, id="empty bounds"),
        pytest.param(problem(run("a", start_ub=2**63 - 1)), 10, id="a huge bound is none"),
        pytest.param(problem(run("a", start_lb=2**31), run("a")), 2**31 + 20, id="since 1970"),
    ],
)
def test_small_problems(saved, document, objective):
    result = solve_displib(saved(document), workers=1, progress=False)
    assert result.status == ("infeasible" if objective is None else "optimal")
    assert result.objective == objective


def test_a_written_solution_passes_the_checker(saved, tmp_path):
    document = problem(run("a", "b"), run("b", "a"), parked("a"))
    result = solve_displib(read_displib(saved(document)), workers=1, progress=False)
    write_displib_solution(result.solution, tmp_path / "solution.json")
    written = read_json(tmp_path / "solution.json")
    assert written["objective_value"] == result.objective
    assert not list(faults(document, events_of(written), result.objective))


TWO_TRAINS = problem(run("a", release_time=5), run("a", start_lb=2, start_ub=20))
FIRST = [(0, 0, 0), (0, 0, 1), (10, 0, 2)]


@pytest.mark.parametrize(
    ("events", "objective", "fault"),
    [
        ([*FIRST, (2, 1, 0), (15, 1, 1), (25, 1, 2)], 35, "not in order of time"),
        ([(0, 1, 0), *FIRST, (15, 1, 1), (25, 1, 2)], 35, "outside its bounds"),
        ([*FIRST, (21, 1, 0), (21, 1, 1), (31, 1, 2)], 41, "outside its bounds"),
        ([*FIRST, (15, 1, 0), (25, 1, 2)], 35, "not a successor"),
        ([*FIRST, (15, 1, 0), (15, 1, 1), (24, 1, 2)], 34, "cut short"),
        ([*FIRST, (15, 1, 1), (25, 1, 2)], 35, "does not begin with operation 0"),
        ([*FIRST, (14, 1, 0), (14, 1, 1), (24, 1, 2)], 34, "a is not yet free of train 0"),
        ([(0, 0, 0), (2, 1, 0), (2, 1, 1), (12, 0, 1), (12, 1, 2), (22, 0, 2)], 34, "not yet free"),
        ([*FIRST, (15, 1, 0), (15, 1, 1)], 10, "train 1 does not reach its last operation"),
        ([*FIRST, (15, 1, 0), (15, 1, 1), (25, 1, 2)], 36, "the objective is 35, not 36"),
    ],
)
def test_the_checker_names_each_fault(events, objective, fault):
    (found,) = faults(TWO_TRAINS, events, objective)
    assert fault in found


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ([], "top level: should be an object"),
        ({"trains": []}, "objective: missing"),
        (problem(run(), run(start_lb=-1)), "train 1, operation 0, start_lb: .* equal to 0"),
        (problem(run(start_lb=1.5)), "train 0, operation 0, start_lb: .*integer"),
        (problem(run(startlb=1)), "train 0, operation 0, startlb: not a key"),
        (problem(run(successors=[1, 2])), "train 0, operation 0: no successor 2"),
        (problem(run(successors=[0, 1])), "successor 0 is not a later operation"),
        (problem(run(successors=[])), "only the last operation may have no successor"),
        (problem(run("a", successors=[2])), "train 0, operation 1: no operation leads to it"),
        (problem(run(), train=1), "objective 0: no train 1"),
        (problem(run(), operation=2), "objective 0: train 0 has no operation 2"),
    ],
)
def test_bad_input_is_named_by_its_place(saved, document, message):
    with pytest.raises(InputError, match=f"problem.json, .*{message}"):
        read_displib(saved(document))


def test_every_offender_is_named_at_once(saved):
    with pytest.raises(InputError) as refusal:
        read_displib(saved(problem(run(start_lb="soon"), run("a", min_duration=-1))))
    assert len(refusal.value.problems) == 2
