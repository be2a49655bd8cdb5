"""Times, numbers and lists as a message or a label gives them."""

from collections.abc import Iterable


def clock_time(time_s: int) -> str:
    """`8:05`, or `25:10:30` where the seconds matter."""
    minutes, seconds = divmod(max(0, time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")


def span(duration_s: int) -> str:
    """`3 min`, `45 s` or `2 min 30 s`."""
    minutes, seconds = divmod(abs(duration_s), 60)
    parts = [f"{minutes} min"] * (minutes > 0 or not seconds) + [f"{seconds} s"] * (seconds > 0)
    return "-" * (duration_s < 0) + " ".join(parts)


def count(number: int, noun: str) -> str:
    return f"one {noun}" if number == 1 else f"{number} {noun}s"


def listed(names: Iterable[str], most: int = 8) -> str:
    """`a, b and c`."""
    names = list(dict.fromkeys(names))
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
