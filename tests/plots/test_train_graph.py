import numpy as np
import pytest

import cpmodel as cm
from cpmodel.plots.page import html_page


def scenario(sections, trains, stations=None, **tables):
    names = dict.fromkeys(name for ends in sections for name in ends)
    return cm.Scenario.from_frames(
        stations=stations or [{"station": name} for name in names],
        sections=[
            {"from": a, "to": b, "length_km": km, "speed_kmh": 60}
            for (a, b), km in sections.items()
        ],
        trains=[
            dict(zip(["train", "origin", "destination", "departure", "type"], t, strict=False))
            for t in trains
        ],
        **tables,
    )


@pytest.fixture
def midnight():
    """Alone, the two would cross 5 km beyond B, at 24:05."""
    trains = [("down", "A", "C", "23:50", "slow"), ("up", "C", "A", "23:50", "fast")]
    return scenario({"AB": 10, "BC": 20}, trains)


@pytest.fixture
def fork():
    trains = [("1", "A", "C", "8:00"), ("2", "A", "C", "9:00"), ("3", "D", "A", "10:00")]
    return cm.Timetable.unresolved(scenario({"AJ": 10, "JC": 20, "JD": 5}, trains))


def trace(figure, name, axis="y"):
    [found] = [
        t for t in figure.data if t.name == name and t.yaxis == axis and t.hoverinfo != "skip"
    ]
    return found


def stations(figure):
    return [label.split()[0] for label in figure.layout.yaxis.ticktext if label]


def test_trains_run_by_distance_and_past_midnight_in_a_colour_for_each_type(midnight):
    figure = cm.plots.train_graph(cm.Timetable.unresolved(midnight))
    slow = trace(figure, "slow")
    assert figure.layout.yaxis.tickvals == (0, 10, 30)
    assert (np.nanmin(slow.x), np.nanmax(slow.x)) == pytest.approx((23 + 50 / 60, 24 + 20 / 60))
    assert figure.layout.xaxis.labelalias["24.2 h"] == "24:12"
    assert slow.line.color != trace(figure, "fast").line.color


def test_km_places_stations_before_lengths_do():
    posts = [{"station": name, "km": km} for name, km in {"A": 107, "B": 103, "C": 100}.items()]
    line = scenario({"AB": 10, "BC": 20}, [("1", "A", "C", "8:00")], posts)
    figure = cm.plots.train_graph(cm.Timetable.unresolved(line))
    assert (stations(figure), figure.layout.yaxis.tickvals) == (["C", "B", "A"], (0, 3, 7))


def test_the_unresolved_panel_rings_the_crossing_and_the_resolved_one_has_none(midnight):
    figure = cm.plots.train_graph(cm.solve(midnight, workers=1).timetable, unresolved=True)
    [ring] = [t for t in figure.data if t.name == "conflict"]
    assert ring.yaxis == "y2"
    assert any(t.endswith("departs 24:10<br>delay 0 → 10 min") for t in trace(figure, "slow").text)
    assert (*ring.x, *ring.y) == pytest.approx((24 + 5 / 60, 15))


def test_a_closure_is_a_box_over_its_section(midnight):
    closed = midnight.add(closures=[{"from": "C", "to": "B", "start": "23:00", "end": "23:30"}])
    box = trace(cm.plots.train_graph(cm.Timetable.unresolved(closed)), "closure")
    assert (set(box.x[:5]), set(box.y[:5])) == ({23, 23.5}, {10, 30})


def test_by_default_the_branch_is_drawn_below_the_busiest_route(fork):
    assert stations(cm.plots.train_graph(fork)) == ["A", "J", "C", "J", "D"]


@pytest.mark.parametrize("route", [["D", "C"], "D > J > C"])
def test_a_chosen_route_shows_only_its_part_of_each_train(fork, route):
    figure = cm.plots.train_graph(fork, route=route)
    assert stations(figure) == ["D", "J", "C"]
    assert np.nanmin(trace(figure, "train").x) == pytest.approx(8 + 10 / 60)


@pytest.mark.parametrize(("route", "message"), [(["A", "d"], "did you mean 'D'"), (["A"], "two")])
def test_a_bad_route_is_refused(fork, route, message):
    with pytest.raises(cm.InputError, match=message):
        cm.plots.train_graph(fork, route=route)


def test_no_timetable_is_refused():
    with pytest.raises(cm.InputError, match="is None"):
        cm.plots.train_graph(None)


def test_stairs_run_from_set_up_to_release_in_each_block():
    line = scenario({"AB": 12}, [("1", "A", "B", "8:00")])
    line = line.update("sections", blocks=2, setup_min=3, release_min=6)
    [stairs] = [
        t for t in cm.plots.train_graph(cm.Timetable.unresolved(line), stairs=True).data if t.fill
    ]
    assert stairs.x[[0, 1, 6, 7]] == pytest.approx([7.95, 8.2, 8.05, 8.3])
    assert stairs.y[[0, 2, 6, 8]] == pytest.approx([0, 6, 6, 12])


def test_an_overlaid_timetable_keeps_its_own_loop_positions(midnight):
    moved = cm.studies.move_loop(midnight, "B", towards="C", by_km=5)
    figure = cm.plots.train_graph(
        cm.Timetable.unresolved(moved), against=cm.Timetable.unresolved(midnight)
    )
    shadow = trace(figure, "compared with")
    assert {y for y, text in zip(shadow.y, shadow.text, strict=True) if "B: passes" in text} == {10}
    assert figure.layout.yaxis.tickvals == (0, 15, 30)


def test_400_trains_are_one_trace_for_each_type_and_crowded_names_are_left_out():
    sections = {(f"S{i}", f"S{i + 1}"): 0.1 if i % 2 else 9 for i in range(20)}
    trains = [(f"T{i}", "S0", "S20", f"{i // 4}:{i % 4 * 15:02}", "ab"[i % 2]) for i in range(400)]
    figure = cm.plots.train_graph(cm.Timetable.unresolved(scenario(sections, trains)))
    assert [t.name for t in figure.data if len(t.x)] == ["a", "b"]
    assert stations(figure) == [*(f"S{i}" for i in (0, *range(1, 19, 2))), "S20"]


def test_convergence_ends_at_the_objective_and_the_bound(midnight):
    result = cm.solve(midnight, workers=1)
    best, bound, *_ = cm.plots.convergence(result).data
    assert best.y[-1] == bound.y[-1] == 10
    assert list(best.y) == sorted(best.y, reverse=True)


def test_in_a_browser_offline_hovering_shows_times_and_delay_and_names_stay_text(
    open_offline, tmp_path
):
    down, bold = "</script><i>%{x}", "<b>B&amp;"
    trains = [(down, "成都北", "C", "23:50", "<u>slow"), ("up", "C", "成都北", "23:50", "fast")]
    line = scenario({("成都北", bold): 10, (bold, "C"): 20}, trains)
    figure = cm.plots.train_graph(cm.solve(line, workers=1).timetable)
    path = tmp_path / "graph.html"
    path.write_text(html_page("<b>Title", figure), encoding="utf-8")

    page = open_offline(path)
    assert page.inner_text("h1") == "<b>Title"
    assert page.locator(".ytick").all_text_contents() == ["成都北 (0)", f"{bold} (10)", "C (30)"]
    assert page.locator(".legendtext").all_text_contents() == ["<u>slow", "fast"]
    assert "24:00" in page.locator(".xtick").all_text_contents()
    # The slow train waits at B from 24:00 to 24:10, and is halfway to C at 24:20.
    page.mouse.move(
        *page.evaluate("""() => {
        const graph = document.querySelector('.js-plotly-plot');
        const box = graph.getBoundingClientRect();
        const {xaxis: x, yaxis: y} = graph._fullLayout;
        return [box.left + x._offset + x.l2p(24 + 20 / 60), box.top + y._offset + y.l2p(20)];
    }""")
    )
    assert page.text_content(".hovertext") == f"{down} <u>slow{bold} 24:10 → C 24:30delay 10 min"


def test_a_network_too_large_to_show_says_what_is_left_out():
    spokes = {("Hub", f"S{i}"): 5 for i in range(20)}
    trains = [(f"T{i}", "Hub", f"S{i}", "8:00") for i in range(20)] + [("X", "S7", "S3", "9:00")]
    figure = cm.plots.train_graph(cm.Timetable.unresolved(scenario(spokes, trains)))
    assert stations(figure) == ["S3", "Hub", "S7"]
    assert "18 sections with trains are not shown" in figure.layout.title.text
