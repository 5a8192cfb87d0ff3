import shutil

import numpy as np
import pytest
from PIL import Image

from chartscan._conformance.photographs import SIGNALS
from chartscan._conformance.sighting import sight
from chartscan._conformance.sorting import sort_photographs
from chartscan._core.options import Options
from tests.support.bench import photograph
from tests.support.cli import run
from tests.support.photographs import save_photo
from tests.support.tubes import equivalent_focal, tube

VIEW = {"yaw": 5, "pitch": -3, "flare": 0.02, "lens_k1": -0.03, "s_curve": 0, "vignetting": 0.1}
ORDER = ("flat", "peak", "crosshatch", "window", "multiburst", "staircase")


@pytest.fixture(scope="module")
def shots(tmp_path_factory):
    """By signal. The camera has evened out the two windows, as only EXIF tells."""
    folder = tmp_path_factory.mktemp("shots")
    paths = {signal: folder / f"IMG_{n}.png" for n, signal in enumerate(ORDER)}
    for signal, path in paths.items():
        exposure = 0.4 if signal == "peak" else 0.8
        blur = 0.003 if signal == "multiburst" else 0.001
        chart, variant = SIGNALS[signal]
        variant = "tvl" if signal == "multiburst" else variant
        photograph(path, chart, variant, exposure=exposure, screen_blur=blur, **VIEW)
    return {signal: str(path) for signal, path in paths.items()}


def signals(files, **given):
    stated = dict.fromkeys(SIGNALS) | given
    found = sort_photographs([str(file) for file in files], stated, Options(setup="monitor"))
    return [each.signal for each in found.placed]


def test_a_folder_under_any_names_gives_the_report_and_says_how_it_was_sorted(shots, tmp_path):
    for path in shots.values():
        shutil.copy(path, tmp_path)
    save_photo(
        tmp_path / "IMG_9.png", np.random.default_rng(0).integers(0, 255, (90, 120), np.uint8)
    )
    result = run("cns7653", tmp_path, "--json", "--check")
    assert [each["signal"] for each in result.json["sorted"]] == [*ORDER, None]
    assert set(result.json["photographs"]) == set(SIGNALS)
    # A soft screen is named in the headline, and changes neither the verdict nor the status.
    assert result.json["summary"].endswith("it fails in resolution.")
    assert (result.json["verdict"], result.status) == ("incomplete", 0)


@pytest.mark.parametrize("present", [("peak", "flat"), ("window", "flat"), ("peak", "window")])
def test_any_two_plain_signals_are_told_apart(shots, present):
    assert signals(shots[signal] for signal in present) == list(present)


def test_a_name_or_an_option_wins(shots, tmp_path):
    named = shutil.copy(shots["window"], tmp_path / "Window.png")
    assert signals([named, shots["window"], shots["peak"]]) == [None, "peak"]
    assert signals([shots["staircase"]], staircase=[shots["flat"]]) == [None]


def test_of_two_takes_the_unclipped_one_counts_and_staircases_are_merged(shots, tmp_path):
    photograph(tmp_path / "b.png", "flat", "70", exposure=4, **VIEW)
    photograph(tmp_path / "c.png", "staircase", exposure=3.2, screen_blur=0.001, **VIEW)
    files = shots["flat"], tmp_path / "b.png", shots["staircase"], tmp_path / "c.png"
    assert signals(files) == ["flat", None, "staircase", "staircase"]


@pytest.mark.parametrize("code", [0, 253])
def test_a_blank_photograph_is_no_exposure_of_the_staircase(shots, tmp_path, code):
    shape = np.asarray(Image.open(shots["staircase"])).shape
    blank = np.random.default_rng(0).integers(code, code + 3, shape, np.uint8)
    save_photo(tmp_path / "blank.png", blank)
    assert signals([shots["staircase"], tmp_path / "blank.png"])[1] != "staircase"


def test_named_photographs_are_not_searched_to_place_a_pattern(shots, monkeypatch):
    searched = []

    def counted(file, *rest):
        searched.append(file)
        return sight(file, *rest)

    monkeypatch.setattr("chartscan._conformance.sorting.sight", counted)
    assert signals([shots["multiburst"]], window=[shots["window"]]) == ["multiburst"]
    assert searched == [shots["multiburst"]]


def test_two_crosshatches_from_different_places_give_the_faceplate(tmp_path):
    for yaw in (0, 15):
        pixels = tube("crosshatch", 0.08, yaw)
        save_photo(tmp_path / f"{yaw}.png", pixels, FocalLengthIn35mmFilm=equivalent_focal(4))
    figures = run("cns7653", tmp_path, "--json").json["photographs"]["crosshatch"]["measurements"]
    assert figures["geometry.faceplate"]["value"] == pytest.approx(0.08, abs=0.005)


def test_stability_is_taken_against_the_window(shots, tmp_path):
    """A flat field 22% over the window fails, though the window is only 18% under it."""
    photograph(tmp_path / "flat.png", "flat", "70", exposure=0.8 * 1.22, **VIEW)
    pixels = np.asarray(Image.open(tmp_path / "flat.png"))
    save_photo(tmp_path / "flat.png", pixels, ExposureTime=0.8 / 30)
    report = run("cns7653", tmp_path, "--window", shots["window"], "--gamma", "2.2", "--json").json
    stability = report["clauses"][6]["checks"]["luminance.stability"]
    assert (stability["value"], stability["verdict"]) == (pytest.approx(0.22, abs=0.012), "fail")


def test_a_tape_measure_stands_in_for_the_focal_length(tmp_path):
    view = {"fill": 0.75, "focal": 1.5, "faceplate": 0.06, "lens_k1": 0, "yaw": 4}
    photograph(tmp_path / "crosshatch.png", "crosshatch", exposure=0.8, flare=0.02, **view)
    tape = "--distance", 0.3 * (1.5 / 0.75 - 0.06), "--chart-height", 0.3
    report = run("cns7653", tmp_path, "--faceplate", 0.06, *tape, "--json").json
    k = report["photographs"]["crosshatch"]["measurements"]["geometry.nonlinearity.horizontal"]
    assert k["verdict"] == "pass" and k["value"] < 0.015


def test_swapped_windows_do_not_fail_stability(shots):
    def stability(peak, window):
        given = "--peak", shots[peak], "--window", shots[window], "--flat", shots["flat"]
        report = run("cns7653", *given, "--gamma", "2.2", "--json").json
        return report["clauses"][6]["checks"]["luminance.stability"]

    assert stability("peak", "window")["verdict"] == "pass"
    swapped = stability("window", "peak")
    assert swapped["verdict"] == "undecided"
    assert "no dimmer" in swapped["note"]
