"""Raw cells and headers as values. Each `parse_*` raises ValueError saying what would do."""

import math
import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from numbers import Real

import pandas as pd

from cpmodel import limits

DAY_S = 86_400

_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u2060\ufeff\ufffe\uffff]")
_SHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!)")
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?")
_GROUPED_NUMBER = re.compile(r"([+-]?[1-9]\d{0,2}([ ',.])\d{3}(?:\2\d{3})*)(?!\2)([.,]\d+)?")
_DECIMAL_OR_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_CLOCK = re.compile(
    r"(?:(?P<days>\d{1,9}) days?,? )?"
    r"(?P<hours>\d{1,9})(?:[:h](?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?)?"
    r"(?: ?(?P<half>[ap])\.? ?m\.?)?"
    r"(?: ?\(?\+(?P<later>\d)d?\)?)?"
)
_DATED = re.compile(r"(.*\d),?[ t](\d\d?:[\d:.]+(?: ?[ap]\.?m\.?)?) ?(?:z|utc|[+-]\d\d:?\d\d)?")
_DATE_FORMS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%d.%m.%Y", "%d.%m.%y"),
    *("%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%d-%m-%Y", "%m-%d-%Y"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y"),
]
# Spreadsheets count days from here, so they show 25:10 as 1:10 on the day after.
_DAY_ZERO = {1899: None, 1900: datetime(1899, 12, 31), 1904: datetime(1904, 1, 1)}
_SERIAL_ZERO = datetime(1899, 12, 30)


def header_key(header: object) -> str:
    """The spelling under which `Length KM` and `length_km` are one name."""
    return re.sub(r"[\W_]+", "_", _folded(header).replace("km/h", "kmh")).strip("_")


def is_blank(cell: object) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or cell is pd.NA or cell is pd.NaT or cell != cell


def parse_id(cell: object) -> str:
    """A name, with its accents composed, no stray spaces, and `12` for Excel's `12.0`."""
    name = str(cell)
    if len(name) > limits.MAX_TEXT_LENGTH:
        raise ValueError(f"is longer than the limit of {limits.MAX_TEXT_LENGTH:,} characters")
    return _tidy_name(name)


def parse_number(cell: object, decimal: str | None = None) -> float:
    """`decimal` is the mark that the table's other numbers use, where that is known."""
    is_number = isinstance(cell, Real) and not isinstance(cell, bool)
    text = str(cell) if is_number else _with_decimal_point(cell, decimal)
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{cell!r} is not a finite number")
    return number


def parse_minutes(cell: object, decimal: str | None = None) -> float:
    """A number of minutes, or a duration. `2:30` is refused: it may be hours or minutes."""
    if isinstance(cell, str) and re.fullmatch(r"\d{1,5}:[0-5]\d:[0-5]\d", cell):
        cell = timedelta(seconds=_clock_s(cell) or 0)
    return cell.total_seconds() / 60 if isinstance(cell, timedelta) else parse_number(cell, decimal)


def decimal_mark(cell: object) -> str | None:
    """The decimal mark of a number that can be read in only one way."""
    if not isinstance(cell, str) or _DECIMAL_OR_THOUSANDS.fullmatch(cell):
        return None
    match = re.fullmatch(r"[+-]?\d+([.,])\d+", cell)
    return match[1] if match else None


def parse_flag(cell: object) -> bool:
    word = _folded(parse_id(cell))
    if word in ("yes", "y", "true", "1", "x"):
        return True
    if word in ("no", "n", "false", "0"):
        return False
    raise ValueError(f"{cell!r} is neither yes nor no")


def parse_time(cell: object) -> int | datetime:
    """Seconds from the first day's midnight, or the moment itself if the cell has a date."""
    if isinstance(cell, pd.Timestamp) and cell.date() == date(1900, 1, 1):
        cell = cell.time()  # The date that pandas gives to a bare time.
    if isinstance(cell, datetime):
        return _moment(cell)
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell, None) - datetime.min
    if isinstance(cell, timedelta):
        return round(cell.total_seconds())
    text = _folded(cell)
    if (time_s := _clock_s(text)) is not None:
        return time_s
    if (dated := _DATED.fullmatch(text)) and (time_s := _clock_s(dated[2])) is not None:
        midnight = datetime.combine(parse_date(dated[1]), time())
        _moment(midnight)  # Refuses a year in which the sum could overflow.
        return _moment(midnight + timedelta(seconds=time_s))
    # A spreadsheet's time is a number of days, but 8.05 or 805 may well mean 8:05.
    if re.fullmatch(r"0|0[.,]\d+|\d{1,6}[.,]\d{3,}|[3-7]\d{4}[.,]\d+", text):
        days = float(text.replace(",", "."))
        is_date = days > limits.MAX_HORIZON_DAYS
        return _moment(_SERIAL_ZERO + timedelta(days)) if is_date else round(days * DAY_S)
    raise ValueError(f"{cell!r} is not a time; write H:MM or H:MM:SS, such as 8:05 or 25:10")


def parse_date(cell: object) -> date:
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) else cell
    readings = _date_readings(_folded(parse_id(cell)).removesuffix(" 00:00:00"))
    if len(readings) > 1:
        raise ValueError(f"the date {cell!r} is ambiguous; write {readings[0]} or {readings[1]}")
    if not readings:
        raise ValueError(f"{cell!r} is not a date; write YYYY-MM-DD")
    return readings[0]


def format_time(time_s: int) -> str:
    """`H:MM:SS`, with hours past 24 on later days."""
    return f"{time_s // 3600}:{time_s // 60 % 60:02}:{time_s % 60:02}"


def _folded(cell: object) -> str:
    """Lower case, with full-width letters and odd spaces made ordinary."""
    text = unicodedata.normalize("NFKC", _INVISIBLE.sub("", str(cell)))
    return " ".join(text.casefold().split())


@lru_cache(maxsize=4096)
def _tidy_name(text: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())
    if _SHEET_ERROR.fullmatch(name):
        raise ValueError(f"{name} is a spreadsheet's error; mend its formula")
    if not name:
        raise ValueError("holds only invisible characters; clear it or retype it")
    return name.partition(".")[0] if re.fullmatch(r"(0|[1-9]\d*)\.0+", name) else name


def _with_decimal_point(cell: object, decimal: str | None) -> str:
    text = _folded(cell).replace("\u2212", "-").replace("\u2019", "'")
    if (either := _DECIMAL_OR_THOUSANDS.fullmatch(text)) and either[1] != (decimal or "."):
        whole, part = text.split(either[1])
        raise ValueError(
            f"{cell!r} is ambiguous, as {either[1]!r} may mark decimals or thousands; "
            f"write {whole}{decimal or '.'}{part} or {whole}{part}"
        )
    if _PLAIN_NUMBER.fullmatch(text):
        return text.replace(",", ".")
    if grouped := _GROUPED_NUMBER.fullmatch(text):
        return grouped[1].replace(grouped[2], "") + (grouped[3] or "").replace(",", ".")
    if text.lstrip("+-") in ("inf", "infinity", "∞", "nan"):
        raise ValueError(f"{cell!r} is not a finite number")
    if text.startswith("="):
        raise ValueError(f"the formula {cell!r} has no value; save the workbook in a spreadsheet")
    raise ValueError(f"{str(cell)!r} is not a number; write one like 2.5, in the column's unit")


@lru_cache(maxsize=4096)
def _clock_s(text: str) -> int | None:
    match = _CLOCK.fullmatch(text)
    if not match or not (match["minutes"] or match["half"]):
        return None
    hours = int(match["hours"])
    if match["half"]:
        if hours > 12:
            return None
        hours = hours % 12 + (12 if match["half"] == "p" else 0)
    days = int(match["days"] or 0) + int(match["later"] or 0)
    seconds = math.floor(float((match["seconds"] or "0").replace(",", ".")) + 0.5)
    return days * DAY_S + hours * 3600 + int(match["minutes"] or 0) * 60 + seconds


def _moment(moment: datetime) -> int | datetime:
    if moment.year in _DAY_ZERO:
        zero = _DAY_ZERO[moment.year] or datetime.combine(moment.date(), time())
        return round((moment.replace(tzinfo=None) - zero).total_seconds())
    if moment.year not in limits.YEARS:
        raise ValueError(
            f"the year {moment.year} is beyond the horizon; "
            f"the limit is {limits.YEARS[0]} to {limits.YEARS[-1]}"
        )
    return moment


@lru_cache(maxsize=1024)
def _date_readings(text: str) -> list[date]:
    readings = set()
    for form in _DATE_FORMS:
        with suppress(ValueError):
            readings.add(datetime.strptime(text, form).date())
    return sorted(readings)
