"""The files that a job's result depends on."""

import hashlib
import os
import stat
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path

import cv2
import numpy as np
import PIL

from chartscan._batch.job import Job
from chartscan._chart.library import builtin_files, files_of_chart
from chartscan._core.errors import InputError
from chartscan._core.options import Options
from chartscan._limits.sets import is_builtin
from chartscan._sources.open import is_camera
from chartscan._sources.redact import redact

# These fields of Options may name a file.
FILE_OPTIONS = ("chart_file", "camera", "reference", "limits")
# This many bytes of a file are hashed. A longer file is also identified by its size and date.
_HASHED = 64 * 2**20
_PACKAGE = Path(__file__).parents[1]


def option_files(options: Options) -> list[str]:
    named = {field: getattr(options, field) for field in FILE_OPTIONS}
    if is_builtin(options.limits or ""):
        del named["limits"]
    files = [name for name in named.values() if name and not is_camera(name)]
    if options.chart_file:
        # The analysis will say what is wrong with it.
        with suppress(InputError):
            files += map(str, files_of_chart(options.chart_file))
    return files


def options_stamp(options: Options) -> str:
    """Changes with the program, any option that bears on a result, and any file that one names."""
    choices = asdict(replace(options, timeout=Options.timeout))
    choices["reference"] = redact(options.reference or "")
    return repr((program_stamp(), choices, [_stamp(path) for path in option_files(options)]))


@cache
def program_stamp() -> str:
    """The version number would not do: a clone changes from pull to pull under one number."""
    own = (path for path in _PACKAGE.rglob("*") if path.suffix in (".py", ".toml", ".html", ".css"))
    digest = hashlib.sha256(f"{cv2.__version__} {np.__version__} {PIL.__version__}".encode())
    for path in (*sorted(own), *builtin_files().values()):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def fingerprint(job: Job, of_options: str) -> str:
    """No password goes into it: a short one could be found again from its hash."""
    content = "" if is_camera(job.source) else _stamp(job.source)
    return hashlib.sha256(ascii((job.name, job.shown, content, of_options)).encode()).hexdigest()


def _stamp(path: str) -> str:
    try:
        status = Path(path).stat()
        if not stat.S_ISREG(status.st_mode):
            return os.urandom(8).hex()
        with Path(path).open("rb") as file:
            digest = hashlib.sha256(file.read(min(status.st_size, _HASHED))).hexdigest()
    except (OSError, ValueError):
        return "unreadable"
    return f"{digest} {status.st_size} {status.st_mtime_ns if status.st_size > _HASHED else ''}"
