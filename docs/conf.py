"""Sphinx's settings for `make docs`, which builds a site from the pages as they stand.

The source folder is the repository, so that a link between pages is the same there and here. The
README is the front page, and its table of pages gives the order of the navigation.
"""

import re
import shutil
import tomllib
from pathlib import Path

ROOT = Path(__file__).parent.parent

project = "edgeplace"
release = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "sphinx-mathjax-offline"]
root_doc = "README"
include_patterns = ["README.md", "docs/**"]
exclude_patterns = ["**/.ipynb_checkpoints"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
nb_execution_mode = "off"  # the notebooks are stored with their output, and the tests run them

default_role = "code"  # `name` in a docstring
autodoc_typehints = "none"
autodoc_preserve_defaults = True

html_theme = "furo"
html_title = f"edgeplace {release}"
html_show_copyright = False
html_static_path = ["site"]
html_css_files = ["site.css"]


def _toctree(lines):
    return "\n".join(["\n```{toctree}", ":hidden:", *lines, "```\n"])


def _add_navigation(app, page, source):
    if page == root_doc:
        manual = source[0].partition("\n## Manual\n")[2].partition("\n## ")[0]
        for group in manual.split("\n| **")[1:]:  # a row in bold starts a group of pages
            caption, pages = group.partition("**")[0], re.findall(r"\]\((docs/[^)#]+)\)", group)
            source[0] += _toctree([f":caption: {caption}", *pages])
    elif page == "docs/lessons/README":
        folder = ROOT / "docs" / "lessons"
        source[0] += _toctree(sorted(lesson.name for lesson in folder.glob("*.ipynb")))
    elif page.startswith("docs/lessons/solutions/"):  # reached from their lessons only
        source[0] = "---\norphan: true\n---\n" + source[0]


def _add_index(app, error):
    if error is None:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", _add_navigation)
    app.connect("build-finished", _add_index)
