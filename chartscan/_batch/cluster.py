"""Runs jobs on a Dask cluster."""

import logging
import time
import uuid
import warnings
from collections.abc import Generator, Iterator
from contextlib import suppress
from types import ModuleType
from typing import Any

from chartscan._batch.job import CRASHED, Job, Outcome, failure
from chartscan._batch.parcel import examine_parcel, pack
from chartscan._core.errors import InputError
from chartscan._core.extras import require
from chartscan._core.version import __version__

# Jobs sent ahead for each of the cluster's threads, and their bytes in all: the scheduler holds
# them in memory.
_AHEAD, _BYTES_AHEAD = 2, 2**29
# Seconds between looks at the cluster's size, and that it may be left without a worker.
_POLL, _WITHOUT_WORKERS = 2.0, 120.0
_RESUME = "Start the run again to go on."


def run_on_cluster(
    jobs: Iterator[Job], address: str, timeout: float
) -> Generator[tuple[Job, Outcome], None, None]:
    """In the order in which they finish. Dask hands a dead worker's jobs to another."""
    dask = require("distributed", '"dask[distributed]"', "--scheduler")
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    with warnings.catch_warnings(action="ignore"):
        try:
            client = dask.Client(address, timeout=timeout)
        except (OSError, ValueError, TypeError, KeyError):
            raise InputError(
                f"No Dask scheduler answers at {address}. Give its address as tcp://HOST:8786."
            ) from None
        with client:
            try:
                yield from _run(dask, client, jobs)
            except (OSError, dask.CancelledError, dask.client.ClosedClientError):
                raise InputError(f"The scheduler at {address} has gone. {_RESUME}") from None


def _run(dask: ModuleType, client: Any, jobs: Iterator[Job]) -> Iterator[tuple[Job, Outcome]]:
    sent: dict[Any, tuple[Job, int]] = {}
    while True:
        most = _AHEAD * _threads(client)
        while len(sent) < most and sum(size for _, size in sent.values()) < _BYTES_AHEAD:
            if not (job := next(jobs, None)):
                break
            if parcel := pack(job):
                key = f"chartscan-{uuid.uuid4().hex}"
                sent[client.submit(examine_parcel, parcel, key=key)] = job, parcel.size
            else:
                from chartscan._batch.examine import examine

                yield job, examine(job)
        if not sent:
            return
        with suppress(TimeoutError):
            dask.wait(list(sent), _POLL, return_when="FIRST_COMPLETED")
        for future in [future for future in sent if future.done()]:
            job, _ = sent.pop(future)
            yield job, _outcome(dask, future, job)


def _threads(client: Any) -> int:
    deadline = time.monotonic() + _WITHOUT_WORKERS
    while not (threads := sum(client.nthreads().values())):
        if time.monotonic() > deadline:
            raise InputError(f"The cluster has had no worker for {_WITHOUT_WORKERS:g} s. {_RESUME}")
        time.sleep(_POLL / 10)
    return threads


def _outcome(dask: ModuleType, future: Any, job: Job) -> Outcome:
    try:
        outcome = future.result()
    except dask.KilledWorker:
        return failure(job, CRASHED)
    except dask.CancelledError:
        raise
    except Exception as error:
        outcome = f"nothing that runs ({type(error).__name__})"
    if isinstance(outcome, str):
        raise InputError(
            f"The scheduler and every worker need chartscan {__version__}; one has {outcome}."
        )
    return outcome
