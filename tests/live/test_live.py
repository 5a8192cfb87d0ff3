import io
import json
import threading

import cv2
import numpy as np
import pytest
from rich.console import Console

import chartscan
from chartscan._core.options import Options
from chartscan._core.results import Measurement
from chartscan._live import follow as following
from chartscan._live.peaks import hold, with_peaks
from chartscan._live.readout import panel, rows
from chartscan._measure.processing import raster
from chartscan._sources.encode import encode_image
from chartscan._sources.pixels import frame_of
from tests.support.cameras import http_camera
from tests.support.cli import run
from tests.support.clips import card, write_clip
from tests.support.fleet import ueit, ueit_png

CENTER = "resolution.horizontal.center"
BLANK = np.full((576, 720, 3), 128, np.uint8)


def test_the_peak_holds_the_best_focus_of_a_clip(tmp_path):
    blurs = [1.5, 1.2, 1.0, 1.2, 1.5]
    clip = write_clip(tmp_path / "focus.mp4", [BLANK] * 2 + [ueit(blur) for blur in blurs])
    printed = run("live", clip, "--chart", "ueit", "--json")
    lines = [json.loads(line) for line in printed.out.splitlines()]
    assert [line["chart"] for line in lines] == [None] * 2 + ["ueit"] * 5
    now = [line["measurements"][CENTER]["value"] for line in lines[2:]]
    assert now[0] < now[1] < now[2] > now[3] > now[4]
    assert [line["peaks"][CENTER]["value"] for line in lines[2:]] == [*now[:3], now[2], now[2]]


def test_a_drifting_chart_is_tracked_and_a_lost_one_found_again(monkeypatch):
    searches, stage = [], following.stage
    monkeypatch.setattr(following, "stage", lambda *given: searches.append(1) or stage(*given))
    small = cv2.copyMakeBorder(ueit(1.0), 0, 24, 0, 48, cv2.BORDER_CONSTANT)
    drifting = [np.roll(small, (step, 2 * step), (0, 1)) for step in range(6)]
    frames = map(frame_of, [*drifting, BLANK, drifting[0]])
    readings = list(following.follow(frames, Options(chart="ueit", setup="signal")))
    assert (len(searches), readings.pop(6).figures) == (2, {})
    values = [reading.figures[CENTER].value for reading in readings]
    assert values == pytest.approx([values[0]] * 7, rel=0.01)

    screen = Console(file=io.StringIO(), width=80)
    screen.print(panel(readings[-1], hold({}, readings[0].figures)))
    assert f"{values[0]:.0f} TVL" in screen.file.getvalue()


def test_the_raster_is_sought_once_while_a_chart_is_followed(monkeypatch):
    searches, rates = [], raster._rates
    monkeypatch.setattr(raster, "_rates", lambda *given: searches.append(1) or rates(*given))
    frames = (frame_of(ueit(1.0)) for _ in range(7))
    readings = list(following.follow(frames, Options(chart="ueit")))
    assert ([reading.chart for reading in readings], len(searches)) == (["ueit"] * 7, 1)


def test_a_stream_is_read_out_in_lines_and_ends_with_its_peaks():
    with http_camera([encode_image(ueit(1.0), ".jpg")]) as camera:
        printed = run("live", f"http://{camera.host}/mjpeg", "--chart", "ueit", "--frames", 3)
    lines = printed.out.splitlines()
    assert printed.status == 0
    assert all("peak" in line for line in lines[:3]) and lines[3] == "Peaks:"


def test_a_source_that_never_shows_the_chart_exits_3(tmp_path):
    assert run("live", write_clip(tmp_path / "a.mp4", [card()] * 3), "--chart", "ueit").status == 3


def test_a_bound_on_the_bad_side_is_no_peak_and_a_fault_peaks_at_zero():
    peaks = {}
    for tvl, status, bow in [
        (225, "at_most", -0.03),
        (190, "measured", 0.01),
        (225, "at_most", -0.02),
    ]:
        figures = {
            CENTER: Measurement(tvl, "TVL", None, status),
            "geometry.pincushion.sides": Measurement(bow, ""),
        }
        peaks = hold(peaks, figures)
    assert [found.value for found in peaks.values()] == [190, 0.01]


def test_a_reset_starts_the_peaks_afresh():
    lines = 500, 400, 300, 150
    readings = (following.Reading(1, "ueit", {CENTER: Measurement(tvl, "TVL")}) for tvl in lines)
    reset = threading.Event()
    held = with_peaks(readings, reset)
    assert [next(held)[1][CENTER].value for _ in range(2)] == [500, 500]
    reset.set()
    assert [rows(*latest)[0].share for latest in held] == [1, 0.5]


def test_a_reference_s_faults_drop_out_as_in_a_report(tmp_path):
    reference = tmp_path / "source.png"
    reference.write_bytes(ueit_png())
    noise = np.random.default_rng(1).normal(0, 1.5, (576, 720, 1))
    pixels = np.clip(np.rint(ueit(seed=1) + noise), 0, 255).astype(np.uint8)
    options = Options(chart="ueit", setup="signal", reference=str(reference))
    (reading,) = following.follow([frame_of(pixels)], options)
    report = chartscan.analyze(pixels, "ueit", "signal", reference=reference)
    for key in ("gray.snr", "geometry.pincushion.sides"):
        assert reading.figures[key].value == pytest.approx(report[key].value)
