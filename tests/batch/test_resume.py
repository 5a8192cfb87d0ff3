"""Runs that are killed, repeated, or lose a process."""

import functools
import itertools
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from chartscan._batch import input_files
from chartscan._batch import run as batch_run
from chartscan._batch.examine import examine
from chartscan._batch.job import CRASHED, Job
from chartscan._batch.local import run_locally
from chartscan._batch.store import open_store
from chartscan._core.options import Options
from tests.support.cameras import http_camera
from tests.support.cli import run
from tests.support.fleet import files_of, results, run_in_this_process, ueit_png

COMMON = "batch", "site", "--chart", "ueit"


@pytest.fixture(autouse=True)
def _site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("site").mkdir()
    Path("site/a.png").write_bytes(ueit_png())
    Path("site/b.png").write_bytes(ueit_png(1.2))


def test_only_what_is_missing_or_changed_is_redone(monkeypatch):
    done = run_in_this_process(monkeypatch)

    def redone():
        done.clear()
        assert run(*COMMON, "--out", "out", "--limits", "own.toml").status == 0
        return done

    Path("own.toml").write_text('extends = "tv"')
    assert redone() == ["a.png", "b.png"]
    Path("out/reports/notes.html").write_text("the user's own")
    first = files_of(Path("out"))
    os.utime("site/a.png", (0, 0))
    assert redone() == []
    next(Path("out/reports").glob("a-png*.html")).unlink()
    next(Path("out/reports").glob("b-png*.json")).write_text('{"format": 1, "fin')
    assert redone() == ["a.png", "b.png"]
    assert files_of(Path("out")) == first
    Path("site/b.png").write_bytes(ueit_png())
    assert redone() == ["b.png"]
    assert len(files_of(Path("out"))) == len(first)


def test_the_fingerprint_follows_options_their_files_and_the_code(monkeypatch):
    def stamp(**options):
        return input_files.options_stamp(Options(**options))

    for field in input_files.FILE_OPTIONS:
        Path("file").write_text("1")
        before = stamp(**{field: "file"})
        Path("file").write_text("2")
        assert stamp(**{field: "file"}) != before
    plain = stamp()
    assert stamp(timeout=3) == plain != stamp(gamma=2.4)
    # The code changes, and its version number does not.
    monkeypatch.setattr(input_files, "_PACKAGE", Path("site"))
    monkeypatch.setattr(input_files, "program_stamp", input_files.program_stamp.__wrapped__)
    before = stamp()
    Path("site/measure.py").write_text("GAIN = 2")
    assert stamp() != before


def test_a_run_stopped_at_any_write_ends_as_an_unbroken_one(monkeypatch):
    once = functools.cache(examine)
    monkeypatch.setattr(
        batch_run, "run_locally", lambda jobs, _: ((job, once(job)) for job in jobs)
    )
    Path("site/c.png").touch()
    run(*COMMON, "--out", "unbroken")
    for moment in itertools.count():
        writes = itertools.count()

        def die(_, moment=moment, writes=writes):
            if next(writes) == moment:
                raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", die)
            if run(*COMMON, "--out", "out").status == 0:
                break
        run(*COMMON, "--out", "out")
        assert files_of(Path("out")) == files_of(Path("unbroken"))
        shutil.rmtree("out")
    assert moment == 10


def test_a_killed_run_leaves_no_process_and_resumes(monkeypatch):
    start = [sys.executable, "-c", "from chartscan._cli.app import main; main()"]
    with subprocess.Popen(
        [*start, *COMMON, "--out", "out", "-j1"], stderr=subprocess.PIPE
    ) as first:
        assert b"[1/2]" in first.stderr.readline()
        first.kill()
        # The pipe ends only when its workers have gone too.
        assert b"Traceback" not in first.stderr.read()
    done = run_in_this_process(monkeypatch)
    run(*COMMON, "--out", "out")
    assert "a.png" not in done
    run(*COMMON, "--out", "unbroken")
    assert files_of(Path("out")) == files_of(Path("unbroken"))


@pytest.mark.skipif(sys.platform != "linux", reason="only here do workers need a temporary folder")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_run_that_is_told_to_end_leaves_no_temporary_folder(number):
    os.mkfifo("held.png")
    # A socket's path must be short.
    with (
        tempfile.TemporaryDirectory() as temporary,
        subprocess.Popen(
            [sys.executable, "-m", "chartscan", "batch", "held.png", "--out", "out"],
            env=os.environ | {"TMPDIR": temporary},
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as command,
        # Opening waits until a worker reads the pipe.
        Path("held.png").open("wb"),
    ):
        assert any(Path(temporary).iterdir())
        command.send_signal(number)
        assert (command.wait(), list(Path(temporary).iterdir())) == (128 + number, [])


def test_a_camera_is_grabbed_anew_unless_its_run_was_broken_off(monkeypatch):
    done = run_in_this_process(monkeypatch)
    with http_camera([ueit_png()]) as camera:
        command = "batch", f"http://{camera.host}/snapshot", "--chart", "ueit", "--out", "out"
        with monkeypatch.context() as patch:
            patch.setattr(batch_run, "write_results", lambda *_: signal.raise_signal(signal.SIGINT))
            assert run(*command).status == 130
        for grabs in (1, 2):
            assert run(*command).status == 0
            assert len(done) == grabs
    assert "error" not in results(Path("out"))[done[0]]


@pytest.mark.parametrize(("kills", "error"), [(1, "is empty"), (2, CRASHED)])
def test_a_process_that_dies_is_replaced_and_costs_at_most_its_row(kills, error):
    if not hasattr(os, "mkfifo"):
        pytest.skip("the test holds a process on a named pipe")
    os.mkfifo("held.png")
    jobs = [Job(name, name, Options()) for name in ("held.png", "gone.png")]
    with ThreadPoolExecutor() as threads:
        finished = threads.submit(list, run_locally(iter(jobs), 1))
        for attempt in range(2):
            # Opening waits until a worker reads the pipe.
            with Path("held.png").open("wb"):
                if attempt < kills:
                    Path("held.png").unlink()
                    os.mkfifo("held.png")
                    (worker,) = multiprocessing.active_children()
                    worker.kill()
                    multiprocessing.connection.wait([worker.sentinel])
    errors = [outcome.record["error"] for _, outcome in finished.result()]
    assert error in errors[0] and "does not exist" in errors[1]


@pytest.mark.parametrize("temporary", ["t", "long" * 30])
def test_workers_start_in_any_folder_and_run_the_command_s_own_code(temporary):
    Path(temporary).mkdir()
    Path("cv2.py").write_text("raise SystemExit('a script of the user that has this name')")
    done = subprocess.run(
        [sys.executable, "-I", "-m", "chartscan", *COMMON, "--out", "out", "-j2"],
        env=os.environ | {"TMPDIR": str(Path(temporary).absolute())},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and len(done.stderr.splitlines()) == 2
    assert ["score" in record for record in results(Path("out")).values()] == [True, True]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no lock on a folder")
def test_two_runs_do_not_share_a_folder():
    with open_store(Path("out")):
        assert "Another run" in run(*COMMON, "--out", "out").err
