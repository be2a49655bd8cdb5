"""The options that all searches take."""

from numbers import Integral, Real
from typing import get_args

from cpmodel.errors import InputError, unknown
from cpmodel.limits import MAX_SEED
from cpmodel.railway.rows import Objective


def check_options(
    *,
    time_limit: float = 60,
    workers: int | None = None,
    seed: int = 0,
    objective: str | None = None,
) -> None:
    """Raise one `InputError` that names each bad option."""
    problems = []
    if not (isinstance(time_limit, Real) and time_limit > 0):
        problems.append(f"time_limit must be a number of seconds above zero, not {time_limit!r}")
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        problems.append(
            f"workers must be a whole number from 1, or None for all cores, not {workers!r}"
        )
    if not (isinstance(seed, Integral) and 0 <= int(seed) <= MAX_SEED):
        problems.append(f"seed must be a whole number from 0 to {MAX_SEED}, not {seed!r}")
    if objective is not None and objective not in get_args(Objective):
        problems.append(unknown("objective", str(objective), get_args(Objective)))
    if problems:
        raise InputError(problems)
