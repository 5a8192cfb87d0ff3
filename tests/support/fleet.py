"""Small fleets of simulated cameras, and the results of runs over them."""

import json
from functools import cache

from chartscan._batch import run
from chartscan._batch.examine import examine
from chartscan._chart.library import load_chart
from chartscan._simulate.faults import Faults
from chartscan._simulate.frame import simulate
from chartscan._sources.encode import encode_image


@cache
def ueit(blur=0.5, seed=0, **faults):
    return simulate(
        load_chart("ueit"),
        Faults(blur=blur, noise=0.004, black=0.1, white=0.9, **faults),
        (720, 576),
        seed,
    ).pixels


def ueit_png(blur=0.5, seed=0):
    return encode_image(ueit(blur, seed))


def results(out):
    """The lines of results.jsonl, by name."""
    records = map(json.loads, (out / "results.jsonl").read_text().splitlines())
    return {record["name"]: record for record in records}


def files_of(out):
    return {path.relative_to(out): path.read_bytes() for path in out.rglob("*") if path.is_file()}


def run_in_this_process(monkeypatch):
    """Saves starting processes. The list that is returned gathers the names of the jobs done."""
    done = []

    def run_here(jobs, _count):
        for job in jobs:
            done.append(job.name)
            yield job, examine(job)

    monkeypatch.setattr(run, "run_locally", run_here)
    return done
