"""The model functions of examples/modes, by the names of their files."""

import runpy
from functools import cache

from support import ROOT


@cache
def example(name):
    return runpy.run_path(str(ROOT / "examples" / "modes" / f"{name}.py"))[name]
