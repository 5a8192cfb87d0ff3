"""Runs the command line in this process."""

import contextlib
import io
import json
from dataclasses import dataclass

from chartscan._cli import app


@dataclass(frozen=True)
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def run(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = app.run([str(argument) for argument in arguments])
    assert "Internal error" not in err.getvalue(), err.getvalue()
    return Result(status, out.getvalue(), err.getvalue())
