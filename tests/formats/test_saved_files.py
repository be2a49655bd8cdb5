"""Tables as people, Windows and spreadsheets save them."""

import csv
import shutil
import unicodedata
from datetime import datetime, time, timedelta

import openpyxl
import pytest

import cpmodel as cm

TABLES = {
    "stations": "station,tracks\nA,\nB,2\nC,\n",
    "sections": "from,to,length_km,speed_kmh\nA,B,10.5,60\nB,C,10.25,60\n",
    "trains": "train,origin,destination,departure\n12,A,C,8:05\n007,C,A,25:10\n",
}


@pytest.fixture
def folder(tmp_path):
    def write(change=str, encoding="utf-8", **tables):
        path = tmp_path / "scenario"
        shutil.rmtree(path, ignore_errors=True)
        path.mkdir()
        for name, text in (TABLES | tables).items():
            (path / f"{name}.csv").write_bytes(change(text).encode(encoding))
        return path

    return write


@pytest.fixture
def clean(folder):
    return cm.read_scenario(folder())


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    text = {name: list(csv.reader(table.splitlines())) for name, table in TABLES.items()}
    for name, rows in (text | sheets).items():
        sheet = book.create_sheet(name.title() + " ")
        for row in [["The line"], [], *rows]:
            sheet.append([None, *row])
    book.save(path)
    return path


CHANGES = {
    "semicolons and decimal commas": lambda t: t.replace(",", ";").replace(".", ","),
    "tabs": lambda t: t.replace(",", "\t"),
    "CRLF": lambda t: t.replace("\n", "\r\n"),
    "CR": lambda t: t.replace("\n", "\r"),
    "title": lambda t: 'The "new" line, from May; draft\n\n' + t,
    "separator line": lambda t: "sep=;\n" + t.replace(",", ";"),
    "empty rows and columns": lambda t: "".join(f",{row},\n,,\n" for row in t.splitlines()),
    "stray spaces": lambda t: t.replace(",", "\xa0, "),
    "headers": lambda t: t.replace("length_km", "Length KM").replace("speed_kmh", "Speed (km/h)"),
    "Excel's ids": lambda t: t.replace("12,", "12.0,"),
    "twelve hours": lambda t: t.replace("8:05", "8:05:00 AM"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_file_reads_as_the_clean_one(folder, clean, change):
    assert cm.read_scenario(folder(CHANGES[change])) == clean


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_unicode_needs_no_guess(folder, encoding):
    name = "Zürich 成都"
    decomposed = unicodedata.normalize("NFD", name)
    stations = TABLES["stations"].replace("B", decomposed)
    path = folder(lambda t: t.replace("B", name), encoding, stations=stations)
    assert cm.read_scenario(path).stations[1].station == name


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Zürich", "cp1252"),
        ("Hønefoss-Ås", "cp1252"),
        ("Łódź", "cp1250"),
        ("Přerov-Děčín", "cp1250"),
        ("Eskişehir Değirmen", "cp1254"),
        ("Тверь", "cp1251"),
        ("龙潭寺", "gbk"),
        ("新宿駅", "cp932"),
        ("서울", "cp949"),
    ],
)
def test_a_code_page_is_guessed_and_the_guess_is_shown(folder, name, encoding):
    with pytest.warns(cm.InputWarning, match=f"read as {encoding}"):
        scenario = cm.read_scenario(folder(lambda t: t.replace("B", name), encoding))
    assert scenario.stations[1].station == name


@pytest.mark.filterwarnings("error")
def test_a_code_page_is_settled_by_the_user_or_by_the_other_files(folder):
    path = folder(lambda t: t.replace("B", "Győr"), "cp1250")
    assert cm.read_scenario(path, encoding="cp1250").stations[1].station == "Győr"
    (path / "stations.csv").write_text(TABLES["stations"].replace("B", "Győr"), encoding="utf-8")
    assert cm.read_scenario(path).sections[0].to == "Győr"


def test_file_names_may_differ_in_case_and_a_folder_may_be_zipped(folder, clean):
    path = folder()
    (path / "trains.csv").rename(path / "Trains .CSV")
    assert cm.read_scenario(path) == clean
    assert cm.read_scenario(shutil.make_archive(path, "zip", path.parent, path.name)) == clean


def test_a_misspelt_table_or_column_warns(folder):
    with pytest.warns(cm.InputWarning, match=r"closure\.csv .* did you mean 'closures'"):
        cm.read_scenario(folder(closure="from,to,start,end\n"))
    with pytest.warns(cm.InputWarning, match="trakcs.*'tracks'"):
        cm.read_scenario(folder(lambda t: t.replace("tracks", "trakcs")))


@pytest.mark.parametrize(
    "departures",
    [(time(8, 5), timedelta(hours=25, minutes=10)), (485 / 1440, datetime(1900, 1, 1, 1, 10))],
)
def test_a_workbook_reads_as_the_folder(tmp_path, clean, departures):
    trains = [["Train", "Origin", "Destination", "Departure"]]
    trains += [[12.0, "A", "C", departures[0]], ["007", "C", "A", departures[1]]]
    assert cm.read_scenario(workbook(tmp_path / "line.xlsx", trains=trains)) == clean


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path, clean):
    book = openpyxl.load_workbook(workbook(tmp_path / "line.xlsx"))
    book["Sections "].merge_cells("E4:E5")
    book.save(tmp_path / "line.xlsx")
    assert cm.read_scenario(tmp_path / "line.xlsx") == clean


def test_a_formula_without_a_value_is_not_a_blank(tmp_path):
    stations = [["station", "tracks"], ["A"], ["B", "=1+1"], ["C"]]
    with pytest.raises(cm.InputError, match="sheet Stations, row 5, column tracks: the formula"):
        cm.read_scenario(workbook(tmp_path / "line.xlsx", stations=stations))


def test_a_comma_before_three_digits_is_decimal_in_a_semicolon_file(folder):
    sections = "from;to;length_km;speed_kmh\nA;B;10,125;60\nB;C;9;60"
    assert cm.read_scenario(folder(sections=sections)).sections[0].length_km == 10.125


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("10.5", "10,5", "sections.csv, row 2: 5 cells under 4 headers"),
        ("10.5", '"1,250"', "row 2, column length_km: '1,250' is ambiguous"),
        ("10.5", "-1", "row 2, column length_km: must be above 0"),
        ("10.5", "inf", "row 2, column length_km: 'inf' is not a finite"),
        ("B,C,10", "B,B,10", "row 3, column to: .* itself"),
        ("B,C,10.25,60\n", "", "cannot be reached"),
        ("007,", "12,", "row 3, column train: '12' is a duplicate of row 2"),
        ("12,A", '"12,A', "trains.csv, row 2: a quote"),
        ("12,A", "\n\n12,a1", "trains.csv, row 4, column origin: unknown station"),
        ("8:05", "9999-12-31 8:05", "row 2, column departure: the year 9999"),
        ("8:05", "99999999:05", "row 2, column departure: .* 400 days"),
        ("12,A,C,8:05\n007,C,A,25:10\n", "", "trains.csv: the table is empty"),
        ("station,tracks\nA,\nB,2\nC,\n", "", "stations.csv: the table is empty"),
        ("station,tracks", "station,Station", "two columns are named 'station'"),
    ],
)
def test_a_fault_is_named_by_its_place(folder, old, new, message):
    with pytest.raises(cm.InputError, match=message):
        cm.read_scenario(folder(lambda t: t.replace(old, new)))
