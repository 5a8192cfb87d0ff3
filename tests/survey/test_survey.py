"""A chart is carried past cameras on loopback."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, chdir
from datetime import UTC, datetime, timedelta
from itertools import count, pairwise
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pytest
from PIL import Image
from rich.console import Console

from chartscan._core.errors import InputError
from chartscan._core.options import Options
from chartscan._sources import pace
from chartscan._survey import readout, taker, watcher
from chartscan._survey.board import board
from chartscan._survey.searcher import Searcher
from chartscan._survey.shelf import Shelf
from chartscan._survey.snapshot import Camera, Snapshot
from chartscan._survey.survey import open_survey
from tests.support import carried, site
from tests.support.cameras import PASSWORD, TELLTALES, USER, rtsp_camera
from tests.support.cli import run
from tests.support.clips import write_clip
from tests.support.fleet import files_of, results, ueit_png
from tests.support.site import until

OUT = Path("out")
CENTER = "resolution.horizontal.center"
LOGIN = f"{USER}:{quote(PASSWORD, safe='')}@"
COMMAND = "survey", "site.csv", "--out", "out", "--limits", "own.toml"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pace, "GLANCE_INTERVAL", 0.2)
    Path("own.toml").write_text(site.LIMITS)


@pytest.fixture
def _markers_only(monkeypatch):
    """Saves the slow search of an empty room."""
    monkeypatch.setattr(Searcher, "offer", lambda *_: None)


def manifest(**sources):
    Path("site.csv").write_text("name,source\n" + "".join(f"{n},{s}\n" for n, s in sources.items()))


def surveying(chart="field", **more):
    options = Options(chart=chart, limits="own.toml")
    return open_survey(["site.csv"], OUT, options, lambda _: None, **more)


def first(survey):
    return survey.snapshot().cameras[0]


def value(name, key=CENTER):
    return results(OUT)[name]["measurements"][key]["value"]


def started():
    command = [sys.executable, "-m", "chartscan", *COMMAND, "--chart", "field"]
    command += ["--seconds", str(site.PATIENCE)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def read_until(process, *wanted):
    said = ""
    while not all(text in said for text in wanted):
        line = process.stdout.readline()
        assert line, said
        said += line
    return said


@pytest.mark.skipif(sys.platform == "win32", reason="the test sends Ctrl-C as a signal")
def test_nothing_measured_is_lost_over_two_runs_with_a_kill_between():
    walk = [*carried.empty(15), *carried.walking(10), *carried.held(25) * 8]
    clip = write_clip(Path("walk.mp4").absolute(), carried.in_color(walk), g="10", crf="16")
    with ExitStack() as stack:
        gate, yard = (stack.enter_context(site.camera(method=way)) for way in ("MD5", None))
        roof = stack.enter_context(site.camera())
        with rtsp_camera(clip, "digest") as hall:
            manifest(
                gate=f"http://{LOGIN}{gate.host}/snapshot",
                hall=f"rtsp://{LOGIN}{hall}/stream",
                yard=f"http://{yard.host}/mjpeg",
                roof=f"http://{roof.host}/snapshot",
            )
            one = stack.enter_context(started())
            stack.callback(one.kill)
            said = read_until(one, "gate: waiting")
            gate.pictures.show(site.held())
            while "gate: done" not in said or "hall: done" not in said:
                said += read_until(one, "done")
            one.kill()
            one.wait()
        before = results(OUT)
        assert ["error" in record for record in before.values()] == [False, False, True, True]
        # The next day the sheet is elsewhere, and one camera that is done is even off.
        gate.pictures.show(site.empty())
        requests = len(gate.logins)
        yard.pictures.show(site.held(sigma=1.6))
        two = stack.enter_context(started())
        stack.callback(two.kill)
        said += read_until(two, "yard: done")
        two.send_signal(signal.SIGINT)
        said += two.stdout.read()
        assert two.wait() == 0 and len(gate.logins) == requests
    after = results(OUT)
    assert all(after[name] == before[name] for name in ("gate", "hall"))
    assert [each.get("verdict") for each in after.values()] == ["pass", "pass", "fail", None]
    assert "Not done: roof" in said and "not been seen" in after["roof"]["error"]
    assert (OUT / "index.html").read_text("utf-8").count("data:image/jpeg") == 4
    for name in ("gate", "hall", "yard"):
        # The sheet was 110 pixels high.
        assert value(name, "density.nominal") == pytest.approx(110 / carried.SHEET_HEIGHT, 0.02)
        assert Image.open(OUT / after[name]["picture"]).size == (carried.COLUMNS, carried.ROWS)
        taken = datetime.fromisoformat(after[name]["frame"]["time"])
        assert abs(taken - datetime.now(UTC)) < timedelta(hours=1)
    texts = [data for path, data in files_of(OUT).items() if path.suffix in (".json", ".jsonl")]
    texts += [said.encode(), (OUT / "index.html").read_bytes(), (OUT / "results.csv").read_bytes()]
    assert not any(
        part.encode() in text for part in (TELLTALES[1], "s3cr@", "s3cr%") for text in texts
    )


@pytest.mark.usefixtures("_markers_only")
def test_the_carrier_is_told_what_is_wrong_and_only_a_sound_take_ends_it():
    with site.camera(site.jpegs(carried.walking(8))) as camera:
        manifest(gate=f"http://{camera.host}/snapshot")
        with surveying() as survey:
            until(lambda: first(survey).flaw == "moving")
            assert "hold the sheet still" in first(survey).hint and not first(survey).verdict
            camera.pictures.show(site.held(height=200, glare=1.2))
            until(lambda: first(survey).flaw == "glare")
            assert "glare" in results(OUT)["gate"]["provisional"]
            camera.pictures.show(site.held(height=55))
            until(lambda: first(survey).flaw == "too_far")
            assert "come closer" in first(survey).hint
            assert ">1 provisional " in (OUT / "index.html").read_text("utf-8")
            camera.pictures.show(site.held())
            until(lambda: survey.snapshot().is_finished)
    assert "provisional" not in results(OUT)["gate"] and value("gate") > 250
    assert len(list(OUT.glob("frames/*"))) == len(list(OUT.glob("reports/*.html"))) == 1


@pytest.mark.usefixtures("_markers_only")
def test_glare_that_cannot_be_cured_is_reported_in_the_end(monkeypatch):
    monkeypatch.setattr(taker, "_GLARE_TAKES", 2)
    with site.camera(site.held(height=200, glare=1.2)) as camera:
        manifest(gate=f"http://{camera.host}/snapshot")
        printed = run(*COMMAND, "--seconds", site.PATIENCE)
    assert "tilt the sheet" in printed.err and "gate: done" in printed.err
    assert "glare" in [notice["code"] for notice in results(OUT)["gate"]["notices"]]


def test_a_chart_without_markers_is_found_and_files_are_read_too():
    Path("still.png").write_bytes(ueit_png())
    with site.camera([ueit_png(seed=seed) for seed in range(2)]) as camera:
        manifest(gate=f"http://{camera.host}/snapshot", still="still.png", lost="lost.png")
        printed = run(*COMMAND, "--chart", "ueit", "--check", "--seconds", site.PATIENCE)
    assert printed.status == 1 and "does not exist" in results(OUT)["lost"]["error"]
    assert value("gate") == pytest.approx(value("still"), 0.05)


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """The folder of a survey that has measured one soft camera; and that camera."""
    folder = tmp_path_factory.mktemp("measured")
    with site.camera(site.held(sigma=1.6)) as camera:
        with chdir(folder):
            Path("own.toml").write_text(site.LIMITS)
            manifest(gate=f"http://{camera.host}/snapshot")
            assert run(*COMMAND, "--site", "Depot", "--seconds", site.PATIENCE).status == 0
        yield folder, camera


class TestGoingOn:
    @pytest.fixture(autouse=True)
    def _next_day(self, measured, _folder, _markers_only):
        folder, self.camera = measured
        shutil.copytree(folder, ".", dirs_exist_ok=True)
        self.source, self.before = f"http://{self.camera.host}/snapshot", results(OUT)["gate"]
        self.camera.pictures.show(site.empty())

    def test_a_named_camera_is_taken_again_and_keeps_its_result_until_then(self):
        assert "Did you mean 'gate'" in run(*COMMAND, "--again", "gat").err
        assert "Not done: gate" in run(*COMMAND, "--again", "Gate", "--seconds", 0.3).out
        assert results(OUT)["gate"] == self.before
        self.camera.pictures.show(site.held())
        assert "1 kept from before" in run(*COMMAND).out
        run(*COMMAND, "--again", "gate", "--compare", OUT)
        assert results(OUT)["gate"]["change"]["kind"] == "better"
        assert "Depot" in (OUT / "index.html").read_text("utf-8")

    def test_a_distance_that_is_filled_in_later_needs_no_second_visit(self):
        Path("site.csv").write_text(f"name,source,distance_m\ngate,{self.source},4\n")
        for moment in count():
            # It is also killed at every write.
            writes = count()

            def die(_, moment=moment, writes=writes):
                if next(writes) >= moment:
                    raise OSError("killed")

            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(os, "fsync", die)
                status = run(*COMMAND, "--seconds", 0).status
            assert Shelf(OUT, pytest.fail).entries["gate"].record["frame"] == self.before["frame"]
            if status == 0:
                break
        after = results(OUT)["gate"]
        for key in (CENTER, "gray.snr", "gray.snr_temporal", "density.effective"):
            assert value("gate", key) == pytest.approx(
                self.before["measurements"][key]["value"], 0.01
            )
        reach = 4 * value("gate", "density.effective") / 250
        assert value("gate", "density.reach.identify") == pytest.approx(reach, 0.001)
        assert after["picture"] == self.before["picture"] and "provisional" not in after

    def test_a_provisional_result_is_marked_in_the_table_and_compared_with_none(self):
        def row(*arguments):
            run(*COMMAND, "--seconds", 0, *arguments)
            with (OUT / "results.csv").open(encoding="utf-8-sig") as table:
                return next(csv.DictReader(table))

        final = row("--compare", OUT)
        assert (final["provisional"], final["change"]) == ("", "same")
        manifest(gate=f"{self.source}?channel=2")
        moved = row("--compare", OUT)
        assert "another address" in moved["provisional"] and moved["verdict"] == final["verdict"]
        assert moved["why"] == f"Provisional. {final['why']}".strip()
        assert moved["change"] == "not_comparable"
        manifest(gate=self.source)
        assert row("--compare", OUT)["what_changed"] == "its earlier result was provisional"

    def test_no_other_run_loses_it(self):
        assert "holds a survey" in run("batch", *COMMAND[1:]).err
        manifest(other=self.source)
        assert "not in this manifest: gate" in run(*COMMAND, "--seconds", 0).err
        manifest(gate=f"{self.source}?channel=2")
        assert "Not done: gate" in run(*COMMAND, "--seconds", 0).out
        assert "another address" in results(OUT)["gate"]["provisional"]
        assert "1 in all: 1 provisional " in run(*COMMAND, "--seconds", 0).out
        manifest(gate=self.source)
        (OUT / self.before["picture"]).rename("aside.png")
        assert "Not done: gate" in run(*COMMAND, "--seconds", 0, "--distance", 3).out
        assert "other options" in results(OUT)["gate"]["provisional"]
        run(*COMMAND)
        assert results(OUT)["gate"] == self.before
        (entry,) = OUT.glob("reports/*.take.json")
        entry.write_text(json.dumps({"format": 2}))
        assert "newer chartscan" in run(*COMMAND).err
        entry.write_text("{")
        assert "is damaged" in run(*COMMAND, "--seconds", 0).err


@pytest.mark.usefixtures("_markers_only")
def test_a_camera_that_drops_out_is_tried_again_ever_more_rarely(monkeypatch):
    monkeypatch.setattr(watcher, "_FIRST_PAUSE", 0.05)
    tries, connect = [], watcher.watch_camera
    monkeypatch.setattr(
        watcher, "watch_camera", lambda *given: tries.append(time.monotonic()) or connect(*given)
    )
    with site.camera([]) as camera:
        manifest(gate=f"http://{camera.host}/snapshot")
        with surveying() as survey:
            until(lambda: len(tries) >= 5)
            assert first(survey).state == "offline"
            camera.pictures.show(site.held())
            until(lambda: first(survey).is_done)
    gaps = [later - sooner for sooner, later in pairwise(tries[:5])]
    assert all(gap >= 0.049 * 2**number for number, gap in enumerate(gaps))


def test_what_another_try_cannot_mend_ends_the_wait_and_locks_nobody_out():
    with site.camera(method="basic") as camera:
        Path("site.csv").write_text(
            f"name,source,chart\nwrong,http://admin:guess@{camera.host}/snapshot,\n"
            f"typo,htp://{camera.host}/,\nblank,,\nodd,http://{camera.host}/snapshot,uiet\n"
        )
        assert run(*COMMAND, "--seconds", site.PATIENCE).status == 0
        assert len([login for login in camera.logins if login]) == 1
    with (OUT / "results.csv").open(encoding="utf-8-sig") as table:
        errors = [row["error"] for row in csv.DictReader(table)]
    causes = "rejected", "cannot be opened", "no source", "no chart"
    assert all(cause in error for cause, error in zip(causes, errors, strict=True))


@pytest.mark.usefixtures("_markers_only")
def test_a_read_out_follows_the_focus_and_holds_the_measurement_back(monkeypatch):
    monkeypatch.setattr(readout, "_LINGERS", site.PATIENCE)

    def reading(survey):
        return survey.readout("gate")["measurements"].get(CENTER, {}).get("value") or np.nan

    with site.camera() as camera:
        manifest(gate=f"http://{camera.host}/snapshot")
        with surveying() as survey:
            with pytest.raises(InputError, match="no camera"):
                survey.readout("roof")
            camera.pictures.show(site.held())
            until(lambda: reading(survey) > 250)
            camera.pictures.show(site.held(sigma=1.6))
            until(lambda: reading(survey) < 200)
            assert survey.readout("gate")["peaks"][CENTER]["value"] > 250
            survey.reset_peaks("gate")
            until(lambda: survey.readout("gate")["peaks"].get(CENTER, {}).get("value", 999) < 200)
            assert not first(survey).verdict and survey.page("gate") is None
            monkeypatch.setattr(readout, "_LINGERS", 0)
            survey.readout("gate")
            until(lambda: first(survey).is_done)
            assert survey.page("gate").exists() and survey.picture("gate").startswith(b"\xff\xd8")
            assert json.loads(json.dumps(survey.snapshot().to_dict()))["finished"]


def test_the_view_that_changed_most_is_searched_first():
    searcher, searched, gate = Searcher(), [], threading.Event()
    searcher.offer("first", 0.1, gate.wait)
    for is_free in (False, True):
        for name, novelty in (("street", 0.05), ("gate", 0.9)):
            searcher.offer(name, novelty, lambda name=name: searched.append(name))
        gate.set()
        searcher.join(site.PATIENCE)
        assert searched == ["gate"] * is_free


def test_a_short_terminal_shows_the_camera_that_needs_the_carrier():
    idle = [Camera(f"cam {n}", "", "waiting", "", None, None, (), (), None, 0) for n in range(40)]
    seen = Camera("[red]Gate\x1b", "", "waiting", "too far", "too_far", None, (), (), None, 0)
    console = Console(width=60)
    with console.capture() as shown:
        console.print(board(Snapshot("Depot", (*idle, seen)), 12))
    lines = shown.get().splitlines()
    assert len(lines) < 12 and lines[1].split() == ["[red]Gate?", "too", "far"]
    assert lines[0] == "Depot: 0 of 41 done" and "33 more" in lines[-1]
