"""A camera with no gain control has a swing of (lux / full) ** (1 / 2.2): the truth is known."""

from functools import cache

import numpy as np
import pytest
from PIL import Image

import chartscan
from chartscan._core.estimate import Estimate
from chartscan._sensitivity.crossing import minimum_illumination
from chartscan._sensitivity.model import SWING, Reading
from tests.support.cli import run

FULL_LUX, BLACK = 100.0, 0.04
TRUE_LUX = FULL_LUX * (0.3 / (1 - BLACK ** (1 / 2.2))) ** 2.2


@cache
def levels_of(chart):
    if chart != "any":
        return chartscan.render(chart, size=(640, 480)).mean(axis=-1) / 255
    levels = np.full((240, 520), 0.6)
    levels[90:150, 20:500] = np.repeat(np.linspace(0, 1, 12), 40)
    return levels


def series(folder, lights, chart="any", change=lambda lux, codes: codes):
    """The command's arguments, for a print at each light."""
    light, files = BLACK + (1 - BLACK) * levels_of(chart) ** 2.2, []
    for seed, lux in enumerate(lights):
        codes = change(lux, (light * lux / FULL_LUX) ** (1 / 2.2))
        codes = codes + np.random.default_rng(seed).normal(0, 0.01, codes.shape)
        files.append(folder / f"{seed}.png")
        Image.fromarray(np.rint(255 * codes.clip(0, 1)).astype(np.uint8)).save(files[-1])
    return "sensitivity", *files, "--lux", ",".join(map(str, lights)), "--chart", chart


def lux_of(result):
    return result.json["measurements"]["sensitivity.lux"]


def crossing(swings, least=0.3):
    readings = [Reading("", lux, {SWING: Estimate(swing, 0.001)}) for lux, swing in swings.items()]
    return minimum_illumination(readings, least)


@pytest.mark.parametrize("chart", ["any", "eia"])
def test_the_closed_form_with_a_frame_too_dark_to_register(tmp_path, chart):
    result = run(*series(tmp_path, [8, 80, 16, 1e-5], chart), "--json")
    found = lux_of(result)
    assert abs(found["value"] - TRUE_LUX) < found["uncertainty"] < 0.1 * TRUE_LUX
    assert [frame["lux"] for frame in result.json["frames"]] == [80, 16, 8, 1e-5]
    bright, _, dim, dark = (frame["measurements"] for frame in result.json["frames"])
    assert bright["gray.steps"]["value"] == {"any": 12, "eia": 10}[chart]
    assert bright["gray.snr"]["value"] - dim["gray.snr"]["value"] == pytest.approx(9.1, abs=1)
    assert dark[SWING]["value"] < 0.01
    assert dark["resolution.horizontal.center"]["status"] == "not_measurable"
    assert not result.json["notices"]


def test_the_share_is_an_option(tmp_path):
    found = lux_of(run(*series(tmp_path, [80, 50, 30]), "--swing", 0.5, "--json"))
    assert found["value"] == pytest.approx(TRUE_LUX * (0.5 / 0.3) ** 2.2, rel=0.03)


@pytest.mark.parametrize(
    ("lights", "bound"), [([80, 40], ("at_most", 40)), ([10, 5], ("at_least", 10))]
)
def test_a_series_that_does_not_cross_gives_a_bound(tmp_path, lights, bound):
    found = lux_of(run(*series(tmp_path, lights), "--json"))
    assert (found["status"], found["value"]) == bound


def test_an_overexposed_frame_is_no_crossing(tmp_path):
    found = lux_of(run(*series(tmp_path, [1500, 80, 16, 8]), "--json"))
    assert found["value"] == pytest.approx(TRUE_LUX, rel=0.05)


def test_a_nudged_camera_is_followed_and_named(tmp_path):
    def nudged(lux, codes):
        return np.roll(codes, (9, 18), (0, 1)) if lux < 20 else codes

    result = run(*series(tmp_path, [80, 16, 8], change=nudged), "--json")
    assert lux_of(result)["value"] == pytest.approx(TRUE_LUX, rel=0.05)
    assert {notice["code"] for notice in result.json["notices"]} == {"motion"}


def test_lux_in_the_wrong_order_gives_no_number(tmp_path):
    result = run(*series(tmp_path, [80, 16, 8]), "--lux", "8,16,80", "--json")
    assert lux_of(result)["status"] == "not_measurable"
    assert {notice["code"] for notice in result.json["notices"]} == {"swing_rises"}


def test_steps_short_of_black_and_white_give_a_bound_and_hide_no_other_reason(tmp_path):
    def paler(lux, codes):
        codes[90:150, 20:500] = np.repeat(np.linspace(0.45, 0.9, 12), 40) * codes.max()
        codes[170:230, 20:140] = 0.05 * codes.max()
        codes[170:230, 380:500] = (lux / FULL_LUX) ** (1 / 2.2)
        return codes

    arguments = series(tmp_path, [80, 16, 8], change=paler)
    assert lux_of(run(*arguments, "--json"))["status"] == "at_most"
    assert "--lux" in lux_of(run(*arguments, "--lux", "8,16,80", "--json"))["note"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [(lambda codes: codes[:200], "from one stream"), (lambda codes: 0.8 - codes, "another view")],
)
def test_a_frame_of_something_else_is_refused(tmp_path, change, cause):
    result = run(*series(tmp_path, [80, 40], change=lambda lux, c: change(c) if lux < 80 else c))
    assert result.status == 2
    assert cause in result.err


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (["--lux", "1"], 2, "2, not 1"),
        (["--lux", "1,1"], 2, "twice"),
        (["--lux", "1,0"], 2, "--lux must be"),
        (["--lux", "1,nan"], 2, "--lux must be"),
        (["--lux", "1,dim"], 2, "takes numbers"),
        (["--swing", "30"], 2, "--swing must be"),
        (["--plot", "plot.csv"], 2, ".png"),
        (["--chart", "auto"], 3, "--chart any"),
    ],
)
def test_bad_input_names_its_cause(tmp_path, flags, status, cause):
    result = run(*series(tmp_path, [80, 8]), *flags)
    assert result.status == status
    assert cause in result.err


def test_the_table_and_the_plot(tmp_path):
    result = run(*series(tmp_path, [80, 16, 8]), "--plot", tmp_path / "plot.svg")
    assert result.out.startswith("Minimum illumination, at 30% swing: 12.")
    assert "Lux  Swing  SNR" in result.out
    assert "Resolution, TVL" in (tmp_path / "plot.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("factor", [2, 4, 10])
def test_the_interval_holds_under_gain_control(factor):
    """The swing stays at 0.7 down to 10 lx, and then falls as a power law."""
    truth, held = 10 * (0.3 / 0.7) ** 2.2, []
    for start in np.geomspace(1, factor, 20, endpoint=False):
        lights = 300 * start / float(factor) ** np.arange(12)
        found = crossing({lux: 0.7 * min(lux / 10, 1) ** (1 / 2.2) for lux in lights})
        held.append(abs(found.value - truth) <= found.half_width)
    assert np.mean(held) >= 0.9


def test_a_real_camera(cases):
    lights = [640, 320, 160, 80, 40, 20, 10]
    files = [cases / f"dimming/{lux}_lux.png" for lux in lights]
    lux = ",".join(map(str, lights))
    result = run("sensitivity", *files, "--lux", lux, "--chart", "any", "--json")
    assert lux_of(result)["value"] == pytest.approx(73, abs=4)
    assert not result.json["notices"]
