"""Run the examples of the README and the manual, and follow their links.

The `python` and `sh` blocks of a page are run in order, beside a copy of examples/. A `console`
block, which installs something or takes long, is not.
"""

import html
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from edgeplace.solvers.catalogue import METHODS
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def run(command, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "COLUMNS": "80"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "(?:sh|python)")], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    script = "import subprocess\n"
    for language, code in blocks(page, "(sh|python)"):
        shell = ["bash", "-euo", "pipefail", "-c", code]
        script += code if language == "python" else f"subprocess.run({shell!r}, check=True)\n"
    run([sys.executable, "-c", script], tmp_path)


def test_the_readme_shows_the_real_output_of_check(cli, tmp_path):
    """All but the solvers' last digits, and ECOS, which not every Python has."""

    def essence(text):
        text = re.sub(r"\d(\.\d)?e[-+]\d+|(?<=\.\d{3})\d+|─", "", text)
        return [line.split() for line in text.splitlines() if "ecos" not in line.lower()]

    cli("generate", "--users", 10, "--seed", 1, "--out", tmp_path / "demo.toml")
    assert essence(cli("check", tmp_path / "demo.toml").out) == essence(blocks(PAGES[0], "text")[0])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
    assert page == PAGES[0] or f"docs/{page.name}" in PAGES[0].read_text(encoding="utf-8")


def spoilt_formulas(text):
    """Those that a repository page gets wrong, since it reads the Markdown inside them first."""
    text = re.sub(r"^```.*?^```|`[^`\n]*`", "", text, flags=re.M | re.S)
    text = re.sub(r"\\\\$", "", text, flags=re.M)  # it does keep a line break at the end of a line
    shown = " ".join(html.unescape(MarkdownIt().enable("table").render(text)).split())
    formulas = re.findall(r"\$\$.+?\$\$|\$[^$]+?\$", text, re.S)
    return [formula for formula in formulas if " ".join(formula.split()) not in shown]


def test_formulas_survive_a_repository_page():
    for spoilt in (r"$a \, b$", r"$\{a\}$", r"$a^*$ or $b^*$", r"$\mathcal{K}_1$ or $f_{k}$"):
        assert spoilt_formulas(spoilt)
    pages = [PAGES[0], *(ROOT / "docs").rglob("*.md")]
    found = {page.name: spoilt_formulas(page.read_text(encoding="utf-8")) for page in pages}
    assert {name: formulas for name, formulas in found.items() if formulas} == {}


def test_the_citation_is_of_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_page_of_methods_says_which_take_deadlines_and_networks():
    page = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
    rows = [line.split("|")[1:] for line in page.splitlines() if line.startswith("| `")]
    for method, declared in METHODS.items():
        [row] = [row for row in rows if f"`{method}`" in row[0]]
        said = [cell.strip() == "yes" for cell in row if cell.strip() in ("yes", "no")]
        assert (said or [True, True]) == [
            "deadline" in declared.features,
            "network" in declared.modules,
        ], method
