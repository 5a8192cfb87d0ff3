import csv
import io

import cv2
import numpy as np
import pytest

from chartscan._sources.encode import write_image
from tests.support.cli import run
from tests.support.reports import simulated_frame


@pytest.fixture(scope="module")
def frame(tmp_path_factory):
    path = tmp_path_factory.mktemp("scope") / "$a^$ 图.png"
    write_image(path, simulated_frame().pixels)
    return path


def test_one_trace_is_two_columns_of_numbers(frame, tmp_path):
    assert run("scope", "ueit", frame, "--row", "8", "-o", tmp_path / "8.csv").status == 0
    text = (tmp_path / "8.csv").read_text()
    assert text == run("scope", "auto", frame, "--row", "8").out
    assert text.startswith("microseconds,ire\n")
    times, levels = np.loadtxt(tmp_path / "8.csv", delimiter=",", skiprows=1).T
    assert (times[0], times[-1]) == pytest.approx((0, 52), abs=0.15)
    assert (np.diff(np.interp(np.linspace(9.75, 42.25, 9), times, levels)) > 5).all()


def test_one_option_gives_the_saved_set(frame):
    rows = csv.DictReader(io.StringIO(run("scope", "ueit", frame, "--saved", "--line", "100").out))
    names = ["3-4", "8", "10", "10/11", "11", "13", "16", "17-18"]
    assert list(dict.fromkeys(row["trace"] for row in rows)) == [
        *(f"row {name}" for name in names),
        "line 100",
    ]


@pytest.mark.filterwarnings("error")
def test_a_picture_has_a_panel_for_each_trace(frame, tmp_path):
    for name, rows in (
        ("one.png", ["--row", "13"]),
        ("two.png", ["--row", "13", "--row", "10/11"]),
    ):
        assert run("scope", "ueit", frame, *rows, "-o", tmp_path / name).status == 0
    one, two = (cv2.imread(str(tmp_path / name)) for name in ("one.png", "two.png"))
    assert len(two) > 1.6 * len(one)
    blue, _, red = one.astype(int).T
    assert (blue - red > 60).any(axis=1).mean() > 0.85


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--row NAME"),
        (["--row", "21"], "10/11"),
        (["--line", "576"], "from 0 to 575"),
        (["--row", "8", "-o", "trace.xlsx"], ".csv"),
    ],
)
def test_a_bad_request_says_what_is_possible(frame, arguments, message):
    result = run("scope", "ueit", frame, *arguments)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_the_real_grab_gives_its_own_levels_at_the_right_times(frames):
    text = run("scope", "ueit", frames / "ueit/generator_grab.bmp", "--row", "8").out
    times, levels = np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1).T
    cells = np.arange(-10, 10, 2)
    pixels = cv2.imread(str(frames / "ueit/generator_grab.bmp"), cv2.IMREAD_GRAYSCALE)
    staircase = pixels[214, np.rint(365.39 + 27.668 * cells).astype(int)] / 2.55
    assert np.interp(26 + cells * 52 / 25.6, times, levels) == pytest.approx(staircase, abs=1)
