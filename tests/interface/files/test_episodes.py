"""Episodes and `has_program`, in every format, and the answers and results that go with them."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import edgeplace
from edgeplace import Episode, InputError, InputWarning, Instance, Network, load, save
from edgeplace.files.answers import read_answer

pytestmark = pytest.mark.filterwarnings("error::edgeplace.InputWarning")

FORMATS = ["toml", "json", "csv", "tsv", "xlsx", "mat", "npz", "parquet"]
SLOTS = {
    "uplink_gain": [[7e-13, 2e-13, 9e-13], [1e-13, 8e-13, 4e-13]],
    "downlink_gain": [[5e-13, 3e-13, 2e-12], [1e-13, 9e-13, 3e-13]],
    "task_size": [[8e6, 0, 6e6], [8e6, 4e6, 9e6]],
}
USERS = {
    "name": ["c", "a", "b"],
    "time_weight": [0.1, 0.1, 0.3],
    "has_program": [False, True, False],
}
EPISODE = Episode(**SLOTS, **USERS, program_size=64e6)
LONG = EPISODE.to_frame()[["slot", "user", *SLOTS, *USERS]].assign(program_size=64e6)
LONG.attrs.clear()
LOCAL = [[True, False, False], [False, True, True]]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("suffix", FORMATS)
def test_what_is_saved_loads_back_exactly(suffix):
    shapes = [(1, 1), (1, 3), (3, 1), (2, 2)]
    drawn = [edgeplace.generate(users, slots=slots) for slots, users in shapes]
    own_work = EPISODE.replace(workload=np.array(SLOTS["task_size"]) * 7, name=["x", "=1", "Total"])
    holders = [
        Instance(uplink_gain=[1e-12, 2e-12], has_program=True),
        Instance(uplink_gain=1e-12, downlink_gain=[0, 1e-12], has_program=[True, False]),
        Network(uplink_gain=[[1e-12, 2e-12]], has_program=True, deadline=np.inf),
    ]
    for problem in (EPISODE, own_work, *drawn, *holders):
        save(problem, f"a.{suffix}")
        assert load(f"a.{suffix}") == problem


@pytest.mark.parametrize("suffix", ["toml", "csv", "mat", "npz"])
def test_stored_files_keep_opening(suffix):
    assert load(Path(__file__).parent / "stored" / f"episode.{suffix}") == EPISODE


def frames():
    named = {key: pd.DataFrame(rows, columns=USERS["name"]) for key, rows in SLOTS.items()}
    return {key: frame[::-1].sort_index(axis=1) for key, frame in named.items()}


BY_NAME = LONG[["slot", "name", *SLOTS]].rename(columns={"name": "user"})
SIZE = {"program_size": "64 Mbit"}
FORMS = {
    "itself": EPISODE,
    "its frame": EPISODE.to_frame(),
    "shuffled": LONG.sample(frac=1, random_state=1),
    "from 1": LONG.assign(slot=LONG.slot + 1, user=LONG.user + 1)[::-1],
    "in the index": LONG.set_index(["slot", "user"]),
    "only names": LONG.drop(columns="user"),
    "columns": LONG.to_dict("list"),
    "records": LONG.to_dict("records"),
    "no sections": SLOTS | USERS | SIZE,
    "a record for each slot": {
        "slots": [{"slot": t} | {key: rows[t] for key, rows in SLOTS.items()} for t in (1, 0)],
        "users": USERS,
        **SIZE,
    },
    "frames": {"slots": frames(), "users": pd.DataFrame(USERS), **SIZE},
    "two tables": {"slots": BY_NAME[::-1], "users": pd.DataFrame(USERS), **SIZE},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_episode(form):
    assert load(FORMS[form]) == EPISODE


@pytest.mark.parametrize("sheets", [{"slots": BY_NAME[::-1]}, frames()], ids=["rows", "matrices"])
def test_a_workbook_with_a_sheet_of_users(sheets):
    with pd.ExcelWriter("a.xlsx") as book:
        pd.DataFrame(USERS).to_excel(book, sheet_name="users", index=False)
        for title, frame in sheets.items():
            frame.to_excel(book, sheet_name=title, index=title != "slots")
    assert load("a.xlsx", SIZE) == EPISODE


@pytest.mark.parametrize("first", [0, 1, 101])
def test_a_table_of_users_is_joined_by_its_column_user(first):
    slots = LONG[["slot", *SLOTS]].assign(user=LONG.user + first)
    users = pd.DataFrame({"user": np.array([2, 0, 1]) + first, "time_weight": [0.3, 0.1, 0.2]})
    assert load({"slots": slots, "users": users}).time_weight.tolist() == [0.1, 0.2, 0.3]


@pytest.mark.parametrize("form", ["frame", "records", "csv", "from R", "xlsx", "parquet"])
@pytest.mark.parametrize("unit", ["linear", "dB"])
def test_the_gains_of_a_user_without_a_task_may_be_blank(form, unit):
    def source(blank):
        gain = 1e-12 if unit == "linear" else -120.0
        values = {f"uplink_gain ({unit})": gain, f"downlink_gain ({unit})": gain, "workload": 1e9}
        frame = LONG[["slot", "user", "task_size"]].assign(**values)
        frame.loc[blank, list(values)] = np.nan
        if form in ("frame", "records"):
            return frame if form == "frame" else frame.replace(np.nan, None).to_dict("records")
        if form == "xlsx":
            frame.to_excel(path := "a.xlsx", index=False)
        elif form == "parquet":
            frame.to_parquet(path := "a.parquet")
        else:
            frame.to_csv(path := "a.csv", index=False, na_rep="NA" * (form == "from R"))
        return path

    episode = load(source(blank=1))
    assert np.array_equal(episode.uplink_gain, 1e-12 * EPISODE.active)
    assert np.array_equal(episode.downlink_gain, 1e-12 * EPISODE.active)
    assert np.array_equal(episode.workload, 1e9 * EPISODE.active)
    with pytest.raises(InputError, match="cell D4: uplink_gain"):
        load(source(blank=2))


def test_settings_reach_the_slots():
    settings = ["task_size=[[1, 0, 2], [3, 4, 0]] Mbit", "has_program=no", "uplink_gain=-120 dB"]
    tasks = [[1e6, 0, 2e6], [3e6, 4e6, 0]]
    changed = EPISODE.replace(task_size=tasks, has_program=False, uplink_gain=1e-12)
    assert load(LONG, settings) == load(EPISODE, settings) == changed


def with_slots(**changes):
    return {"users": USERS, "slots": SLOTS | changes}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (LONG.drop(4), "slot 1 has no row for user 1"),
        (LONG.assign(slot=LONG.slot * 2), "slot 1 has no row for user 0"),
        (pd.concat([LONG, LONG[4:5]]), "row 8: slot 1 has user 1 twice, here and in row 6"),
        (LONG.replace(4e6, -4e6), r"cell E6: task_size of user 1 \(a\) in slot 1 is -4"),
        (LONG.replace(4e6, -4e6).assign(slot=LONG.slot + 1), r"E6 \(slot 2 there"),
        (LONG.astype(object).replace(4e6, "n/a"), "cell E6: task_size .* user 1 in slot 1"),
        (LONG.assign(slot=LONG.slot / 2), "cell A5: slot is 0.5"),
        (LONG.assign(time_weight=np.arange(1, 7) / 10), "G5: time_weight differs from cell G2"),
        (LONG.assign(deadline=5), "an episode has no deadlines"),
        (LONG.rename(columns={key: f"{key}_0" for key in SLOTS if "gain" in key}), "be a network"),
        (with_slots(task_size=[[8e6] * 3, [8e6] * 2]), "task_size of slot . has . values, not"),
        (with_slots(task_size=[[8e6] * 3, [8e6, -1, 0]]), r"user 1 \(a\) in slot 1 is -1"),
        (with_slots(task_size=[[8e6] * 3, [8e6, "1 W", 0]]), r"user 1 \(a\) in slot 1 is in W"),
        (with_slots(task_size=[8e6] * 3), "give a row for each slot"),
        (with_slots(time_weight=0.1), "put it under 'users'"),
        (with_slots() | {"access_points": {"edge_capacity": [1e9, 2e9]}}, "be a network"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_episode_names_the_slot(data, message):
    with pytest.raises(InputError, match=message):
        load(data)


@pytest.mark.parametrize("words", [("true", "false"), ("TRUE", "False"), ("1", "0"), ("Yes", "no")])
def test_has_program_as_people_write_it(words):
    cell = Instance(uplink_gain=1e-12, downlink_gain=1e-12, has_program=[True, False])
    rows = "".join(f"\n1e-12,1e-12,{word}" for word in words)
    Path("a.csv").write_text(f"uplink_gain,downlink_gain,Has program{rows}")
    assert load("a.csv") == load(cell.to_dict() | {"users": pd.read_csv("a.csv")}) == cell
    assert load(cell.replace(has_program=False), [f"has_program={','.join(words)}"]) == cell
    assert load({"uplink_gain": 1e-12, "has_program": words[0]}).has_program.all()
    assert edgeplace.generate(2, has_program=words).has_program.tolist() == [True, False]


@pytest.mark.parametrize("word", ["2", "maybe", ""])
def test_has_program_is_true_or_false(word):
    Path("a.csv").write_text(f"uplink_gain,has_program\n1e-12,true\n1e-12,{word}")
    with pytest.raises(InputError, match=r"B3: has_program .*give true or false"):
        load("a.csv")


def test_only_those_who_have_the_program_need_no_downlink():
    with pytest.raises(InputError, match="downlink_gain is missing"):
        load({"uplink_gain": 1e-12, "has_program": [True, False]})


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx", "mat", "npz"])
def test_the_result_of_an_episode_is_an_answer(suffix):
    for episode in (EPISODE, edgeplace.generate(1, slots=2), edgeplace.generate(2, slots=1)):
        result = edgeplace.allocate(episode, np.array(LOCAL)[: episode.slots, : episode.users])
        with warnings.catch_warnings(action="ignore"):  # a table leaves out the multipliers
            save(result, f"a.{suffix}")
        grade = edgeplace.grade(episode, f"a.{suffix}")
        assert grade.allocation_given
        assert grade.cost == pytest.approx(result.cost, rel=1e-12)


WIDE = pd.DataFrame(LOCAL, columns=USERS["name"])
PAIRS = LONG[["slot", "user", "name"]].assign(local=np.ravel(LOCAL))[::-1]
ANSWERS = {
    "a bare matrix": (WIDE.astype(int), {"header": False, "index": False}),
    "numbered": (WIDE.set_axis(range(3), axis=1).astype(int), {"index": False}),
    "names in another order": (WIDE[::-1].sort_index(axis=1), {}),
    "slot and user": (PAIRS.drop(columns="name"), {"index": False}),
    "slot and name": (PAIRS.drop(columns="user"), {"index": False}),
}


@pytest.mark.parametrize("form", ANSWERS)
def test_an_answer_has_a_row_for_each_slot_or_for_each_slot_and_user(form):
    frame, options = ANSWERS[form]
    frame.to_csv("a.csv", **options)
    for source in (Path("a.csv"), frame):
        answer = read_answer(source, EPISODE)
        assert np.array_equal(answer["local"] if isinstance(answer, dict) else answer, LOCAL)


def test_the_rows_of_an_answer_follow_the_users():
    cell = EPISODE.slot(1)
    frame = pd.DataFrame({"name": cell.name, "local": [True, False, False]})
    by_number = frame[["local"]].assign(user=[1, 2, 3])[::-1].reset_index(drop=True)
    for table in (frame[::-1], frame[["local"]][::-1], frame.set_index("name")[::-1], by_number):
        table.to_csv("a.csv")
        for source in (Path("a.csv"), table):
            assert read_answer(source, cell)["local"] == [True, False, False]
    shuffled = load(cell.replace(name=None).to_frame().set_axis([1, 2, 0]))
    with pytest.raises(InputError, match="the users' numbers, or the labels"):
        read_answer(frame[["local"]][::-1], shuffled)
    with pytest.raises(InputError, match="unknown user 'd'"):
        read_answer(frame.assign(name=["a", "c", "d"]), cell)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx", "mat", "npz"])
def test_the_result_of_a_model_of_modes_is_an_answer(suffix):
    cp = pytest.importorskip("cvxpy")
    work, wait = cp.Variable(3, name="work"), cp.Variable(name="wait", bounds=[1, 2])
    modes = {
        "local": edgeplace.models.Mode(cp.square(work - 1) + wait + np.array([0, 5, 0])),
        "far away": edgeplace.models.Mode(np.full(3, 3.0)),
    }
    model = edgeplace.models.ModeModel(modes)
    result = edgeplace.allocate(model, ["local", "far away", "local"])
    save(result, f"a.{suffix}")
    answer = read_answer(Path(f"a.{suffix}"), model)
    values = answer.get("values", answer)
    assert list(answer["mode"]) == result.mode
    assert (values["work"], values["wait"]) == (
        result.values["work"].tolist(),
        result.values["wait"],
    )
    Path("b.csv").write_text("local\nfar away\nlocal\n")
    assert read_answer(Path("b.csv"), model) == result.mode


@pytest.mark.parametrize("more", [{}, {"user": [0, 1]}])
def test_a_slot_for_each_user_is_no_episode(more):
    gains = {"uplink_gain": [1e-12] * 2, "downlink_gain": 1e-12}
    with pytest.warns(InputWarning, match="is ignored"):
        assert load(pd.DataFrame({"slot": [1, 2]} | more | gains)) == Instance(**gains)
