import gzip
import zipfile

import pytest

import cpmodel as cm
from cpmodel import limits
from cpmodel.formats.io.files import read_json
from cpmodel.formats.io.tables import read_table


@pytest.fixture
def small_limits(monkeypatch):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED_BYTES", 10_000)
    monkeypatch.setattr(limits, "MAX_ROWS", 100)


def test_gzipped_json_is_read_by_its_content(tmp_path):
    (tmp_path / "a.json").write_bytes(gzip.compress('{"a": ["é"]}'.encode("utf-16")))
    assert read_json(tmp_path / "a.json") == {"a": ["é"]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b" " * 1_000_000), "unpacks to more than"),
        (gzip.compress(b"[1, 2, 3]")[:-9], "damaged"),
        (b"[" * 51 + b"]" * 51, "limit of 50 levels"),
        (b"[" * 100_000, "limit of 50 levels"),
        (b"[NaN]", "NaN"),
        (b'{\n"a": }', "line 2, column 6"),
        (b"", "empty"),
    ],
    ids=range(7),
)
def test_bad_json_is_refused(tmp_path, small_limits, content, message):
    (tmp_path / "a.json").write_bytes(content)
    with pytest.raises(cm.InputError, match=message):
        read_json(tmp_path / "a.json")


@pytest.mark.parametrize("name", ["line.zip", "line.xlsx"])
def test_an_archive_that_unpacks_to_too_much_is_refused(tmp_path, small_limits, name):
    with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("stations.csv", "\n" * 1_000_000)
    with pytest.raises(cm.InputError, match="unpacks to more than"):
        cm.read_scenario(tmp_path / name)


def test_too_many_rows_are_refused(tmp_path, small_limits):
    (tmp_path / "a.csv").write_text("station\n" + "A\n" * 101)
    with pytest.raises(cm.InputError, match="limit of 100 rows"):
        read_table(tmp_path / "a.csv", ["station"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\3\4cut", "damaged"),
        (b"\xd0\xcf\x11\xe0", "save it as"),
        (b"a,b", "not a workbook"),
    ],
)
def test_what_is_not_a_workbook_is_refused(tmp_path, content, message):
    (tmp_path / "line.xlsx").write_bytes(content)
    with pytest.raises(cm.InputError, match=message):
        cm.read_scenario(tmp_path / "line.xlsx")
