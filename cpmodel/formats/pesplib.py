"""Instances of PESPlib, Marc Goerigk's library of periodic event scheduling problems."""

from cpmodel import limits
from cpmodel.errors import InputError, warn
from cpmodel.formats.io.activity_rows import (
    Row,
    number,
    parse_activities,
    read_rows,
    without_heading,
)
from cpmodel.formats.io.files import PathLike, existing
from cpmodel.periodic.networks.network import Network

COLUMNS = ("id", "from", "to", "lower", "upper", "weight")
USUAL_PERIOD = 60


def read_pesplib(
    path: PathLike, *, period: int | None = None, encoding: str | None = None
) -> Network:
    """Read rows of `id; from; to; lower; upper; weight`.

    A first line of `activities events period` is optional. `period` overrides it; else it is 60.
    """
    path = existing(path)
    rows = read_rows(path, encoding)
    sizes = _sizes(rows[0]) if rows else None
    rows = without_heading(rows[1:] if sizes else rows)
    if not rows:
        raise InputError(f"{path.name}: no activities; expected rows of {'; '.join(COLUMNS)}")
    activities = parse_activities(rows, COLUMNS)
    events = {event for activity in activities for event in activity[:2]}
    stated_activities, stated_events, stated_period = sizes or (len(rows), 0, USUAL_PERIOD)
    if stated_activities != len(rows):
        warn(f"{path.name} announces {stated_activities:,} activities but holds {len(rows):,}")
    if len(events) < stated_events:
        events.update(map(str, range(1, stated_events + 1)))
    if period is None:
        period = stated_period
        widest = max(activity.upper - activity.lower for activity in activities)
        if not sizes and widest > period:
            warn(
                f"{path.name} states no period, so {period} is assumed, yet an activity's bounds "
                f"lie {widest} apart; give the period if it is another"
            )
    return Network(period, activities, events=sorted(events, key=float))


def _sizes(row: Row) -> list[int] | None:
    """The numbers of activities and of events, and the period, if the row gives them."""
    values = [number(word) for cell in row.cells for word in cell.split()]
    sizes = [int(value) for value in values if value is not None and value % 1 == 0]
    if len(values) != 3 or len(sizes) != 3:
        return None
    if sizes[1] > limits.MAX_ROWS or sizes[2] < 1:
        raise InputError(
            f"{row.place}: expected the number of activities, that of events "
            f"(up to {limits.MAX_ROWS:,}) and a period above zero"
        )
    return sizes
