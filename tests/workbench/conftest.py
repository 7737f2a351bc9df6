import contextlib
import io
import sys
from dataclasses import dataclass

import pytest

from wellposed.cli import main


@dataclass(frozen=True)
class Run:
    status: int
    out: str
    error: str


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Run `wellposed` with some arguments, in this process and in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["wellposed", *map(str, arguments)])
        out, error = io.StringIO(), io.StringIO()
        with (
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(error),
            pytest.raises(SystemExit) as stop,
        ):
            main()
        return Run(stop.value.code or 0, out.getvalue(), error.getvalue())

    return run
