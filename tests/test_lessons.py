"""Every lesson runs, its solutions pass the exercises' checks, and wrong answers do not."""

import base64
import importlib
import re
import shutil
import struct

import cvxpy as cp
import nbformat
import numpy as np
import pyomo.environ as pyo
import pytest
from nbclient import NotebookClient

import edgeplace
from edgeplace.models import Mode, ModeModel
from support import ROOT

FOLDER = ROOT / "docs" / "lessons"
LESSONS = sorted(FOLDER.glob("*.ipynb"))
PAGES = [FOLDER / "README.md", *sorted(FOLDER.glob("solutions/*.md"))]
each_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)

NONSENSE = ["0.123", "'text'", "[[1], [2, 3]]", "{'a': 1}", "object()", "True", "1 / 0"]


def outputs(cells):
    return [output for cell in cells for output in cell.get("outputs", [])]


def printed(cell):
    return "".join(output.get("text", "") for output in cell.outputs)


def verdicts(cell):
    return re.findall(r"^Exercise \d: (correct|not \w+ yet)", printed(cell), re.MULTILINE)


def checking_cells(notebook):
    """The code cell after each one that is tagged as an exercise."""
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    return [code[i + 1] for i, c in enumerate(code) if "exercise" in c.metadata.get("tags", [])]


def prose(path):
    if path.suffix == ".md":
        return path.read_text(encoding="utf-8")
    cells = nbformat.read(path, as_version=4).cells
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")


def solutions_of(lesson):
    page = prose(FOLDER / "solutions" / f"{lesson.stem}.md")
    return re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL)


@each_lesson
def test_the_lesson_runs_and_its_checks_tell_the_solutions_from_nonsense(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    checks = checking_cells(notebook)
    solutions = solutions_of(path)
    assert len(solutions) == len(checks) >= 2
    wrong, answered = [], []
    for solution, check in zip(solutions, checks, strict=True):
        # The cell holds nothing but this call, so it cannot show an expected value.
        name = re.fullmatch(r'check_exercise\("\d+\.\d", (\w+)\)', check.source)[1]
        attempts = [f"{name} = lambda *_: {value}\n{check.source}" for value in NONSENSE]
        wrong.append(nbformat.v4.new_code_cell("\n".join(attempts)))
        answered.append(nbformat.v4.new_code_cell(f"{solution}\n{check.source}"))
    notebook.cells += wrong + answered

    folder = shutil.copytree(FOLDER, tmp_path / "docs" / "lessons")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}}).execute()

    for unanswered, nonsense, solved in zip(checks, wrong, answered, strict=True):
        assert verdicts(unanswered) == ["not answered yet"]
        assert verdicts(nonsense) == ["not right yet"] * len(NONSENSE), printed(nonsense)
        assert "ZeroDivisionError" in printed(nonsense)
        assert verdicts(solved) == ["correct"], printed(solved)
        assert not re.search(r"warning|\bat 0x", printed(solved), re.IGNORECASE), printed(solved)


@each_lesson
def test_the_lesson_is_stored_ready_to_read(path):
    notebook = nbformat.read(path, as_version=4)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1)), "restart the kernel and run all cells"
    stored = outputs(notebook.cells)
    assert not [out for out in stored if out.output_type == "error" or out.get("name") == "stderr"]
    assert "site-packages" not in path.read_text(encoding="utf-8")
    assert "\n## Further reading\n" in prose(path)

    pictures = [out.data["image/png"] for out in stored if "image/png" in out.get("data", {})]
    sizes = [struct.unpack(">II", base64.b64decode(picture)[16:24]) for picture in pictures]
    assert sizes and all(width >= 1000 and height >= 720 for width, height in sizes)


@pytest.mark.parametrize("path", LESSONS + PAGES, ids=lambda path: path.name)
def test_the_links_lead_somewhere(path):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", prose(path))
    assert links and [link for link in links if not (path.parent / link).exists()] == []


def test_the_index_lists_the_lessons_and_their_solutions():
    links = re.findall(r"\]\((.*?)\)", prose(FOLDER / "README.md"))
    assert sorted(int(path.name.partition("-")[0]) for path in LESSONS) == list(range(11))
    for path in LESSONS:
        assert {path.name, f"solutions/{path.stem}.md"} <= set(links)


@pytest.fixture
def helpers(monkeypatch):
    """Imports a module that lies beside the notebooks."""
    monkeypatch.syspath_prepend(FOLDER)
    return importlib.import_module


@pytest.fixture
def judge(helpers, capsys):
    def judge(function, expected):
        checks = helpers("checks")
        with checks.judging("Exercise 1", function, "Look again.") as answer:
            checks.compare(answer(2.0), expected)
        return capsys.readouterr().out

    return judge


@pytest.mark.parametrize(
    ("value", "expected", "said"),
    [
        (None, 1.0, "not answered yet"),
        (1.00001, 1.0, "correct\n<lambda>(2) returned 1.00001"),
        ((1, np.array(2.0)), [1.0, 2.0], "correct"),
        (np.array([[3.0]]), 3.0, "correct"),
        (0.0, 1e-11, "not just by its sign"),
        (2.5, 1.25, "returned 2.5\nThe value is wrong"),
        (1.0, 0.0, "The value is wrong"),
        (-0.7, 0.7, "The sign is wrong.\nHint: Look again."),
        (0.82, 8.2e8, "factor of 1e-09: check the units"),
        (-820.0, 0.82, "The sign is wrong. It is off by a factor of 1000"),
        (0.7 / np.log(2), 0.7, "bits or nats"),
        ([0.3, 5e6], [0.3, 5.0], "entries are [1]. It is off by a factor of 1e+06"),
        ([3.0, 51.0], [0.3, 5.0], "not just by its sign"),
        (1.0, [1.0, 1.0], "should be 2 numbers"),
        (float("nan"), 1.0, "not finite"),
        (10**400, 1.0, "not finite"),
        ("1.0", 1.0, "of the type str"),
        ([[1], [2, 3]], [1, 2], "of the type list"),
        ([1.0, None], [1, 2], "holds None"),
        (1 + 0j, 1.0, "take `.real`"),
        (cp.Variable(2), [1, 2], "`.value`"),
        (2 * cp.Variable(), 1.0, "`.value`"),
        (pyo.Var(), 1.0, "`pyo.value(...)`"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_a_check_says_what_is_wrong(judge, value, expected, said):
    assert said in judge(lambda _: value, expected)


def test_a_check_shows_the_students_exception_and_never_the_expected_value(judge):
    def mistaken(number):
        return np.linalg.inv([[number - 2]])

    said = judge(mistaken, 0.8125)
    assert "in mistaken: return np.linalg.inv([[number - 2]])" in said
    assert "LinAlgError: Singular matrix" in said and said.count("line ") == 1
    assert "8125" not in said + judge(lambda _: 0.5, 0.8125)
    assert "needs your function itself" in judge(0.8125, 0.8125)


def test_a_check_shows_no_line_from_inside_edgeplace(judge):
    def helper():
        return edgeplace.allocate(edgeplace.generate(users=2), [99])

    said = judge(lambda _: helper().cost, 1.0)
    assert re.findall(r"line \d+, in (\S+):", said) == ["<lambda>", "helper"]
    assert "InputError: local names user 99" in said


def test_a_check_that_needs_the_lesson_says_so(helpers, capsys):
    helpers("exercises").check_exercise("4.2", lambda instance, slots: 13.0)
    assert "Run all the cells above" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        (lambda m, j, k: m.local[j] <= m.local[k], "correct"),
        (lambda m, j, k: 1 - m.local[j] + m.local[k] >= 1, "correct"),
        (lambda m, j, k: m.local[j] <= 0, "wrongly excludes"),
        (lambda m, j, k: m.local[k] >= 1, "wrongly excludes"),
        (lambda m, j, k: m.local[j] == m.local[k], "wrongly excludes"),
        (lambda m, j, k: m.local[0] <= m.local[1], "not right yet"),
        (lambda m, j, k: m.local[j] <= m.local[k] + 1, "wrongly allows"),
        (lambda m, j, k: m.local[j] * (1 - m.local[k]) <= 0, "not linear"),
        (lambda m, j, k: m.local[j] < m.local[k] + 1, "strict inequality"),
        (lambda m, j, k: m.local[k] - m.local[j], "one inequality"),
        (lambda m, j, k: pyo.Constraint(expr=m.local[j] <= m.local[k]), "one inequality"),
        (lambda m, j, k: cp.Variable() <= 1, "one inequality"),
    ],
)
def test_a_logical_rule_must_allow_just_the_right_placements(helpers, capsys, rule, said):
    helpers("exercises").check_exercise("4.1", rule)
    assert said in capsys.readouterr().out


def solve_with_highs(m):
    pyo.SolverFactory("highs").solve(m)
    return pyo.value(m.cost)


@pytest.mark.parametrize(
    ("number", "right", "wrong", "said"),
    [
        ("0.1", "kg >= 0,", "", "is negative"),
        ("0.1", "kg <= stock,", "", "in stock"),
        ("0.1", "== 100", "<= 100", "100 kg"),
        ("0.1", "protein @ kg >= 20,", "", "too little protein"),
        ("0.1", "fibre @ kg <= 8,", "", "too much fibre"),
        ("0.1", ">= 20", ">= 21", "another is cheaper"),
        ("0.2", "return max(", "return min(", "not above its chord"),
        ("0.3", "charge >= 0,", "", "more than it holds"),
        ("0.3", "charge <= capacity,", "", "overflows"),
        ("0.3", " made - demand <= power,", "", "too fast"),
        ("0.3", "demand - made <= power,", "", "too fast"),
        ("0.3", "sum_squares", "sum", "another burns less"),
        ("4.4", "capacity[d] *", "1000 *", "value is wrong"),
        ("4.4", "shops, domain=pyo.Binary", "shops, domain=pyo.UnitInterval", "value is wrong"),
        ("9.4", ", allowed=~secret", "", "value is wrong"),
        ("9.4", "<= vouchers", "<= 5", "value is wrong"),
        ("10.2", "t - life < s", "t - life <= s", "value is wrong"),
        ("10.2", "t - life < s", "0 <= s", "value is wrong"),
        (
            "10.2",
            "    tasks =",
            "    m.use = pyo.Constraint(slots, rule=lambda m, t: m.downloads[t] <= m.local[t])\n"
            "    tasks =",
            "value is wrong",
        ),
    ],
)
def test_a_solution_with_one_modelling_error_fails(helpers, capsys, number, right, wrong, said):
    lesson, position = number.split(".")
    solution = solutions_of(next(FOLDER.glob(f"{lesson}-*.ipynb")))[int(position) - 1]
    assert solution.count(right) == 1
    names = {"cp": cp, "np": np, "pyo": pyo, "edgeplace": edgeplace, "solve": solve_with_highs}
    names |= {"Mode": Mode, "ModeModel": ModeModel}
    exec(solution.replace(right, wrong), names)
    helpers("exercises").check_exercise(number, names[re.search(r"def (\w+)", solution)[1]])
    assert said in capsys.readouterr().out
