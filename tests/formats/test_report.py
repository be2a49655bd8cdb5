import pandas as pd
import pytest

import cpmodel as cm

NAME = "=1+1</script><b>"


@pytest.fixture(scope="module")
def study():
    scenario = cm.example("loop")
    scenario = cm.studies.add_train(
        scenario, NAME, like=scenario.trains[0].train, departure="20:00"
    )
    result = cm.solve(scenario, workers=1)
    sweep = pd.DataFrame(
        {"loops": [1, 2], "status": ["feasible", "optimal"], "proved": [False, True]}
    )
    sweep = sweep.assign(objective=[8.0, 2], bound=[4.0, 2], gap=[0.5, 0])
    capacity = cm.studies.compress(result.timetable)
    return {"Today": result, "Loops: 1/2?": sweep, "Capacity": capacity, "Note": "<i>text"}


def test_the_page_draws_every_figure_offline_and_keeps_names_as_text(study, open_offline, tmp_path):
    cm.formats.write_report(study, tmp_path / "report.html", title="成都")
    page = open_offline(tmp_path / "report.html")
    assert page.title() == "成都"
    assert page.locator(".js-plotly-plot:has(.trace)").count() == 4
    assert NAME in page.locator("td").all_text_contents()
    for text in "<i>text", "not proved", "The bottleneck is":
        assert text in page.inner_text("body")


def test_the_workbook_has_a_sheet_for_each_table_and_no_formula(study, tmp_path):
    cm.formats.write_report(study, tmp_path / "report.xlsx")
    sheets = pd.read_excel(tmp_path / "report.xlsx", sheet_name=None)
    assert sheets["Today Summary"].status[0] == "optimal"
    assert NAME in set(sheets["Today Timetable"].train)
    assert list(sheets["Loops 1 2"].proved) == [False, True]


@pytest.mark.parametrize(("content", "name"), [("text", "report.pdf"), (3, "report.html")])
def test_what_cannot_be_written_leaves_no_file(content, name, tmp_path):
    with pytest.raises(cm.InputError):
        cm.formats.write_report(content, tmp_path / name)
    assert not list(tmp_path.iterdir())
