"""TOML and JSON instances, the limits on every file, and saving."""

import csv
import errno
import json
import os
import stat
import tomllib

import openpyxl
import pytest

import edgeplace
from edgeplace import InputError, InputWarning, Instance, load, save
from edgeplace.files.atomic import replacing
from edgeplace.files.documents import MAX_DEPTH, parse_document, read_json
from edgeplace.files.text import MAX_BYTES
from edgeplace.models.keys import MAX_USERS
from edgeplace.models.tabular import plain
from support import EXPECTED, REFERENCE, ROOT, reference, varied

CELL = ROOT / "examples" / "cell.toml"
GAINS = "[users]\nuplink_gain = [1e-12, 2e-12]\ndownlink_gain = 1e-12\n"
NAMES = ["=1+1", "@x", "-2", "'=a", "'b", 'a "b"; c,', "007", "1,000", "", "# c", "手机 🙂", "$x$"]
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def file(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


def test_the_example_spells_out_the_defaults():
    cell = load(CELL)
    assert cell.uplink_gain[1] == pytest.approx(10**-13.1, rel=1e-14, abs=0)
    assert cell == Instance(
        name=["phone", "camera", "meter"],
        uplink_gain=cell.uplink_gain,
        downlink_gain=cell.downlink_gain,
    )


@pytest.mark.parametrize("name", EXPECTED)
def test_reference_instances_load_without_a_warning(name):
    assert load(REFERENCE / f"{name}.json") == reference(name)


@pytest.mark.parametrize("suffix", [".toml", ".json"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(file, suffix, encoding, newline):
    instance = load(CELL, {"name": ["é", "камера", "电表"]})
    save(instance, path := file(f"a{suffix}", ""))
    text = json.dumps(instance.to_dict(), ensure_ascii=False, indent=1)
    text = path.read_text("utf-8") if suffix == ".toml" else text
    assert load(file(path.name, text.replace("\n", newline).encode(encoding))) == instance


def test_a_code_page_whose_letters_contain_a_backslash_byte(file):
    path = file("a.toml", (GAINS + 'name = ["ソフト", "カメラ表"]').encode("cp932"))
    with pytest.warns(InputWarning, match="code page 932"):
        assert load(path).name == ("ソフト", "カメラ表")


def test_a_record_for_each_user(file):
    users = [{"uplink_gain": gain, "Downlink Gain": "-120 dB"} for gain in (1e-12, 2e-12)]
    assert load(file("a.json", json.dumps({"users": users}))) == load(file("a.toml", GAINS))


def test_no_break_spaces_are_spaces_outside_strings(file):
    assert load(file("a.toml", GAINS + 'name\u00a0=\u00a0"a\u00a0b"')).name == ("a\u00a0b",) * 2


def test_a_setting_supplies_a_missing_key_and_replaces_a_bad_one(file):
    path = file("a.toml", '[users]\nuplink_gain = [1e-12, 2e-12]\ntask_size = "2 MHz"')
    instance = load(path, ["downlink_gain=-120 dB", "task_size=8 Mbit"])
    assert instance == load(file("b.toml", GAINS))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.toml", "[users]\nuplink_gain = 1e-12", "downlink_gain is missing"),
        ("a.toml", GAINS + "task_sise = 1", "did you mean 'task_size'"),
        ("a.toml", GAINS + "program_size = 1e6", "program_size .* under 'system'"),
        ("a.toml", "task_size = 1e6\n" + GAINS, "task_size .* under 'users'"),
        ("a.toml", GAINS + "[sytem]", "did you mean 'system'"),
        ("a.toml", GAINS + "task_size = [1e6, 1e6, 1e6]", "task_size has 3"),
        ("a.toml", GAINS + "task_size = [1e6, nan]", "task_size of user 1 is NaN"),
        ("a.toml", GAINS + 'name = ["a", "b"]\ntask_size = [1e6, "1 W"]', r"user 1 \(b\) is in W"),
        ("a.toml", GAINS + "time_weight = 0", "time is free"),
        ("a.toml", GAINS + "workload = 1e9\ncycles_per_bit = 10", "both given"),
        ("a.toml", GAINS + "task_size = 2020-01-01", "task_size is 2020-01-01"),
        ("a.toml", GAINS + "task_size = 8 Mbit", "line 4.* in quotes"),
        ("a.toml", GAINS + "time_weight = 0,1", "line 4.* in quotes"),
        ("a.toml", GAINS + "task_size = \u201c8 Mbit\u201d", "line 4.* straight quotes"),
        ("a.toml", GAINS + "Uplink_Gain = 1e-12", "uplink_gain is given twice"),
        ("a.toml", GAINS + "task_size = 1" + "0" * 400, "task_size .* inf"),
        ("a.toml", GAINS + "task_size = 1" + "0" * 5000, "not valid TOML"),
        ("a.toml", GAINS + "name = [1, 2]", "name of user 0 is 1"),
        ("a.toml", "users = 3", "users is 3"),
        ("a.toml", "a = " + "[" * 100_000, "nested deeper"),
        ("a.toml", "a" + ".a" * 100_000 + " = 1", "nested deeper"),
        ("a.json", "[" * 100_000, "nested deeper"),
        ("a.json", '{"users": {"uplink_gain": 1, "uplink_gain": 2}}', "given twice"),
        ("a.json", '{"users": {"task_size": null}}', "task_size is null"),
        ("a.json", '{"users": [{"uplink_gain": 1}, {}]}', "only one of users 0 and 1"),
        ("a.json", '{"users": {"uplink_gain": [], "downlink_gain": []}}', "0 users"),
        ("a.json", '{"users": {},}', "no comma after the last"),
        ("a.json", '{"method": "exact", "status": "optimal"}', "not an instance"),
        ("a.json", "[1]", "not an instance"),
        ("a.json", "", "is empty"),
        ("a.json", b"\xff\xfe{\0}", "not valid UTF-16"),
        ("a.csv", b"PK\x03\x04", "is a workbook"),
        ("a.csv", "uplink_gain,downlink_gain\n1,\0", "line 2 has a zero byte"),
        ("a.xlsx", "uplink_gain", "not a readable workbook"),
        ("a.pkl", "x", "unknown extension"),
    ],
    ids=lambda value: ascii(value)[-30:],
)
def test_bad_input_gets_one_message_that_names_the_file(file, name, content, message):
    path = file(name, content)
    with pytest.raises(InputError, match=message) as caught:
        load(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert str(caught.value).count(name) == 1


def test_a_path_that_is_no_file(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        load(tmp_path / "missing.toml")
    with pytest.raises(InputError, match="is a folder"):
        load(tmp_path)


def test_the_nesting_limit_is_exact_and_ignores_strings(file):
    deepest = "[" * MAX_DEPTH + '"[[\\"[["' + "]" * MAX_DEPTH
    assert read_json(file("a.json", deepest)) == json.loads(deepest)
    with pytest.raises(InputError, match="nested deeper"):
        read_json(file("a.json", f"[{deepest}]"))
    noise = "[." * 100
    assert load(file("a.toml", f"{GAINS}name = '''{noise}''' # {noise}")).name == (noise, noise)


def test_too_large_a_file_is_refused_unread(file):
    os.truncate(path := file("a.json", "{"), MAX_BYTES + 1)
    with pytest.raises(InputError, match="over the limit"):
        load(path)


@pytest.mark.parametrize(
    ("name", "start", "user", "end"),
    [
        ("a.toml", "[users]\nuplink_gain = [", "x,", "]"),
        ("a.json", '{"users": {"uplink_gain": [', "x,", "]}}"),
        ("a.csv", "uplink_gain\n", "x\n", ""),
        ("a.toml", "", "[[users]]\nx\n", ""),
        ("a.json", '{"users": [', "{x},", "]}"),
    ],
)
def test_too_many_users_are_refused_before_any_is_parsed(file, name, start, user, end):
    with pytest.raises(InputError, match="limit of 2,000,000"):
        load(file(name, start + user * (MAX_USERS + 1) + end))


@pytest.mark.parametrize("suffix", [".toml", ".json", ".csv", ".tsv", ".xlsx", ".mat", ".npz"])
def test_a_saved_instance_loads_back_exactly(tmp_path, suffix):
    named = varied(0, len(NAMES)).replace(name=NAMES)
    for instance in (named, reference("every-field-differs"), reference("one-user")):
        save(instance, path := tmp_path / "new" / f"a{suffix}")
        assert load(path) == instance


@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_documents_keep_any_name(tmp_path, suffix):
    instance = load(CELL, {"name": [" a\n\r\0", "\x1b[31m\x7f\\", '"""\u2028']})
    save(instance, path := tmp_path / f"a{suffix}")
    assert load(path) == instance


def test_a_table_says_when_it_changes_a_name(tmp_path):
    with pytest.warns(InputWarning, match="names"):
        save(load(CELL, {"name": ["a\0", " b", "c"]}), tmp_path / "a.xlsx")
    assert load(tmp_path / "a.xlsx").name == ("a\\x00", "b", "c")


def test_no_name_becomes_a_formula(tmp_path):
    result = edgeplace.allocate(varied(0, len(NAMES)).replace(name=NAMES), "none")
    with pytest.warns(InputWarning, match="multipliers"):
        for suffix in ("csv", "xlsx"):
            save(result, tmp_path / f"a.{suffix}")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig") as table:
        rows = list(csv.DictReader(table))
    assert [row["name"] for row in rows[:3]] == ["'=1+1", "'@x", "'-2"]
    assert [float(row["time"]) for row in rows] == result.time.tolist()
    assert float(rows[-1]["cost"]) == result.cost
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_result_is_saved_as_its_json_but_not_as_toml(tmp_path):
    result = edgeplace.solve(load(CELL), "all-edge")
    save(result, tmp_path / "a.json")
    assert read_json(tmp_path / "a.json") == result.to_dict()
    with pytest.raises(InputError, match=r"use \.json"):
        save(result, tmp_path / "a.toml")


def test_a_failed_write_leaves_the_old_file_and_names_it(file, tmp_path):
    path = file("a.json", "old")
    with pytest.raises(OSError, match=r"a\.json") as caught, replacing(path) as temporary:
        temporary.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert caught.value.errno == errno.ENOSPC
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_replacing_keeps_permissions_and_links(file, tmp_path):
    ordinary, private, link = file("a", ""), file("b", ""), tmp_path / "link"
    private.chmod(0o600)
    link.symlink_to(private)
    for path in (tmp_path / "new", link):
        with replacing(path) as temporary:
            temporary.write_text("new")
    assert (tmp_path / "new").stat().st_mode == ordinary.stat().st_mode
    assert (private.read_text(), stat.S_IMODE(private.stat().st_mode)) == ("new", 0o600)


def test_an_unwritable_path_is_bad_input(file, tmp_path):
    for path in (tmp_path, file("a", "") / "b.json", tmp_path / ("x" * 300)):
        with pytest.raises(InputError, match="cannot be written"), replacing(path):
            pytest.fail("nothing can be written here")


@pytest.mark.parametrize(
    "last", ["", "1e6,", "1_000_000", "+1e6", '"1 Mbit"', "1e6 # c", "01", ","]
)
def test_a_long_toml_list_is_read_as_the_standard_library_reads_it(file, last):
    numbers = "1e6, 2000000,\n" * 100
    text = f"name = '''= [{numbers}]'''\ntask_size = [{numbers}{last}\n] # = [{'1,' * 600}]"
    try:
        expected = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        with pytest.raises(InputError, match="line 202"):
            parse_document(file("a.toml", text))
    else:
        assert plain(parse_document(file("a.toml", text))) == expected
