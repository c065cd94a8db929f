"""A table as LaTeX."""

import pytest

from edgeplace.models.tabular import Table
from edgeplace.validation.sweep.latex import booktabs, escaped


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("a_b & 50% #1", r"a\_b \& 50\% \#1"),
        (r"\x{$^~}", r"\textbackslash{}x\{\$\textasciicircum{}\textasciitilde{}\}"),
        ("[1] a--b", "{[}1] a-{}-b"),
        ("λ-Müller", r"$\lambda$-Müller"),
        ("名", r"\ifdefined\Umathchar{}名\else(U+540D)\fi{}"),
        ("two\nlines", r"two\textbackslash{}nlines"),
    ],
)
def test_a_name_stays_text(text, written):
    assert escaped(text) == written


def test_groups_and_numbers():
    rows = [["1", "-a", "-2 to -1"], ["", "b", "-"], ["2", "-a", "1.5e-05"]]
    lines = booktabs(Table("T", ["K", "method", "x"], rows, ["a\nnote"]), 2).splitlines()
    assert all(line.startswith("%") for line in lines[:3])
    assert lines[3:] == [
        *(r"\begin{tabular}{llr}", r"\toprule", r"K & method & x \\", r"\midrule"),
        *(r"1 & -a & $-$2 to $-$1 \\", r" & b & -- \\", r"\addlinespace"),
        *(r"2 & -a & 1.5$\times10^{-5}$ \\", r"\bottomrule", r"\end{tabular}"),
    ]
