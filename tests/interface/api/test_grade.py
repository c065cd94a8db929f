import json

import numpy as np
import pytest
from scipy.io import savemat

import edgeplace
from edgeplace import InputError, InputWarning, Instance
from support import REFERENCE, reference, varied

FILE = REFERENCE / "greedy-misses.json"
INSTANCE = reference("greedy-misses")
KEYS = ("local", "bandwidth_share", "edge_frequency", "local_frequency")


def answer_of(result):
    return {key: getattr(result, key).tolist() for key in KEYS}


@pytest.fixture(scope="module")
def best():
    edgeplace.solve(INSTANCE)  # or a first run would report its compiling on standard error
    return edgeplace.solve(INSTANCE, "exhaustive")


@pytest.fixture
def graded(cli, tmp_path):
    def run(answer, *options, file=FILE):
        path = tmp_path / "answer.json"
        path.write_text(answer if isinstance(answer, str) else json.dumps(answer))
        return cli("grade", file, path, *options)

    return run


def test_the_output_of_solve_is_an_answer(cli, graded, best):
    run = graded(cli("solve", FILE, "--method", "greedy", "--json").out, "--json")
    gap = edgeplace.solve(INSTANCE, "greedy").cost / best.cost - 1
    assert (run.status, run.err, run.json["feasible"]) == (0, "", True)
    assert gap > 1e-3
    assert run.json["gap"] == pytest.approx(gap) == run.json["placement_gap"]
    assert run.json["allocation_gap"] < 1e-14


def test_the_gap_splits_into_placement_and_allocation(graded, best):
    users = INSTANCE.users
    rate = 2e6 / users * np.log2(1 + 0.1 * INSTANCE.uplink_gain * users / 2e6 / 10**-20.4)
    cost = (0.19 * INSTANCE.task_size / rate + 0.1 * INSTANCE.workload * users / 20e9).sum()
    all_edge = edgeplace.solve(INSTANCE, "all-edge").cost
    answer = {
        "local": [False] * users,
        "bandwidth_share": [1 / users] * users,
        "edge_frequency": [20e9 / users] * users,
        "cost": 0.001,
    }
    grade = graded(answer, "--json").json
    assert grade["cost"] == pytest.approx(cost, rel=1e-12)
    assert grade["gap"] == pytest.approx(cost / best.cost - 1)
    assert grade["placement_gap"] == pytest.approx(all_edge / best.cost - 1)
    assert grade["allocation_gap"] == pytest.approx((cost - all_edge) / best.cost)
    assert "gives its cost as 0.001" in graded(answer).out


@pytest.mark.parametrize(
    "form",
    [
        lambda local: {"local": local.tolist()},
        lambda local: {"local": (local * 1).tolist()},
        lambda local: {"local": (local * 1.0).tolist(), "bandwidth_share": None},
        lambda local: {" Local": local[:, None].tolist()},
        lambda local: {"local": [local.tolist()]},
        lambda local: local.tolist(),
    ],
)
def test_a_placement_alone_gets_its_best_allocation(graded, best, form):
    run = graded(form(best.local), "--json")
    assert (run.status, run.err, run.json["allocation_given"]) == (0, "", False)
    assert run.json["cost"] == pytest.approx(best.cost, rel=1e-12)
    assert run.json["gap"] == run.json["allocation_gap"] == 0


def test_user_numbers_are_read_but_not_silently(graded, best):
    run = graded({"local": np.flatnonzero(best.local).tolist()}, "--json")
    assert run.json["gap"] == 0
    assert "counted from 0" in run.err


def test_an_allocation_under_other_names_is_not_passed_over_silently(best):
    with pytest.warns(InputWarning, match="only the placement is graded.*'fc'"):
        edgeplace.grade(INSTANCE, {"local": best.local, "fc": best.edge_frequency})


@pytest.mark.parametrize("digits", [15, 8, 6])
def test_matlab_columns_nulls_and_rounded_digits(graded, best, digits):
    answer = {
        key: [[float(f"{value:.{digits}g}") or None] for value in values]
        for key, values in answer_of(best).items()
    }
    answer["bandwidthShare"] = answer.pop("bandwidth_share")
    grade = graded(answer | {"local": (best.local * 1).tolist()}, "--json").json
    assert grade["feasible"]
    assert grade["allocation_given"]
    assert 0 <= grade["gap"] < 10.0 ** (1 - digits)


@pytest.mark.parametrize(
    ("text", "local"),
    [
        ('{"local":0,"bandwidth_share":1,"edge_frequency":2E+10,"local_frequency":[]}', False),
        ('{"local":true,"bandwidth_share":0,"edge_frequency":null,"local_frequency":7e8}', True),
        ('{"local":[0]}', False),
        ('{"local":1}', True),
    ],
)
def test_matlab_writes_one_user_as_scalars(graded, text, local):
    run = graded(text, "--json", file=REFERENCE / "one-user.json")
    assert (run.status, run.err, run.json["local"]) == (0, "", [local])


@pytest.mark.parametrize("nest", [lambda answer: answer, lambda answer: {"answer": answer}])
def test_a_mat_file_holds_variables_or_one_struct(cli, tmp_path, best, nest):
    answer = answer_of(best) | {"bandwidth_share": best.bandwidth_share / 2, "method": "mine"}
    savemat(tmp_path / "answer.mat", nest(answer), oned_as="column")
    grade = cli("grade", FILE, tmp_path / "answer.mat", "--json").json
    assert grade["gap"] == edgeplace.grade(INSTANCE, answer).allocation_gap > 0.1


@pytest.mark.parametrize("suffix", [".json", ".mat", ".npz"])
def test_a_saved_result_is_an_answer(tmp_path, best, suffix):
    edgeplace.save(best, tmp_path / f"result{suffix}")
    grade = edgeplace.grade(INSTANCE, tmp_path / f"result{suffix}")
    assert (grade.allocation_given, grade.gap < 1e-14) == (True, True)


def test_an_npy_file_holds_a_placement_or_records(cli, tmp_path, best):
    records = np.rec.fromarrays([getattr(best, key) for key in KEYS], names=KEYS)
    for answer, allocated in (
        (best.local, False),
        (1.0 * best.local[:, None], False),
        (records, True),
    ):
        np.save(tmp_path / "answer.npy", answer)
        grade = cli("grade", FILE, tmp_path / "answer.npy", "--json").json
        assert grade["gap"] < 1e-14
        assert grade["allocation_given"] == allocated


@pytest.mark.filterwarnings("ignore:the index of local can be read in two ways")
def test_a_data_frame_is_an_answer_in_any_order_of_its_rows(best):
    frame = best.to_frame()
    assert edgeplace.grade(INSTANCE, frame).allocation_given
    assert edgeplace.grade(INSTANCE, frame["local"].astype("boolean")).gap == 0
    for shuffled in (frame[::-1], frame["local"][::-1]):
        grade = edgeplace.grade(INSTANCE, shuffled)
        assert grade.gap < 1e-14
        assert grade.local.tolist() == best.local.tolist() != best.local.tolist()[::-1]


def test_an_excess_within_the_tolerance_cannot_beat_the_optimum(graded, best):
    answer = answer_of(best) | {"bandwidth_share": (best.bandwidth_share * 1.001).tolist()}
    strict = graded(answer)
    assert strict.status == 1
    assert "rounding" in strict.out
    lenient = graded(answer, "--tolerance", "0.01", "--json")
    assert lenient.status == 0
    assert lenient.json["cost"] == pytest.approx(best.cost, rel=1e-13)


@pytest.mark.parametrize(
    ("key", "of_local", "value", "constraint"),
    [
        ("bandwidth_share", False, 0.9, "bandwidth budget (12b)"),
        ("bandwidth_share", False, np.inf, "bandwidth budget (12b)"),
        ("bandwidth_share", True, 0.1, "bandwidth budget (12b)"),
        ("bandwidth_share", False, -0.1, "positive bandwidth share (12e)"),
        ("bandwidth_share", False, 0, "positive bandwidth share (12e)"),
        ("bandwidth_share", False, None, "positive bandwidth share (12e)"),
        ("edge_frequency", False, 2e10, "edge CPU budget (12c)"),
        ("edge_frequency", False, np.nan, "positive edge frequency (12e)"),
        ("edge_frequency", False, 1e-320, "finite time (10)"),
        ("local_frequency", True, 1.1e9, "local frequency cap (12d)"),
        ("local_frequency", True, 0, "positive local frequency (12d)"),
    ],
)
def test_an_infeasible_answer_exits_1_and_names_the_constraint(
    graded, best, key, of_local, value, constraint
):
    answer = answer_of(best)
    answer[key][answer["local"].index(of_local)] = value
    run = graded(answer)
    assert run.status == 1
    assert constraint in run.out
    grade = graded(answer, "--json").json
    assert (grade["feasible"], grade["cost"], grade["gap"]) == (False, None, None)
    assert [constraint in found["constraint"] for found in grade["violations"]] == [True]


def test_frequencies_in_gigahertz_get_a_hint(best):
    grade = edgeplace.grade(INSTANCE, vars(best) | {"edge_frequency": best.edge_frequency / 1e9})
    assert grade.gap > 1e6
    assert any("GHz" in note for note in grade.notes)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"local": None}, "local is missing"),
        ({"local": [True, False]}, "2 booleans"),
        ({"local": [1, 0, 0]}, "of length 3"),
        ({"local": [3, 10]}, "from 0 to 9"),
        ({"local": [0.5] * 10}, "0.5 at position 0"),
        ({"local": [None] * 10}, "None at position 0"),
        ({"local": [np.nan] * 10}, "nan at position 0"),
        ({"local": ["false"] * 10}, "'false' at position 0"),
        ({"local": [10**400]}, "at position 0"),
        ({"local": {"0": True}}, "give a list"),
        ({"local": [[1, 0], [1]]}, "position 0"),
        ({"LOCAL": []}, "twice"),
        ({"edge_frequency": None}, "edge_frequency is missing"),
        ({"edge_frequency": [1e9]}, "has length 1"),
        ({"edge_frequency": ["2 GHz"] * 10}, "user 0 is '2 GHz'"),
        ({"edge_frequency": [True] * 10}, "user 0 is True"),
        ({"edge_frequency": [10**400] * 10}, "real number"),
        ({"edge_frequency": [[1e9] * 5] * 2}, "shape (2, 5)"),
        ({"status": "failed", "local": []}, "no answer"),
    ],
)
def test_a_malformed_answer_exits_2_with_one_message(graded, best, change, words):
    run = graded(answer_of(best) | change, "--json")
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert "answer.json" in run.err
    assert words in run.err


@pytest.mark.parametrize("text", ["", "{", "null", '"best"', "[{}]"])
def test_a_file_without_an_answer_exits_2(graded, text):
    run = graded(text)
    assert run.status == 2
    assert "answer.json" in run.err


def test_a_misspelt_key_is_refused(best):
    with pytest.raises(InputError, match="did you mean 'bandwidth_share'"):
        edgeplace.grade(INSTANCE, {"local": best.local, "bandwith_shares": best.bandwidth_share})


def test_users_in_another_order_are_matched_by_name():
    instance = Instance(name=["a", "b"], uplink_gain=[1e-12, 1e-13], downlink_gain=1e-12)
    other = edgeplace.solve(instance.select([1, 0]))
    for answer in (other, other.to_dict(), other.to_frame(), other.to_frame().set_index("name")):
        grade = edgeplace.grade(instance, answer)
        assert grade.allocation_given
        assert grade.gap < 1e-12
    with pytest.raises(InputError, match="unknown user 'c'"):
        edgeplace.grade(instance, other.to_dict() | {"name": ["b", "c"]})


def test_settings_apply_to_the_instance(graded):
    run = graded({"local": [0] * 10}, "--set", "program_size=1e12", "--json")
    assert run.json["gap"] == 0


@pytest.mark.parametrize("seed", range(20))
def test_no_answer_beats_the_optimum_and_the_parts_add_up(seed):
    instance, rng = varied(seed, 6), np.random.default_rng(seed)
    local = rng.random(6) < 0.4
    answer = vars(edgeplace.allocate(instance, local))
    grade = edgeplace.grade(
        instance, answer | {key: answer[key] * rng.random(6) for key in KEYS[1:]}
    )
    optimum = edgeplace.solve(instance, "exhaustive").cost
    assert grade.placement_gap >= 0 < grade.allocation_gap
    assert grade.placement_gap + grade.allocation_gap == pytest.approx(grade.cost / optimum - 1)


def test_a_data_set_takes_a_matrix_of_predictions(cli, tmp_path):
    labels, predictions = tmp_path / "labels.npz", tmp_path / "predictions.npy"
    assert cli("label", "--users", 3, "--count", 4, "--workers", 1, "--out", labels).status == 0
    np.save(predictions, np.zeros((4, 3), bool))
    run = cli("grade", labels, predictions, "--json")
    assert run.status == 0
    assert run.json == edgeplace.grade_dataset(labels, predictions).to_dict()
    assert cli("grade", labels, predictions, "--set", "program_size=1").status == 2
