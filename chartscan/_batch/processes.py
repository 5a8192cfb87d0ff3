"""Starts worker processes. It imports nothing heavy, so that it can go first.

A worker is never a fork of the command: it would inherit the others' pipes, and outlive a command
that is killed. On Linux it is a fork of a server that has loaded the libraries once for all.
"""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import forkserver
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

_ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "OPENCV_FOR_THREADS_NUM",
)
# On macOS the system's libraries do not survive a fork, and Windows has none.
_CAN_FORK = sys.platform == "linux"


@contextmanager
def preloading() -> Iterator[None]:
    """Lets the server load on another core while the command loads and lists its sources."""
    # The server's socket has a temporary folder, which Python removes only on an orderly exit.
    with _handling(signal.SIGTERM, lambda number, _: sys.exit(128 + number)):
        with _worker_environment():
            _context()
        try:
            yield
        finally:
            _end_server()


def start_worker() -> tuple[BaseProcess, Connection]:
    """It answers each job that comes down the pipe with its progress, if any, and an outcome.

    Call it while `preloading`.
    """
    pipe, far_end = multiprocessing.Pipe()
    with _worker_environment(), far_end:
        process = _context().Process(target=_serve, args=(far_end,), daemon=True)
        process.start()
    return process, pipe


def _context() -> Any:
    if _CAN_FORK:
        # The server listens on a socket in the temporary folder, whose path may be too long.
        with suppress(OSError):
            forkserver.set_forkserver_preload(["chartscan._batch.examine"])
            forkserver.ensure_running()
            return multiprocessing.get_context("forkserver")
    return multiprocessing.get_context("spawn")


def _end_server() -> None:
    """Python has no public way. Without this the server ends a moment after the command."""
    with suppress(AttributeError, OSError):
        server = vars(forkserver).get("_forkserver")
        if server and server._forkserver_pid:
            os.kill(server._forkserver_pid, signal.SIGTERM)
            server._stop()


@contextmanager
def _worker_environment() -> Iterator[None]:
    """From its first import on, a process has one thread and our modules, and ignores Ctrl-C."""
    before = dict(os.environ)
    modules = {"PYTHONPATH": os.pathsep.join(sys.path), "PYTHONSAFEPATH": "1"}
    os.environ.update(dict.fromkeys(_ONE_THREAD, "1") | before | modules)
    try:
        with _handling(signal.SIGINT, signal.SIG_IGN):
            yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def _handling(number: signal.Signals, handler: Any) -> Iterator[None]:
    """Only the main thread may set a handler, so in another this does nothing."""
    is_main = threading.current_thread() is threading.main_thread()
    before = signal.signal(number, handler) if is_main else None
    try:
        yield
    finally:
        if before is not None:
            signal.signal(number, before)


def _serve(pipe: Connection) -> None:
    from chartscan._batch.examine import examine
    from chartscan._core.progress import progress_to

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # What is loaded stays, so a collection need only look at what a job leaves.
    gc.freeze()
    # The pipe breaks when the command ends, however it ends.
    with suppress(EOFError, OSError), progress_to(pipe.send):
        while True:
            pipe.send(examine(pipe.recv()))
            # A rendered page's pictures are held in cycles, which Python would let pile up.
            gc.collect()
