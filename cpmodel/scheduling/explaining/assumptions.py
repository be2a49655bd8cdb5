"""The defaults that make a result look better than the railway would."""

from collections.abc import Collection

from cpmodel.railway import Scenario


def flattering_defaults(scenario: Scenario) -> tuple[str, ...]:
    plans = [plan for plans in scenario.alternatives.values() for plan in plans]
    visited = {station for plan in plans for station in plan.stations}
    used = {leg.section.ends for plan in plans for leg in plan.legs}
    unlimited = [s.station for s in scenario.stations if s.station in visited and not s.tracks]
    by_type = [row for row in scenario.headways if row.headway_min]
    covered = {frozenset((row.from_, row.to)) for row in by_type}
    no_headway = [
        section.name
        for section in scenario.sections
        if section.ends in used
        and not (section.headway_min or section.setup_min or section.release_min or section.blocks)
        and not covered & {section.ends, frozenset([None])}
    ]
    no_loss = [name for name, plan in scenario.plans.items() if None in plan.calls[0].speeds_kmh]
    notes = {
        "No track limit at {} (stations: tracks).": _some(unlimited, "station"),
        "Zero headway on {} (sections: headway_min).": _some(no_headway, "section"),
        "Stopping costs no time for {} (train_types: start_min, stop_min or dynamics).": _some(
            no_loss, "train"
        ),
    }
    return tuple(note.format(names) for note, names in notes.items() if names)


def _some(names: Collection[str], noun: str) -> str:
    if len(names) > 4:
        return f"{len(names)} {noun}s"
    return f"{noun}{'s' * (len(names) > 1)} {', '.join(names)}" if names else ""
