from datetime import datetime, time, timedelta

import numpy as np
import pandas as pd
import pytest

from cpmodel.railway.tables.cells import (
    format_time,
    parse_id,
    parse_minutes,
    parse_number,
    parse_time,
)

TIMES = {
    "8:05:00": ["8:05", "08:05:00", " 8:05 am", "8h05", "\uff18:05", time(8, 4, 59, 999_000)],
    "20:05:00": ["8:05 PM", "8:05:00\u202fp.m.", pd.to_datetime("20:05", format="%H:%M")],
    "0:10:00": ["12:10 AM", "30/12/1899 00:10", 10 / 1440, "0,006944444"],
    "12:00:00": ["12 pm", 0.5],
    "25:10:00": ["25:10", "1:10 +1", "1 days 01:10:00", timedelta(hours=25, minutes=10)],
    "49:10:00": [datetime(1900, 1, 2, 1, 10), datetime(1904, 1, 3, 1, 10), 2.0486111],
}


@pytest.mark.parametrize("expected", TIMES)
def test_times(expected):
    assert {format_time(parse_time(cell)) for cell in TIMES[expected]} == {expected}


def test_times_with_dates():
    cells = ["2025-01-15T20:05:00+01:00", "15.01.2025 20:05", "1/15/2025 8:05 PM"]
    cells += ["15/1/25 20:05", "15 Jan 2025, 20:05"]
    assert {parse_time(cell) for cell in cells} == {datetime(2025, 1, 15, 20, 5)}


@pytest.mark.parametrize(
    "cell", ["8.05", 805, "8", "8:65", "13:05 PM", "-1:00", True, "2025-01-15"]
)
def test_what_may_not_be_a_time_is_refused(cell):
    with pytest.raises(ValueError, match="H:MM"):
        parse_time(cell)


def test_an_ambiguous_date_shows_both_readings():
    with pytest.raises(ValueError, match="2025-01-02 or 2025-02-01"):
        parse_time("01/02/2025 8:05")


def test_numbers():
    cells = ["1234.5", "1234,5", "1,234.5", "1.234,5", "1\xa0234,5", "1'234.5", "1.2345E+3"]
    assert {parse_number(cell) for cell in [*cells, np.float64(1234.5)]} == {1234.5}
    assert parse_number("\u22120,125") == -0.125
    assert parse_number("1,234,567") == 1_234_567


@pytest.mark.parametrize(("cell", "decimal"), [("1,250", None), ("1,250", "."), ("1.250", ",")])
def test_a_mark_that_may_group_thousands_is_refused(cell, decimal):
    with pytest.raises(ValueError, match="ambiguous"):
        parse_number(cell, decimal)


@pytest.mark.parametrize(
    "cell", ["1_0", "1e999", "nan", True, "7 km", "1,2,3", time(0, 2), 10**400]
)
def test_what_is_not_a_number_is_refused(cell):
    with pytest.raises(ValueError, match="number"):
        parse_number(cell)


def test_minutes_may_be_a_duration():
    assert set(map(parse_minutes, ["2,5", "0:02:30", pd.Timedelta(seconds=150)])) == {2.5}
    with pytest.raises(ValueError, match="not a number"):
        parse_minutes("2:30")


def test_ids_stay_text():
    same = ["NA", "007", "1E5", "1.10", "None", "=1+1"]
    assert list(map(parse_id, same)) == same
    assert list(map(parse_id, [12.0, "12.0", " New\xa0 York\0"])) == ["12", "12", "New York"]
    with pytest.raises(ValueError, match="spreadsheet's error"):
        parse_id("#N/A")
