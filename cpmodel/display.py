"""The HTML that a notebook shows for tables and results. Users' names always stay text."""

from collections.abc import Iterable, Mapping
from html import escape

import pandas as pd

MOST_ROWS = 30


def html_card(headline: str, *parts: str) -> str:
    """A line of text in bold, above parts that are HTML already."""
    return f"<div><p><b>{escape(headline)}</b></p>{''.join(parts)}</div>"


def html_table(frame: pd.DataFrame) -> str:
    """A frame with its blanks left blank."""
    shown = frame.astype(object).where(frame.notna(), "")
    return shown.to_html(index=False, max_rows=MOST_ROWS, border=0)


def html_folds(tables: Mapping[str, pd.DataFrame], *, open_first: bool = False) -> str:
    """Tables that unfold from their titles."""
    return "".join(
        f"<details{' open' * (open_first and position == 0)}>"
        f"<summary>{title} ({len(frame)})</summary>{html_table(frame)}</details>"
        for position, (title, frame) in enumerate(tables.items())
    )


def html_list(title: str, items: Iterable[object]) -> str:
    """A titled list, or nothing if there are no items."""
    points = "".join(f"<li>{escape(str(item))}</li>" for item in items)
    return f"<p>{title}</p><ul>{points}</ul>" if points else ""
