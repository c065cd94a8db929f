"""Sphinx's settings for `make docs`, which builds a site from the pages as they stand.

The source folder is the repository, so that a link between pages is the same there and here. The
README is the front page, and its table of pages gives the order of the navigation.
"""

import html
import re
import shutil
import tomllib
import zipfile
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.util.osutil import relative_uri

ROOT = Path(__file__).resolve().parent.parent
COURSE = ROOT / "docs" / "lessons"
LESSONS = sorted(COURSE.glob("*.ipynb"), key=lambda path: int(path.name.partition("-")[0]))
LANGUAGES = {".py": "python", ".pyi": "python", ".toml": "toml", ".cff": "yaml", ".csv": "text"}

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

html_theme = "furo"
html_title = f"edgeplace {release}"
html_show_copyright = False
html_static_path = ["site"]
html_css_files = ["site.css"]

_linked_files = set()  # from the top of the repository


def _toctree(lines):
    return "\n".join(["\n```{toctree}", ":hidden:", *lines, "```\n"])


def _add_navigation(app, page, source):
    if page == root_doc:
        manual = source[0].partition("\n## Manual\n")[2].partition("\n## ")[0]
        for group in manual.split("\n| **")[1:]:  # a row in bold starts a group of pages
            caption, pages = group.partition("**")[0], re.findall(r"\]\((docs/[^)#]+)\)", group)
            source[0] += _toctree([f":caption: {caption}", *pages])
    elif page == "docs/lessons/README":
        source[0] += _toctree(lesson.name for lesson in LESSONS)
    elif page.startswith("docs/lessons/solutions/"):  # reached from their lessons only
        source[0] = "---\norphan: true\n---\n" + source[0]


def _name_default_functions(app, what, name, thing, options, signature, returns):
    """A default is shown by its value, but a function by its name."""
    return signature and (re.sub(r"<function (\w+)>", r"\1", signature), returns)


def _link_methods(app, what, name, thing, options, lines):
    if name in ("edgeplace.solve", "edgeplace.allocate"):
        lines += ["", ":doc:`methods` lists every method, with its options."]


def _detach_equation_numbers(app, tree, page):
    """Put each number beside its formula, where it stays in view while a wide formula scrolls."""
    for formula in list(tree.findall(nodes.math_block)):
        if found := re.fullmatch(r"(.*)\\qquad (\(\w+\))\s*", formula.astext(), re.DOTALL):
            formula[:] = [nodes.Text(found[1])]
            number = nodes.inline(text=found[2], classes=["number"])
            formula.replace_self(
                nodes.container("", formula.deepcopy(), number, classes=["equation"])
            )


def _mark_symbol_tables(app, tree, page):
    for table in tree.findall(nodes.table):
        if table.next_node(nodes.entry).astext() == "Symbol":
            table["classes"].append("symbols")


def _link_to_source_pages(app, tree, page):
    """Sphinx would offer a linked file as a download. Link to a page that shows it."""
    for link in list(tree.findall(addnodes.download_reference)):
        path = app.env.relfn2path(link["reftarget"], page)[0]
        if Path(path).suffix in LANGUAGES:
            _linked_files.add(path)
            address = relative_uri(f"{page}.html", f"source/{path}.html")
            link.replace_self(nodes.reference("", "", *link.children, refuri=address))


def _source_pages(app):
    for path in sorted(_linked_files):
        text, language = (ROOT / path).read_text(encoding="utf-8"), LANGUAGES[Path(path).suffix]
        code = app.builder.highlighter.highlight_block(text, language)
        title = html.escape(path)
        yield f"source/{path}", {"title": title, "body": f"<h1>{title}</h1>{code}"}, "page.html"


def _offer_downloads(app, page, template, context, tree):
    path = ROOT / page
    if path.parent == COURSE:
        links = '<a href="edgeplace-lessons.zip">the whole course</a>, with the files that it needs'
        if path.with_suffix(".ipynb") in LESSONS:
            links = f'<a href="{path.name}.ipynb" download>this notebook</a>, or {links}'
        context["body"] = context["body"].replace("</h1>", f"</h1><p>Download {links}.</p>", 1)


def _add_files(app, error):
    if error is not None:
        return
    shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")
    folder = app.outdir / COURSE.relative_to(ROOT)
    for lesson in LESSONS:
        shutil.copy(lesson, folder)
    with zipfile.ZipFile(folder / "edgeplace-lessons.zip", "w", zipfile.ZIP_DEFLATED) as course:
        for path in sorted([*COURSE.rglob("*.*"), *(ROOT / "examples").rglob("*.*")]):
            name = path.relative_to(ROOT)
            if not any(part.startswith((".", "__")) for part in name.parts):  # caches
                course.write(path, "edgeplace-lessons" / name)


def setup(app):
    app.connect("source-read", _add_navigation)
    app.connect("autodoc-process-signature", _name_default_functions)
    app.connect("autodoc-process-docstring", _link_methods)
    for change in (_detach_equation_numbers, _mark_symbol_tables, _link_to_source_pages):
        app.connect("doctree-resolved", change)
    app.connect("html-collect-pages", _source_pages)
    app.connect("html-page-context", _offer_downloads)
    app.connect("build-finished", _add_files)
