import contextlib
import datetime as dt
import unicodedata

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rasterda.errors import InputError
from rasterda.readers import sheets
from rasterda.readers.tables import Table, read_table
from rasterda.readers.text import read_bytes, read_text

CLEAN = "plot,date,lai,rain_mm\nZürich,2022-03-14,0.5,1200.5\nB 2,2022-04-02,,-3\nNA,2022-05-01,3.25,0\n"
GERMAN = "plot;date;lai;rain_mm\nZürich;14.03.2022;0,5;1.200,5\nB 2;2.4.2022;;-3\nNA;01.05.2022;3,25;0\n"
SAVED = {
    "clean": CLEAN.encode(),
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "accents apart": unicodedata.normalize("NFD", CLEAN).encode(),
    "stray byte": ("# Größe\n".encode("cp1252") + CLEAN.encode()),
    "windows": CLEAN.replace("\n", "\r\n").encode() + b"\x1a",
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "german": GERMAN.encode(),
    "declared": f"sep=;\n{GERMAN}".encode(),
    "spaces and case": CLEAN.replace(",", " ,\u00a0").replace("rain_mm", "Rain (MM)").encode(),
    "title": f"Trial of 2022, north field\n\n,,,\n{CLEAN}\n,,,\nSource: our own survey\n".encode(),
    "trailing commas": CLEAN.replace("\n", ",,\n").encode(),
    "header again": CLEAN.replace("NA,", "plot,date,lai,rain_mm\nNA,").encode(),
    "row of units": CLEAN.replace("mm\n", "mm\n,,,mm\n").encode(),
    "ruled": CLEAN.replace("mm\n", "mm\n----,,-,-\n").encode(),
    "unit in a cell": CLEAN.replace(",-3", ",\u22123 mm").replace(",,", ",n/a,").encode(),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"').encode(),
}


def read(folder, data, **settings):
    (folder / "table.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_table(folder / "table.csv", **settings)


def column(*cells, **settings):
    return Table("table.csv", ["x"], [(line, [cell]) for line, cell in enumerate(cells, 2)], **settings)


def assert_is_clean(table):
    assert table.columns == ["plot", "date", "lai", "rain_mm"]
    assert table.text("plot") == ["Zürich", "B 2", "NA"]
    assert list(map(str, table.dates("date"))) == ["2022-03-14", "2022-04-02", "2022-05-01"]
    np.testing.assert_array_equal(table.numbers("lai"), [0.5, np.nan, 3.25])
    np.testing.assert_array_equal(table.numbers("rain_mm"), [1200.5, -3, 0])


@pytest.mark.parametrize("expect", [(), ("plot", "date")])
@pytest.mark.parametrize("how", SAVED)
def test_however_it_was_saved_it_is_the_clean_table(how, expect, tmp_path):
    assert_is_clean(read(tmp_path, SAVED[how], expect=expect))


def test_a_workbook_is_read_from_the_sheet_with_the_table(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Notes", "by whom"])
    page = book.create_sheet("Data")
    for row in (
        ["A title"],
        ["Plot", "Date", "LAI", "rain_mm"],
        ["Zürich", dt.datetime(2022, 3, 14), 0.5, 1200.5],
        ["B 2", "2 April 2022", None, -3],
        ["NA", dt.date(2022, 5, 1), "3,25", 0],
    ):
        page.append(row)
    book.save(tmp_path / "table.xlsx")
    assert_is_clean(read_table(tmp_path / "table.xlsx", expect=["plot", "date"]))
    assert_is_clean(read_table(tmp_path / "table.xlsx", sheet="Data"))
    with pytest.raises(InputError, match="Did you mean 'Data'"):
        read_table(tmp_path / "table.xlsx", sheet="date")


@pytest.mark.parametrize(
    "cell",
    [
        "2022/3/14",
        "20220314",
        "2022073",
        "44634",
        "14/03/2022",
        "3/14/2022",
        "14-Mar-22",
        "Mar 14th, 2022",
        "14. März 2022",
        "Monday, 14 March 2022",
        "2022年3月14日",
        "2022-03-14T23:30:00+02:00",
        "3/14/2022 1:05 PM",
    ],
)
def test_spellings_of_a_date(cell):
    assert column(cell).dates("x") == np.datetime64("2022-03-14")


def test_the_order_of_day_and_month_is_proved_or_asked_for():
    with pytest.raises(
        InputError, match=r"line 2.*'01/02/2022' may be 01 February .* 02 January .*`date_order`"
    ):
        column("01/02/2022", "03/04/2022").dates("x")
    assert column("01/02/2022", "03/04/2022", date_order="month-first").dates("x")[0].item().month == 1
    assert column("01/02/2022", "13/04/2022").dates("x")[0].item().month == 2
    assert column(*(f"02/{day:02}/2022" for day in range(1, 9))).dates("x")[0].item().month == 2
    with pytest.raises(InputError, match="line 3.*orders day and month unlike above"):
        column("13/02/2022", "02/14/2022").dates("x")


def test_a_mark_that_may_group_thousands_is_proved_or_asked_for():
    with pytest.raises(InputError, match="line 2.*'1,234' may be 1.234 or 1234. Set `decimal`"):
        column("1,234", "7").numbers("x")
    assert column("1,234", "0,5").numbers("x")[0] == column("1,234", decimal=",").numbers("x")[0] == 1.234
    assert (
        column("1,234", "0.5").numbers("x")[0]
        == column("1.234", "0,5", delimiter=";").numbers("x")[0]
        == 1234
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("3.25", "lots"), "line 4, column 'lai': 'lots' is not a number"),
        (CLEAN.replace("3.25", "inf"), "'inf' is not a number"),
        (CLEAN.replace("3.25", "3,25").replace(",0\n", ",7\n"), "line 4 has 5 cells"),
        (CLEAN.replace("04-02", "02-30"), "line 3, column 'date': '2022-02-30' is not a date"),
        (CLEAN.replace("lai", "laii"), "no column 'lai'. Did you mean 'laii'"),
        (CLEAN.replace("rain_mm", "LAI"), "two different columns 'lai'"),
        ("", "is empty"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected Excel"),
        (b"PK\x03\x04 cut", "damaged workbook"),
    ],
)
def test_a_fault_is_named_with_its_place(text, message, tmp_path):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        table = read(tmp_path, text)
        table.numbers("lai"), table.dates("date")


def test_another_code_page_is_asked_for_only_if_text_is_read(tmp_path):
    data = CLEAN.replace("Zürich", "Поле").encode("cp1251")
    assert read(tmp_path, data).numbers("lai")[0] == 0.5
    with pytest.raises(InputError, match="line 2.*`encoding`"):
        read(tmp_path, data).text("plot")
    assert read(tmp_path, data, encoding="cp1251").text("plot")[0] == "Поле"


def test_a_row_of_units_joins_the_names(tmp_path):
    table = read(tmp_path, "plot,biomass,rain_mm\n,kg/ha,mm\nA,3,4\nB,5,6\n")
    assert table.columns == ["plot", "biomass_kg_ha", "rain_mm"]
    assert table.lines == [3, 4]


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_CELLS", 10)
    with pytest.raises(InputError, match="past the limits"):
        read(tmp_path, CLEAN)
    with pytest.raises(InputError, match="larger than"):
        read_bytes(tmp_path / "table.csv", limit=10)
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


def test_garbled_tables_give_a_result_or_our_own_error(tmp_path):
    @settings(max_examples=200)
    @given(st.sampled_from(list(SAVED)), st.integers(0, 130), st.integers(0, 40), st.binary(max_size=6))
    def check(how, at, length, junk):
        with contextlib.suppress(InputError):
            table = read(tmp_path, SAVED[how][:at] + junk + SAVED[how][at + length :])
            for name in table.columns:
                for getter in (table.text, table.numbers, table.times):
                    with contextlib.suppress(InputError):
                        assert len(getter(name)) == len(table)

    check()
