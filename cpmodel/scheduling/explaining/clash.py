"""Why there is no timetable: a minimal set of rules that cannot all hold.

A rule is dropped only when the engine proves that the rest still clash, so the answer is true even
if time runs out.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple

from cpmodel import engine
from cpmodel.engine import Clock, Operation, Problem, Train
from cpmodel.railway.rows import Connection, Meet
from cpmodel.railway.tables.schema import seconds
from cpmodel.scheduling.translation import FOREVER_S, AtStation, Translation
from cpmodel.searching.clash import needed
from cpmodel.wording import clock_time, count, listed, span

# The share of the time left that one trial may take, so that a hard one does not starve the rest.
TRIAL_SHARE = 0.25


class Rule(NamedTuple):
    """An engine train, its fixed times, a connection or meet, or the tracks of a place."""

    kind: Literal["train", "times", "link", "place"]
    key: Any


def find_clash(
    translation: Translation, clock: Clock, **options: Any
) -> tuple[tuple[str, ...], bool]:
    """The clashing rules of a problem proved infeasible, and whether each is proved needed."""
    search = _Search(translation, clock, options)
    trains = [Rule("train", index) for index in range(len(translation.problem.trains))]
    rules = list(_rules(translation, trains))
    # A train that is tied to no other and to no time can usually just run later.
    tied = [train for train in trains if _is_tied(translation, train.key)]
    if len(tied) < len(trains) and search.clashes(rules + tied):
        trains = tied
    trains = needed(rules, trains, search.clashes)
    rules = needed(trains, list(_rules(translation, trains)), search.clashes)
    texts = (_told(translation, rule, trains) for rule in [*rules, *trains])
    return tuple(dict.fromkeys(text for own in texts for text in own)), search.certain


class _Search:
    def __init__(self, translation: Translation, clock: Clock, options: dict[str, Any]) -> None:
        self._translation, self._clock, self._options = translation, clock, options
        self.certain = True

    def clashes(self, rules: list[Rule]) -> bool:
        if not any(rule.kind == "train" for rule in rules):
            return False
        status = "unknown"
        if self._clock.running:
            problem = _only(self._translation, set(rules))
            trial = self._clock.branch(
                self._clock.elapsed_s + self._clock.remaining_s * TRIAL_SHARE
            )
            status = engine.solve(problem, trial, first_only=True, **self._options).status
        self.certain &= status != "unknown"
        return status == "infeasible"


def _is_tied(translation: Translation, train: int) -> bool:
    linked = any(
        train in (link.first_train, link.second_train) for link in translation.problem.links
    )
    return linked or train >= len(translation.steps) or any(_fixed_times(translation, train))


def _rules(translation: Translation, trains: Sequence[Rule]) -> Iterator[Rule]:
    """The rules that bind these trains. Of several clashes, one of earlier rules is preferred."""
    problem, indices = translation.problem, {rule.key: None for rule in trains}
    links = zip(problem.links, translation.link_rows, strict=True)
    rows = (r for link, r in links if link.first_train in indices and link.second_train in indices)
    yield from (Rule("link", row) for row in dict.fromkeys(rows))
    yield from (Rule("times", index) for index in indices if any(_fixed_times(translation, index)))
    uses = (use for index in indices for op in problem.trains[index].operations for use in op.uses)
    places = dict.fromkeys(translation.places[use.resource].stations for use in uses)
    yield from (Rule("place", place) for place in sorted(places, key=len))


def _only(translation: Translation, rules: set[Rule]) -> Problem:
    problem = translation.problem
    limited = [Rule("place", place.stations) in rules for place in translation.places]
    kept = [index for index in range(len(problem.trains)) if Rule("train", index) in rules]
    trains = []
    for index in kept:
        name, given = problem.trains[index]
        fixed = Rule("times", index) in rules or not any(_fixed_times(translation, index))
        operations = (
            op._replace(uses=tuple(use for use in op.uses if limited[use.resource]), costs=())
            for op in (given if fixed else map(_unfixed, given))
        )
        trains.append(Train(name, tuple(operations)))
    position = {index: new for new, index in enumerate(kept)}
    links = (
        link._replace(first_train=position[first], second_train=position[second])
        for link, row in zip(problem.links, translation.link_rows, strict=True)
        if (first := link.first_train) in position and (second := link.second_train) in position
        if Rule("link", row) in rules
    )
    return Problem(tuple(trains), problem.resources, tuple(links))


def _unfixed(operation: Operation) -> Operation:
    """The operation, free to start later than its fixed time and to end before the last day."""
    if operation.earliest_s == FOREVER_S:
        return operation._replace(earliest_s=0)
    if operation.latest_s == operation.earliest_s:
        return operation._replace(latest_s=None)
    return operation


def _told(translation: Translation, rule: Rule, trains: Sequence[Rule]) -> Iterable[str]:
    if rule.kind == "link":
        return [_link_text(rule.key)]
    if rule.kind == "place":
        return [_place_text(translation, rule.key, [train.key for train in trains])]
    if rule.kind == "times":
        return _fixed_times(translation, rule.key)
    if rule.key < len(translation.steps):
        return []
    name, (_, during, after) = translation.problem.trains[rule.key]
    until = "on" if after.earliest_s == FOREVER_S else f"to {clock_time(after.earliest_s)}"
    return [f"{name} from {clock_time(during.earliest_s)} {until}"]


def _link_text(row: Connection | Meet) -> str:
    if isinstance(row, Meet):
        return f"{row.train} and {row.other_train} must meet at {row.station}"
    return (
        f"{row.to_train} must wait at {row.station} for its connection from {row.from_train} "
        f"({span(seconds(row.transfer_min))} to change)"
    )


def _place_text(translation: Translation, place: tuple[str, ...], trains: list[int]) -> str:
    problem, network = translation.problem, translation.scenario.network
    uses = [
        (step.train, use.resource)
        for index in trains
        if index < len(translation.steps)
        for op, step in zip(problem.trains[index].operations, translation.steps[index], strict=True)
        for use in op.uses
        if step and translation.places[use.resource].stations == place
    ]
    resources = sorted({resource for _, resource in uses})
    who = f"{listed(train for train, _ in uses)} must use"
    if len(place) == 2:
        section = network.neighbours[place[0]][place[1]]
        return f"section {section.name}, which {who}, has {count(section.tracks, 'track')}"
    tracks = network.stations[place[0]].tracks or 0
    if sum(len(translation.places[resource].tracks) for resource in resources) < max(1, tracks):
        return f"{who} {' or '.join(problem.resources[resource].name for resource in resources)}"
    return f"{place[0]}, which {who}, has {count(tracks, 'track')}"


def _fixed_times(translation: Translation, index: int) -> Iterator[str]:
    if index >= len(translation.steps):
        return
    roster, now_s = translation.scenario.rosters[index], translation.scenario.settings.now or 0
    first, last = roster[0], roster[-1]
    own = zip(translation.problem.trains[index].operations, translation.steps[index], strict=True)
    fixed = [(op.earliest_s, step) for op, step in own if step and op.latest_s == op.earliest_s]
    time_s, step = fixed[-1] if fixed else (0, None)
    if step and time_s < now_s and not (time_s == 0 and isinstance(step, AtStation)):
        where = f"reached {step.station}" if isinstance(step, AtStation) else f"left {step.start}"
        yield f"{step.train} has {where} at {clock_time(time_s)}, which cannot be undone"
    elif first.entry_kmh:
        yield f"{first.train} enters moving at {first.origin}, exactly at {clock_time(time_s)}"
    elif first.stabled_before:
        yield f"{first.train} stands at {first.origin} from 0:00"
    if last.stabled_after:
        yield f"{last.train} stays at {last.destination} for good"
