"""The blocking times of a timetable: the stairs on a train graph."""

from itertools import pairwise
from typing import NamedTuple

from cpmodel.railway.network import Network
from cpmodel.railway.plan import Block, Plan
from cpmodel.railway.tables.schema import seconds
from cpmodel.railway.timetable import Timetable


class Blocking(NamedTuple):
    """A train holds the block from `near` to `far`, shares of its way from `from_` to `to`."""

    train: str
    from_: str
    to: str
    track: int | None
    near: float
    far: float
    start_s: int
    end_s: int


def overhangs(network: Network, plan: Plan, index: int) -> bool:
    """Whether a train standing at a call on its way still holds the block behind it."""
    call = plan.calls[index]
    return (
        call.stop
        and not call.yard_work
        and not network.stations[call.station].fits(plan.length_m)
        and 0 < index < len(plan.legs)
        and plan.legs[index - 1].section.working == "block"
    )


def blocking_times(timetable: Timetable) -> list[Blocking]:
    """Each train's hold on each block, from set-up to release."""
    holds, network = [], timetable.scenario.network
    for train, run in timetable.runs.items():
        if (plan := timetable.plan(train)) is None:
            continue
        drives = timetable.drives(train)
        for index, (start, end) in enumerate(pairwise(run)):
            section, drive = plan.legs[index].section, drives[index]
            blocks = drive.blocks if drive else (Block(),)
            sticks_out = end.track_kind != "yard" and overhangs(network, plan, index + 1)
            signals_s = [*(start.end_s + block.enter_s for block in blocks), end.start_s]
            for number, block in enumerate(blocks):
                start_s = signals_s[number] - block.approach_s - seconds(section.setup_min)
                end_s = signals_s[number + 1] + block.tail_s
                if number == len(blocks) - 1 and sticks_out:
                    end_s = max(end_s, end.end_s)
                place = (start.station, end.station, start.section_track)
                shares = (number / len(blocks), (number + 1) / len(blocks))
                end_s += seconds(section.release_min)
                holds.append(Blocking(train, *place, *shares, start_s, end_s))
    return holds
