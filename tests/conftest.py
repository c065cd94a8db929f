import json
import math
import signal
from dataclasses import dataclass

import pytest

from edgeplace.cli.app import main

# A shell starts a background job with Ctrl-C ignored, and the tests' processes would inherit that.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Run the program in this process, at 80 columns."""
    monkeypatch.setenv("COLUMNS", "80")
    # Else a slow machine, or a first run's compiling, would put lines of progress in `err`.
    monkeypatch.setattr("edgeplace.cli.output._SECONDS_BETWEEN_LINES", math.inf)

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Run(ended.value.code, *capsys.readouterr())

    return run
