"""Every lesson runs with its exercises open, and its solutions pass the exercises' checks."""

import re
import runpy
import shutil

import nbformat
import pytest
from nbclient import NotebookClient

from support import ROOT

FOLDER = ROOT / "docs" / "lessons"
LESSONS = sorted(FOLDER.glob("*.ipynb"))
each_lesson = pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)


def outputs(cells):
    return [output for cell in cells for output in cell.get("outputs", [])]


def verdicts(cell):
    printed = "".join(output.get("text", "") for output in cell.outputs)
    return set(re.findall(r"^Exercise \w+: (.*)", printed, re.MULTILINE))


def checking_cells(notebook):
    """The code cell after each one that is tagged as an exercise."""
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    return [code[i + 1] for i, c in enumerate(code) if "exercise" in c.metadata.get("tags", [])]


@each_lesson
def test_the_lesson_runs_and_its_solutions_are_correct(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    checks = checking_cells(notebook)
    page = (FOLDER / "solutions" / f"{path.stem}.md").read_text(encoding="utf-8")
    solutions = re.findall(r"^```python\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    assert len(solutions) == len(checks) >= 2
    answered = [
        nbformat.v4.new_code_cell(f"{solution}\n{check.source}")
        for solution, check in zip(solutions, checks, strict=True)
    ]
    notebook.cells += answered

    shutil.copy(FOLDER / "checks.py", tmp_path)
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()

    assert [verdicts(cell) for cell in checks] == [{"not answered yet"}] * len(checks)
    assert [verdicts(cell) for cell in answered] == [{"correct"}] * len(checks)


@each_lesson
def test_the_lesson_is_stored_ready_to_read(path):
    notebook = nbformat.read(path, as_version=4)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1)), "restart the kernel and run all cells"
    stored = outputs(notebook.cells)
    assert any("image/png" in output.get("data", {}) for output in stored)
    assert not [out for out in stored if out.output_type == "error" or out.get("name") == "stderr"]
    assert "site-packages" not in path.read_text(encoding="utf-8")


def test_the_index_lists_six_lessons_and_their_solutions():
    links = re.findall(r"\]\((.*?)\)", (FOLDER / "README.md").read_text(encoding="utf-8"))
    assert len(LESSONS) == 6
    for path in LESSONS:
        assert {path.name, f"solutions/{path.stem}.md"} <= set(links)


@pytest.mark.parametrize(
    ("got", "expected", "verdict"),
    [
        (None, 1.0, "not answered yet"),
        (1.00001, 1.0, "correct"),
        ([1, 2], [1.0, 2.0], "correct"),
        ("failed", "failed", "correct"),
        (0.0, 1e-11, "not right yet. Look again."),
        (1.0, [1.0, 1.0], "not right yet. Look again."),
        (float("nan"), 1.0, "not right yet. Look again."),
        ("one", 1.0, "not right yet. Look again."),
        ([[1], [2, 3]], [1, 2], "not right yet. Look again."),
        ([True, False], [True, True], "not right yet. Look again."),
    ],
)
def test_a_check_tells_right_from_wrong(got, expected, verdict, capsys):
    check = runpy.run_path(str(FOLDER / "checks.py"))["check"]
    check("Exercise 1", got, expected, hint="Look again.")
    assert capsys.readouterr().out == f"Exercise 1: {verdict}\n"
