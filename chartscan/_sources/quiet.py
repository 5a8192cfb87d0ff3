"""Silences C libraries, which write to the process's stderr behind Python's back."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_STDERR = 2
# The descriptor is shared by all threads, so only one may move it at a time.
_moving = threading.RLock()


@contextmanager
def muted_stderr() -> Iterator[None]:
    with _moving:
        try:
            kept = os.dup(_STDERR)
        except OSError:
            # A windowed program has no stderr.
            yield
            return
        nowhere = os.open(os.devnull, os.O_WRONLY)
        try:
            os.dup2(nowhere, _STDERR)
            yield
        finally:
            os.dup2(kept, _STDERR)
            os.close(kept)
            os.close(nowhere)
