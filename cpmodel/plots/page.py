"""One HTML page of figures, tables and text that needs no network."""

from html import escape
from typing import TypeAlias

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from cpmodel.plots.style import FONT, GRID, INK

_CSS = f"""
body {{ font: 15px/1.5 {FONT}; color: {INK}; max-width: 1500px; margin: 1em auto; padding: 0 1em }}
h1 {{ font-size: 1.5em }}
h2 {{ font-size: 1.15em; margin-top: 2em }}
.table {{ max-height: 32em; overflow: auto }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums }}
th, td {{ padding: .25em .9em; text-align: right; border-bottom: 1px solid {GRID} }}
td {{ white-space: nowrap }}
th:only-child, td:only-child {{ text-align: left; white-space: normal }}
thead th {{ position: sticky; top: 0; background: white }}
"""


class Heading(str):
    """Text that starts a part of a page."""


Part: TypeAlias = go.Figure | pd.DataFrame | str


def html_page(title: str, *parts: Part) -> str:
    """The page's text, to be saved as UTF-8. Every string in it is shown as it is, never run."""
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<title>{escape(title)}</title>\n<link rel="icon" href="data:,">',
            f"<style>{_CSS}</style>\n<script>{get_plotlyjs()}</script>\n</head>\n<body>",
            f"<h1>{escape(title)}</h1>",
            *(_html(part, f"part-{number}") for number, part in enumerate(parts)),
            "</body>\n</html>\n",
        ]
    )


def _html(part: Part, name: str) -> str:
    if isinstance(part, str):
        tag = "h2" if isinstance(part, Heading) else "p"
        return f"<{tag}>{escape(part)}</{tag}>"
    if isinstance(part, pd.DataFrame):
        cells = part.round(3).astype(object).where(part.notna(), "")
        return f'<div class="table">{cells.to_html(index=False, border=0)}</div>'
    return part.to_html(
        full_html=False, include_plotlyjs=False, div_id=name, config={"displaylogo": False}
    )
