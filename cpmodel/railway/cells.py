"""Raw cells and headers as values. Each `parse_*` raises ValueError saying what would do."""

import math
import re
from datetime import date, datetime, time, timedelta

import pandas as pd

DAY_S = 86_400


def header_key(header: object) -> str:
    """The spelling under which `Length KM` and `length_km` are one name."""
    return re.sub(r"[\W_]+", "_", str(header).casefold()).strip("_")


def is_blank(cell: object) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or cell is pd.NA or cell is pd.NaT or cell != cell


def parse_id(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).strip()


def parse_number(cell: object, decimal: str | None = None) -> float:
    try:
        number = float(str(cell).replace(",", "."))
    except ValueError:
        raise ValueError(f"{cell!r} is not a number") from None
    if not math.isfinite(number):
        raise ValueError(f"{cell!r} is not a finite number")
    return number


def parse_flag(cell: object) -> bool:
    word = parse_id(cell).casefold()
    if word in ("yes", "y", "true", "1", "x"):
        return True
    if word in ("no", "n", "false", "0"):
        return False
    raise ValueError(f"{cell!r} is neither yes nor no")


def parse_time(cell: object) -> int | datetime:
    """Seconds from the first day's midnight, or the moment itself if the cell has a date."""
    if isinstance(cell, datetime):
        return cell
    if isinstance(cell, timedelta):
        return round(cell.total_seconds())
    if isinstance(cell, time):
        return cell.hour * 3600 + cell.minute * 60 + cell.second
    if match := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?", str(cell).strip()):
        return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)
    raise ValueError(f"{cell!r} is not a time; write H:MM or H:MM:SS")


def parse_date(cell: object) -> date:
    if isinstance(cell, datetime):
        return cell.date()
    try:
        return date.fromisoformat(str(cell).strip())
    except ValueError:
        raise ValueError(f"{cell!r} is not a date; write YYYY-MM-DD") from None


def format_time(time_s: int) -> str:
    """`H:MM:SS`, with hours past 24 on later days."""
    return f"{time_s // 3600}:{time_s // 60 % 60:02}:{time_s % 60:02}"
