import contextlib
import json
import re
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import pytest

from chartscan._batch import cluster, examine
from chartscan._batch.index import Heading
from chartscan._batch.inputs import collect_jobs
from chartscan._batch.job import CRASHED, Job, failure
from chartscan._batch.payload import examine_payload, pack
from chartscan._batch.run import run_batch
from chartscan._core.errors import InputError
from chartscan._core.options import Options
from chartscan._core.version import __version__
from tests.support.cameras import PASSWORD, TELLTALES, USER, faulty_camera, http_camera
from tests.support.cli import run
from tests.support.fleet import files_of, results, run_in_this_process, ueit_png
from tests.support.site import until

distributed = pytest.importorskip(
    "distributed", reason='a cluster needs: pip install "dask[distributed]"'
)


@contextlib.contextmanager
def dask_cluster(folder):
    """A scheduler and two workers on loopback, in a folder that holds none of the run's files."""
    folder.mkdir()
    with contextlib.ExitStack() as stack:
        log = stack.enter_context((folder / "log").open("wb"))

        def start(*arguments):
            command = [
                sys.executable,
                "-m",
                "dask",
                *arguments,
                "--host=127.0.0.1",
                "--no-dashboard",
                "--dashboard-address=127.0.0.1:0",
                "--scheduler-file=s.json",
            ]
            process = stack.enter_context(subprocess.Popen(command, cwd=folder, stderr=log))
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port=0")
        workers = [
            start("worker", "--nthreads=1", "--no-nanny", "--local-directory=.") for _ in range(2)
        ]
        address = None
        while address is None:
            assert scheduler.poll() is None
            time.sleep(0.1)
            with contextlib.suppress(OSError, ValueError):
                address = json.loads((folder / "s.json").read_text())["address"]
        with distributed.Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def test_a_cluster_that_loses_a_worker_gives_the_same_as_this_computer(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("site").mkdir()
    for name, data in {
        "a": ueit_png(),
        "b": ueit_png(1.2),
        "c": b"<html>",
        "d": ueit_png(),
        "e": ueit_png(1.2),
    }.items():
        Path(f"site/{name} <ü>.png").write_bytes(data)
    Path("own.toml").write_text('extends = "cctv"')
    with (
        dask_cluster(tmp_path / "far") as (address, workers),
        http_camera([ueit_png()], "basic") as camera,
    ):
        # Set after the workers have started, so that only this process knows the password.
        monkeypatch.setenv("CHARTSCAN_PASSWORD", PASSWORD)
        inputs = ["site", f"http://{USER}@{camera.host}/snapshot", "gone.png"]
        jobs = collect_jobs(inputs, Options(chart="ueit", limits="own.toml"), None, print)
        run_batch(
            jobs, Path("cluster"), lambda _: workers[0].kill(), heading=Heading(), scheduler=address
        )
        assert workers[0].poll() is not None
        run_in_this_process(monkeypatch)
        run_batch(jobs, Path("local"), lambda _: None, heading=Heading())
    assert sum("error" not in record for record in results(Path("cluster")).values()) == 5
    # Only the moment at which the camera was grabbed may differ.
    there, here = (
        {name: re.sub(rb"\d{4}-\d\d-\d\d[T ][\d:]+", b"", data) for name, data in files.items()}
        for files in (files_of(Path("cluster")), files_of(Path("local")))
    )
    assert Path("results.jsonl") in there and there == here
    assert not any(part in Path("far/log").read_text() for part in TELLTALES)


@pytest.fixture
def small_cluster():
    """One worker with one thread. It runs in this process, so a test can patch it."""
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as started:
        yield started


def outcomes_on(started, *names):
    jobs = (Job(name, f"http://127.0.0.1/{name}", Options()) for name in names)
    return cluster.run_on_cluster(jobs, started.scheduler_address, 30)


def test_a_job_that_hangs_twice_costs_its_row_and_frees_the_worker(small_cluster, monkeypatch):
    tries, ended = [], threading.Event()

    def hang_or_finish(job, _source):
        tries.append(job.name)
        if job.name == "hangs":
            ended.wait()
        return failure(job, "finished")

    monkeypatch.setattr(examine, "examine", hang_or_finish)
    monkeypatch.setattr(Job, "time_limit", property(lambda job: 0.3 if job.name == "hangs" else 60))
    monkeypatch.setattr(cluster, "_STALL", 200)
    outcomes = outcomes_on(small_cluster, "hangs", "sound")
    errors = {job.name: outcome.record["error"] for job, outcome in outcomes}
    ended.set()
    assert errors == {"hangs": CRASHED, "sound": "finished"}
    assert sorted(tries) == ["hangs", "hangs", "sound"]


def test_a_worker_that_ends_in_a_job_leaves_no_copy_of_its_files(
    small_cluster, monkeypatch, tmp_path
):
    copies, ended = [], threading.Event()
    monkeypatch.setattr(examine, "examine", lambda _job, copy: (copies.append(copy), ended.wait()))
    monkeypatch.setattr(Job, "time_limit", 0.1)
    (tmp_path / "a.png").touch()
    with distributed.Client(small_cluster) as client:
        client.submit(examine_payload, pack(Job("a", str(tmp_path / "a.png"), Options()))).result()
    until(lambda: copies)
    assert Path(copies[0]).exists()
    small_cluster.close()
    is_left = Path(copies[0]).exists()
    ended.set()
    assert not is_left


def test_a_cluster_that_starts_no_job_ends_the_run(small_cluster, monkeypatch):
    monkeypatch.setattr(Job, "time_limit", 0.1)
    monkeypatch.setattr(cluster, "_POLL", 0.1)
    with distributed.Client(small_cluster) as other_user:
        started, ended = distributed.Event(), distributed.Event()
        busy = other_user.submit(lambda: (started.set(), ended.wait(60)))
        assert started.wait(60)
        with pytest.raises(InputError, match="finished no job"):
            list(outcomes_on(small_cluster, "waits"))
        ended.set()
        busy.result()


def test_a_scheduler_that_goes_away_is_named(small_cluster, monkeypatch):
    monkeypatch.setattr(examine, "examine", lambda job, _source: failure(job, "finished"))
    jobs = (Job(name, "http://127.0.0.1/x", Options()) for name in "abcdef")
    outcomes = cluster.run_on_cluster(jobs, small_cluster.scheduler_address, 2)
    next(outcomes)
    small_cluster.close()
    with pytest.raises(InputError, match="has gone"):
        list(outcomes)


def test_a_worker_of_another_release_does_no_work():
    payload = pack(Job("gate", "http://a:s3cr@127.0.0.1/x", Options()))
    assert examine_payload(replace(payload, version="0.0")) == __version__
    assert "s3cr" not in repr(payload)


def test_a_scheduler_that_is_not_there_is_bad_input(tmp_path):
    (tmp_path / "a.png").touch()
    with faulty_camera("refusing") as host:
        printed = run(
            "batch", tmp_path, "-o", tmp_path, "--scheduler", f"tcp://{host}", "--timeout", 0.3
        )
    assert printed.status == 2 and "No Dask scheduler" in printed.err


def test_a_worker_s_full_disk_costs_a_row(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.png").touch()
    payload = pack(Job("a", str(tmp_path / "a.png"), Options()))
    monkeypatch.setattr(Path, "write_bytes", full)
    assert "No space left" in examine_payload(payload).record["error"]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_worker_s_own_folder_shows_in_no_message(tmp_path):
    path = tmp_path / "\udcc2\x1b.png"
    path.touch()
    outcome = examine_payload(pack(Job("a", str(path), Options())))
    assert outcome.record["error"] == f"{tmp_path}/??.png is empty."


def test_a_built_in_set_of_limits_in_capitals_keeps_no_job_from_the_cluster():
    assert pack(Job("gate", "http://127.0.0.1/x", Options(limits="CCTV"))).files == {}
