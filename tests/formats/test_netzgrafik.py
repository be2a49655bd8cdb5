"""Netzgrafik-Editor files. The written JSON is checked by itself, without the network."""

import itertools
import json
import warnings
from collections import defaultdict

import pytest

from cpmodel import InputError, InputWarning
from cpmodel.cli import main
from cpmodel.engine.clock import Clock
from cpmodel.formats import read_netzgrafik, write_netzgrafik
from cpmodel.formats.netzgrafik.translation import Symmetry
from cpmodel.periodic import NetworkResult
from cpmodel.periodic.networks.race import Race

TIMES = ("sourceDeparture", "targetArrival", "targetDeparture", "sourceArrival")


def section(number, run, source, target, leaves, minutes, *, lock=False):
    times = leaves, leaves + minutes, -leaves - minutes, -leaves
    return {
        "id": number,
        "trainrunId": run,
        "sourceNodeId": source,
        "targetNodeId": target,
        "sourcePortId": 10 * number,
        "targetPortId": 10 * number + 1,
        "travelTime": {"time": minutes},
    } | {
        key: {"time": time % 60, "lock": lock and key == TIMES[0]}
        for key, time in zip(TIMES, times, strict=True)
    }


@pytest.fixture
def content():
    """Synthetic: S 1 runs A-B-C, with B-C drawn backwards; half-hourly S 2 runs A-B close by."""
    dwell = {"trainrunCategoryHaltezeiten": {"D": {"haltezeit": 1.5}}}
    nodes = [{"id": n, "betriebspunktName": name} | dwell for n, name in enumerate("ABC")]
    nodes[1]["transitions"] = [{"port1Id": 11, "port2Id": 21}]
    category = {"id": 0, "shortName": "S", "fachCategory": "D", "sectionHeadway": 3}
    return {
        "nodes": nodes,
        "trainrunSections": [
            section(1, 1, 0, 1, 5, 10, lock=True),
            section(2, 1, 2, 1, 30, 12),
            section(3, 2, 0, 1, 36, 10, lock=True),
        ],
        "trainruns": [{"id": n, "name": str(n), "categoryId": 0, "frequencyId": n} for n in (1, 2)],
        "metadata": {
            "trainrunCategories": [category | {"minimalTurnaroundTime": 4}],
            "trainrunFrequencies": [{"id": 1, "frequency": 60}, {"id": 2, "frequency": 30}],
        },
        "labels": ["kept"],
    }


def saved(content, folder):
    (folder / "in.json").write_text(json.dumps(content))
    return folder / "in.json"


def assert_sound(content):
    """Travel times, symmetry, and section headways between all trains of two hours."""
    metadata, passes = content["metadata"], defaultdict(list)
    every = {f["id"]: f["frequency"] for f in metadata["trainrunFrequencies"]}
    headway = {c["id"]: c["sectionHeadway"] for c in metadata["trainrunCategories"]}
    runs = {run["id"]: run for run in content["trainruns"]}
    for part in content["trainrunSections"]:
        leaves, arrives, returns, is_back = (part[key]["consecutiveTime"] for key in TIMES)
        assert arrives - leaves == is_back - returns == part["travelTime"]["time"]
        assert (leaves + is_back) % 60 == 0
        assert all(part[key]["time"] == part[key]["consecutiveTime"] % 60 for key in TIMES)
        run, ends = runs[part["trainrunId"]], (part["sourceNodeId"], part["targetNodeId"])
        for number, time in enumerate((leaves, arrives, returns, is_back)):
            passes[ends if number < 2 else ends[::-1], number % 2] += [
                (time + shift, headway[run["categoryId"]])
                for shift in range(0, 120, every[run["frequencyId"]])
            ]
    for trains in passes.values():
        for (time, clear), (later, _) in itertools.permutations(trains, 2):
            assert (later - time) % 120 >= clear


def test_locked_times_move_no_further_than_the_headway_asks(content, tmp_path):
    assert main(["periodic", str(saved(content, tmp_path)), "--out", str(tmp_path / "out")]) == 0
    written = json.loads((tmp_path / "out/netzgrafik.json").read_text())
    assert_sound(written)
    first, second, third = written["trainrunSections"]
    assert abs(first[TIMES[0]]["time"] - 5) + abs(third[TIMES[0]]["time"] % 30 - 6) == 2
    assert second["targetDeparture"]["time"] - first["targetArrival"]["time"] == 1.5
    assert written["labels"] == ["kept"]


def test_a_connection_takes_the_next_train(content, tmp_path):
    content["nodes"][1] |= {"connections": [{"port1Id": 31, "port2Id": 21}], "connectionTime": "2"}
    content["trainrunSections"][2] = section(3, 2, 0, 1, 31, 10, lock=True)
    result = read_netzgrafik(saved(content, tmp_path)).solve(workers=1)
    change = result.activities().query("name == 'change from S 2 to S 1 at B'")
    assert result.status == "optimal"
    assert list(change["duration"]) == [2 * 5.5]


def test_a_one_way_run_has_no_way_back(content, tmp_path):
    content["trainruns"][1]["direction"] = "one_way"
    graphic = read_netzgrafik(saved(content, tmp_path))
    events = graphic.events(graphic.solve(workers=1)).query("train_run == 'S 2'")
    assert list(events["node"]) == ["A", "B"]


def test_a_ring_closes_after_whole_intervals(content, tmp_path):
    content["trainrunSections"] = [section(1, 2, 0, 1, 5, 10), section(2, 2, 1, 0, 17, 14)]
    content["nodes"][0]["transitions"] = [{"port1Id": 10, "port2Id": 21}]
    content["nodes"][1]["transitions"] = [{"port1Id": 11, "port2Id": 20}]
    result = read_netzgrafik(saved(content, tmp_path)).solve(workers=1)
    stops = result.activities().query("name.str.startswith('S 2 at')")
    assert list(stops["duration"].to_numpy().reshape(2, 2).sum(axis=1)) == [2 * (30 - 24)] * 2


def test_an_impossible_headway_is_named(content, tmp_path):
    content["metadata"]["trainrunCategories"][0]["sectionHeadway"] = 16
    (clash,) = read_netzgrafik(saved(content, tmp_path)).solve(workers=1).clash
    assert clash.name.startswith("no room for the headway of S 1 and S 2")


def test_a_contradictory_section_is_reported(content, tmp_path):
    content["trainrunSections"][1]["travelTime"]["time"] = 14
    with pytest.warns(InputWarning, match="section 2: S 1 .* travel time is 14 minutes"):
        assert len(read_netzgrafik(saved(content, tmp_path)).contradictions) == 1


def test_broken_references_are_all_named(content, tmp_path):
    content["trainruns"][0]["categoryId"] = 7
    content["nodes"][1]["transitions"][0]["port2Id"] = 99
    with pytest.raises(InputError, match=r"(?s)categoryId 7 .* B: no section ends at port 99"):
        read_netzgrafik(saved(content, tmp_path))


@pytest.mark.parametrize(
    ("name", "contradictory"), [("lucerne-older-schema", []), ("swiss-long-distance", [579, 707])]
)
def test_the_editors_samples_get_a_timetable(datasets, tmp_path, name, contradictory):
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        graphic = read_netzgrafik(datasets / "netzgrafik" / f"{name}.json")
    assert sorted(int(text[8:11]) for text in graphic.contradictions) == contradictory
    network = graphic.network
    symmetry = Symmetry(graphic._layout, network.period)
    race = Race(network, Clock(600), workers=1, seed=0, rules=symmetry, first_only=True)
    result = NetworkResult(network, race.run(), 0, race.times)
    write_netzgrafik(graphic, result, tmp_path / "out.json")
    assert_sound(json.loads((tmp_path / "out.json").read_text()))
