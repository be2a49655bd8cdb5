"""docs/tables.md says what the schema does. Run this file to rewrite the page's tables."""

from pathlib import Path

import cpmodel as cm
from cpmodel.railway import Visit
from cpmodel.railway.tables.base import row_models
from cpmodel.railway.tables.schema import columns

PAGE = Path(__file__).parents[2] / "docs" / "tables.md"
START = "## stations\n"


def reference():
    parts = []
    for table, model in (row_models(cm.Scenario) | {"timetable": Visit}).items():
        first = "Setting" if table == "settings" else "Column"
        lines = [f"## {table}", "", model.__doc__, "", f"| {first} | Default | Meaning |"]
        lines.append("|---|---|---|")
        for column in columns(model):
            name = f"**{column.name}**" if column.required else column.name
            default = "" if column.default is None else column.cell.show(column.default)
            lines.append(f"| {name} | {default} | {column.description} |")
        parts.append("\n".join(lines) + "\n")
    return "\n".join(parts)


def test_the_page_lists_every_table_and_column():
    page = PAGE.read_text(encoding="utf-8")
    assert page[page.index(START) :] == reference(), f"run: python {Path(__file__)}"


if __name__ == "__main__":
    introduction = PAGE.read_text(encoding="utf-8").split(START)[0]
    PAGE.write_text(introduction + reference(), encoding="utf-8")
