"""Tables of users and matrices of numbers, as spreadsheets and people save them."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pytest

from edgeplace import InputError, InputWarning, Instance, load, save
from edgeplace.files.datasets.arrays import ArrayFile
from edgeplace.files.datasets.channels import read_channels
from edgeplace.files.labels import Wanted
from support import ROOT

PLAIN = (
    "name,uplink_gain,downlink_gain,task_size\nZoë,1e-12,2.5e-13,8000000\nb,1e-13,1e-12,1125000\n"
)
TWO = Instance(
    name=["Zoë", "b"],
    uplink_gain=[1e-12, 1e-13],
    downlink_gain=[2.5e-13, 1e-12],
    task_size=[8e6, 1.125e6],
)
GAINS = "uplink_gain,downlink_gain"
HEADER = ["name", "uplink_gain", "downlink_gain"]
pytestmark = pytest.mark.filterwarnings("error")


def read_gains(path, unit=""):
    return ArrayFile(path, Wanted("uplink_gain", unit=unit)).load("")


def read_placements(path):
    return ArrayFile(path, Wanted("local")).load("")


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        return tmp_path / "a.csv"

    return write


@pytest.fixture
def workbook(tmp_path):
    def write(*sheets, formats=(), edit=("", "")):
        book = openpyxl.Workbook()
        for number, rows in enumerate(sheets):
            sheet = book.create_sheet() if number else book.active
            for row in rows:
                sheet.append(row)
        for cell, number_format in formats:
            book.active[cell].number_format = number_format
        book.save(tmp_path / "plain.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "plain.xlsx") as source,
            zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as target,
        ):
            for name in source.namelist():
                target.writestr(name, source.read(name).decode().replace(*edit))
        return tmp_path / "a.xlsx"

    return write


def test_the_example():
    assert load(ROOT / "examples" / "users.csv").transmit_power.tolist()[:3] == [0.1, 0.2, 0.05]


FORMS = {
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "semicolons": PLAIN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=:\n" + PLAIN.replace(",", ":"),
    "title": 'Uplink gain; downlink gain survey\nName:,"cell 4"\n\n' + PLAIN,
    "empty rows": "\n,,,\n" + PLAIN.replace("\n", "\n , ,,\n\n"),
    "empty columns": "".join(f",{line.replace(',', ',,')},\n" for line in PLAIN.splitlines()),
    "padded quotes": "".join(
        " , ".join(f'"{cell}"' for cell in line.split(",")) + " \n" for line in PLAIN.splitlines()
    ),
    "comments": "# " + PLAIN + "# measured by day, indoors\n",
    "a comment that names the keys": "# columns: name, uplink_gain, downlink_gain\n" + PLAIN,
    "the header twice": "# name,uplink_gain,downlink_gain,task_size\n" + PLAIN,
    "units above": ",,,kB\n" + PLAIN.replace("8000000", "1000").replace("1125000", "140.625"),
    "ruled header": PLAIN.replace("\n", "\n----,---,---,---\n", 1),
    "header spelling": PLAIN.replace("name,uplink_gain,d", " NAME,Uplink\u00a0Gain , D"),
    "camel case": PLAIN.replace("task_size", "TaskSize"),
    "units in cells": PLAIN.replace("8000000", "1 MB").replace("1e-13", "\u2212130\u00a0dB"),
    "thousands": PLAIN.replace("8000000", '"8,000,000"').replace("1125000", '"1,125 kbit"'),
    "row of units": "name,uplink_gain,downlink_gain,task_size\n,[dB],-,Mbit\n"
    "Zoë,-120,2.5e-13,8\nb,-130,1e-12,1.125",
    "three decimals after a comma": "name;uplink_gain (dB);downlink_gain;task_size (Mbit)\n"
    "Zoë;-120;2,5E-13;8,000\nb;-130;1E-12;1,125",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_instance(table, form):
    assert load(table(FORMS[form])) == TWO


@pytest.mark.parametrize(
    "heading",
    [
        *("task_size (Mbit)", "Task size [Mb]", "TASK_SIZE (MBIT)", "task_size_Mbit"),
        *("task size / Mbit", "task-size in Mbit", "task_size\uff08Mbit\uff09"),
    ],
)
def test_units_in_the_header(table, heading):
    text = PLAIN.replace("task_size", heading).replace("8000000", "8").replace("1125000", "1.125")
    assert load(table(text)) == TWO


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_unicode_encodings(table, encoding):
    assert load(table(FORMS["semicolons"], encoding)) == TWO


@pytest.mark.parametrize(
    ("page", "name"),
    [(1252, "Søren Müller"), (1251, "счётчик"), (1253, "κάμερα"), (932, "カメラ"), (936, "摄像头")],
)
def test_a_code_page_is_guessed_aloud(table, page, name):
    with pytest.warns(InputWarning, match=f"code page {page}"):
        instance = load(table(PLAIN.replace("Zoë", name), f"cp{page}"))
    assert instance == TWO.replace(name=[name, "b"])


def test_a_stray_byte_spoils_only_its_own_name(table):
    path = table(PLAIN.replace("Zoë", "камера"))
    path.write_bytes(path.read_bytes().replace(b"\nb", b"\n\xe9"))
    with pytest.warns(InputWarning, match="line 3"):
        assert load(path).name == ("камера", "\ufffd")


def test_a_system_key_is_a_column_with_one_value(table):
    text = f"{GAINS},edge_capacity (GHz)\n1e-12,1e-12,5\n1e-12,1e-12,5000 MHz"
    assert load(table(text)).edge_capacity == 5e9


def test_a_setting_replaces_a_bad_column_and_supplies_a_missing_one(table):
    path = table("uplink_gain,task_size\n1e-12,n/a\n")
    instance = load(path, ["downlink_gain=1e-12", "task_size=1 MB"])
    assert instance == Instance(uplink_gain=1e-12, downlink_gain=1e-12)


def test_settings_cannot_multiply_the_users_of_a_table(table):
    with pytest.raises(InputError, match="2 values but the table has 1"):
        load(table(f"{GAINS}\n1e-12,1e-12"), ["uplink_gain=1e-12", "downlink_gain=[1e-9, 1e-9]"])


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f"{GAINS},floor\n1e-12,1e-12,3", "C1: column 'floor' is not a key"),
        (f"{GAINS},uplink_gain_std\n1e-12,1e-12,3", "C1: column 'uplink_gain_std'"),
        (f",{GAINS}\n0,1e-12,1e-12", "A2 has no heading"),
        (f"program_size,64 Mbit\n{GAINS}\n1e-12,1e-12", "row 1 is above the header"),
        (f"program size (Mbit): 64\n{GAINS}\n1e-12,1e-12", "row 1 is above the header"),
        (f"1e-12,1e-12\n{GAINS}\n1e-12,1e-12", "row 1 is above the header"),
    ],
)
def test_what_is_ignored_is_warned_of(table, text, warning):
    with pytest.warns(InputWarning, match=warning):
        assert load(table(text)) == Instance(uplink_gain=1e-12, downlink_gain=1e-12)


def test_a_unit_slip_names_its_cell(table):
    with pytest.warns(InputWarning, match=r"a.csv: cell D3: task_size of user 1 \(b\) is 4 bit"):
        load(table(PLAIN.replace("1125000", "4")))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("task_size", "task_sise"), "D1: .* did you mean 'task_size'"),
        (PLAIN.replace("task_size", "Taks Size (Mbit)"), "D1: .* did you mean 'task_size'"),
        (PLAIN.replace("task_size", "Tx power"), "D1: .* did you mean 'transmit_power'"),
        (PLAIN.replace("name", "nmae"), "A1: .* did you mean 'name'"),
        (PLAIN.replace("_gain", "_gian"), "B1: .* did you mean 'uplink_gain'"),
        (PLAIN.replace("task_size", "Uplink Gain [dB]"), "D1: uplink_gain is also in cell B1"),
        (PLAIN.replace("task_size", "task_size (MHz)"), "D1: task_size is in MHz"),
        (PLAIN.replace("task_size", "task_size (mb)"), "D1: .* ambiguous unit"),
        (PLAIN.replace("task_size", "TRANSMIT_POWER (MW)"), "D1: .* MW is ambiguous"),
        (PLAIN.replace("task_size", "program_size"), "D3: program_size differs from cell D2"),
        (PLAIN.replace("8000000", '"1,000"'), "D2: task_size is '1,000', which is ambiguous"),
        (PLAIN.replace("8000000", "8,000,000"), "F2: the row has more cells"),
        (PLAIN.replace("8000000", ""), "D2: task_size is empty"),
        (PLAIN.replace(",1125000", ""), "D3: task_size is empty"),
        (PLAIN.replace("8000000", "01.05.2024"), "D2: .* a date"),
        (PLAIN.replace("1e-13", "-130"), r"B3: uplink_gain of user 1 \(b\) .* decibels"),
        (PLAIN.replace("2.5e-13,8000000\nb,1e-13,1e-12", "2.5e-13,8e6\nb,1e-13,nan"), "C3: .*NaN"),
        (PLAIN.replace("Zoë", '"Zoë'), "row 2 .* quotes"),
        (PLAIN + "Total,1e-12,1e-12,9125000", "row 4 .* summary"),
        (PLAIN + "mean,1e-12,1e-12,9\nstd,1e-12,1e-12,9", "row 5 .* summary"),
        (f"id,name,{GAINS}\n0,a,1e-12,1e-12\n1,Total,1e-12,1e-12", "row 3 .* summary"),
        (PLAIN + "Source: our survey", "B4: .* delete the row"),
        (f"{GAINS},notes\n1e-12,1e-12,\n1,5e-12,1e-12,", "row 3 has more cells"),
        ("uplink_gain (dB);downlink_gain (dB);workload\n-120;-120;1.000", "C2: .* ambiguous"),
        ("uplink_gain (dB);downlink_gain (dB);workload\n-120;-120;1,000", "C2: .* ambiguous"),
        ("uplink_gain;downlink_gain;workload\n1,5e-12;1e-12;1.000", "C2: .* ambiguous"),
        ("uplink_gain\n1e-12", "downlink_gain is missing"),
        ("name,task_size\na,1e6", "uplink_gain is missing"),
        ("1e-12,1e-12", "no header"),
        ("\n\n", "no header"),
        (GAINS, "no users"),
    ],
    ids=lambda value: ascii(value)[-30:],
)
def test_what_could_be_misread_is_refused(table, text, message):
    with pytest.raises(InputError, match=f"a.csv: .*{message}"):
        load(table(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN + "# c,1e-12,1e-12,8e6\n# d,1e-12,1e-12,8e6", r"row 4 \(and 1 more\) .* comment"),
        (",,,kB\nSurvey\n" + PLAIN, "row 1 .* put its units in the header"),
        (
            PLAIN.replace("2.5e-13", "25e-14").replace("1125000", "1.125 Mbit").replace(",", "\t"),
            "D3: the point in '1.125 Mbit' is read as a decimal",
        ),
    ],
    ids=["users commented out", "units in a title", "a point among tabs"],
)
def test_a_guess_is_reported(table, text, message):
    with pytest.warns(InputWarning, match=message):
        assert load(table(text)) == TWO


def test_a_name_that_starts_like_a_comment(table):
    assert load(table(PLAIN.replace("Zoë", "#1"))).name == ("#1", "b")
    with pytest.warns(InputWarning, match="row 2 starts with #, and is read as a user"):
        assert load(table(PLAIN.replace("Zoë", "#a"))).name == ("#a", "b")
    named = TWO.replace(name=["# a", "#b"])
    save(named, path := table(""))
    assert load(path) == named


def test_a_gain_of_0_db_looks_like_a_placeholder(table):
    with pytest.warns(InputWarning, match="uplink_gain of user 0 is 1, outside"):
        load(table(f"{GAINS}\n0 dB,1e-12"))


def test_a_workbook_with_a_title_a_margin_and_numbers_as_text(workbook):
    rows = [["Survey"], [], [None, *HEADER, "Task size (Mbit)"]]
    rows += [[None, "Zoë", "-120 dB", "2,5e-13", 8], [], [None, "b", 1e-13, 1e-12, 1.125]]
    assert load(workbook(rows)) == TWO


@pytest.mark.parametrize("heading", ["time_weight", "time_weight (%)"])
def test_a_workbook_is_read_as_it_is_shown(workbook, heading):
    rows = [[*HEADER, heading, "task_size", "max_frequency"], [7, 1e-12, 1e-12, 0.25, 4, 2e9]]
    formats = [("D2", "0%"), ("E2", '0.0" MB"'), ("F2", '0.0,,," GHz"')]
    user = load(workbook(rows, formats=formats))
    assert user == Instance(
        name="7",
        uplink_gain=1e-12,
        downlink_gain=1e-12,
        time_weight=0.25,
        task_size=32e6,
        max_frequency=2e9,
    )


def test_a_formula_gives_its_stored_result_or_is_refused(workbook):
    rows = [HEADER[1:], [1e-12, 1e-12], ["=2*A2", "=2*B2"]]
    with pytest.raises(InputError, match=r"A3: .* no stored result"):
        load(workbook(rows))
    calculated = workbook(rows, edit=("</f><v />", "</f><v>2e-12</v>"))
    assert load(calculated).uplink_gain.tolist() == [1e-12, 2e-12]


@pytest.mark.parametrize(
    ("value", "message"),
    [(datetime.date(2024, 5, 1), "a date"), (True, "True"), ("#DIV/0!", "DIV"), (None, "empty")],
)
def test_a_workbook_cell_that_is_no_number(workbook, value, message):
    with pytest.raises(InputError, match=f"C2: downlink_gain .*{message}"):
        load(workbook([HEADER, ["a", 1e-12, value]]))


def test_several_sheets(workbook):
    users = [HEADER, ["a", 1e-12, 1e-12]]
    with pytest.warns(InputWarning, match="only sheet 'Sheet1' is read, not 'Sheet'$"):
        assert load(workbook([["Notes"]], users, [])).name == ("a",)
    with pytest.raises(InputError, match="both hold a table"):
        load(workbook(users, users))


def test_a_workbook_that_understates_its_size_loses_no_row(workbook):
    rows = [HEADER, *[["a", 1e-12, 1e-12]] * 3]
    assert load(workbook(rows, edit=('ref="A1:C4"', 'ref="A1:B2"'))).users == 3


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("<sheetData>", "<sheetData>" + " " * 20_000_000), "unpacks to"),
        (('<row r="2"', '<row r="2000000000"'), "over the limit"),
        (("</sheetData>", ""), "not a readable workbook"),
    ],
    ids=["inflated", "far row", "damaged"],
)
def test_a_monstrous_workbook_is_refused(workbook, edit, message):
    with pytest.raises(InputError, match=message):
        load(workbook([HEADER, ["a", 1e-12, 1e-12]], edit=edit))


def test_empty_cells_in_the_last_column_count_but_are_not_read(workbook):
    formats = [(f"XFD{row}", "0.0") for row in range(1, 3100)]
    rows = [HEADER, ["a", 1e-12, 1e-12]]
    assert load(workbook(rows, formats=formats[:50])).name == ("a",)
    with pytest.raises(InputError, match="counting empty ones"):
        load(workbook(rows, formats=formats))


@pytest.mark.parametrize(
    "text",
    [
        "1e-6,2.5e-6,1e-7\n1e-5,1e-6,1e-8",
        "# by numpy\n  1e-6   2.5e-6 1e-7\n  1e-5 1e-6 1e-8 \n",
        "# u1 u2 u3\n1e-6 2.5e-6 1e-7\n1e-5 1e-6 1e-8",
        "# the gains of three users\n1e-6 2.5e-6 1e-7\n1e-5 1e-6 1e-8",
        "Gains\n\nu1;u2;u3\n1E-6;2,5E-6;1E-7\n1E-5;1E-6;1E-8",
        "2024 survey\n1e-6,2.5e-6,1e-7\n1e-5,1e-6,1e-8",
        "0,1,2\n1e-6,2.5e-6,1e-7\n1e-5,1e-6,1e-8",
        ",0,1,2\n0,1e-6,2.5e-6,1e-7\n1,1e-5,1e-6,1e-8",
        "run,a,b,c\nfirst,1e-6,2.5e-6,1e-7\nsecond,1e-5,1e-6,1e-8",
        "a (dB),b,c_dB\n-60,2.5e-6,-70\n-50,-60 dB,-80",
        "Gains in dB\n-60,2.5e-6 linear,-70\n-50,-60,-80",
    ],
)
def test_matrices(table, text):
    expected = [[1e-6, 2.5e-6, 1e-7], [1e-5, 1e-6, 1e-8]]
    np.testing.assert_allclose(read_gains(table(text)).values, expected, rtol=1e-15)


def test_a_matrix_in_a_workbook_with_its_unit_given(workbook):
    matrix = read_gains(workbook([["a", "b"], [-60, -70]]), "dB")
    np.testing.assert_allclose(matrix.values, [[1e-6, 1e-7]], rtol=1e-15)
    assert (matrix.columns[0], matrix.cell(0, 1)) == (["a", "b"], "cell B2")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1e-6,-60", "B1: .* write dB"),
        ("1e-6,1e-6\n1e-6", "B2: the gain is empty"),
        ("1e-6,,1e-6\n1e-6,1e-6,1e-6", "B1: the gain is empty"),
        ("a,b,c\n1e-6,1e-6,", "C2: the gain is empty"),
        ("1e-6,oops\n1e-6,1e-6", "B1: the gain is 'oops'"),
        ("nan,nan\n1e-6,1e-6", "A1"),
        ("1.4E 13,1.9E 13\n1e-6,1e-6", "A1"),
        ("-60 dBm,-70 dBm\n1e-6,1e-6", "A1"),
        ("1e-6,1e-6\n" * 200 + "1e-6,1e-6,1e-6", "C201: is outside"),
        ("6,8e-13\n5,2e-13", "one gain or two"),
        ("a (dBm),b\n-60,1e-6", "A1: .* unit of power"),
        ("a,b", "no numbers"),
    ],
    ids=lambda value: ascii(value)[-30:],
)
def test_bad_matrices(table, text, message):
    with pytest.raises(InputError, match=f"a.csv: .*{message}"):
        read_channels(table(text), None, None, decibels=False, transpose=False)


@pytest.mark.parametrize("text", ["0,1\n1,1", "a;b\nFALSE;TRUE\nTRUE;TRUE", "0.0 1.0\n1.0 1.0"])
def test_placements_are_not_mistaken_for_a_header_or_for_row_numbers(table, text):
    assert read_placements(table(text)).values.tolist() == [[0, 1], [1, 1]]


def test_a_column_of_notes_beside_a_matrix_is_ignored_aloud(table):
    with pytest.warns(InputWarning, match="C1: this column holds text"):
        matrix = read_gains(table("a,b,remarks\n1e-6,2e-6,indoors\n3e-6,4e-6,"))
    assert matrix.values.tolist() == [[1e-6, 2e-6], [3e-6, 4e-6]]


def test_a_fault_at_the_top_of_a_long_file_is_refused_before_the_rest_is_split(table):
    rest = "1e-12,1e-12\n" * 20_000 + '"a stray quote'
    with pytest.raises(InputError, match="cell A2: uplink_gain is 'x'"):
        load(table(f"{GAINS}\nx,1e-12\n{rest}"))


def test_the_last_row_of_a_long_file_settles_its_first(table):
    rows = ["1e-12;1e-12;8,000", *["1e-12;1e-12;8000"] * 20_000, "1e-12;1e-12;8,000,000.0"]
    assert (
        load(table("\n".join(["uplink_gain;downlink_gain;task_size", *rows]))).task_size[0] == 8e3
    )
