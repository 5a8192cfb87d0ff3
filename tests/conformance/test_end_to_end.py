"""A monitor through a simulated camera that was profiled by the commands alone."""

from dataclasses import replace

import cv2
import pytest

import chartscan
from chartscan._camera.profile import load_profile
from chartscan._chart.library import load_chart
from chartscan._conformance.photographs import SIGNALS
from chartscan._simulate.frame import simulate
from tests.support.bench import CAMERA, READINGS, SIZE, WHITE_CD_M2, calibrate, photograph
from tests.support.browser import open_page
from tests.support.cli import run
from tests.support.photographs import save_dng, save_photo

VIEW = {"yaw": 8, "pitch": -4, "roll": 2, "exposure": 0.8}
TURNED = {"fill": 0.6, "roll": -88, "yaw": 10, "exposure": 0.8}


@pytest.fixture(scope="module")
def profile(tmp_path_factory):
    return calibrate(tmp_path_factory.mktemp("calibration"))


def test_the_lens_is_the_simulated_one(profile):
    lens = load_profile(profile).geometry
    assert lens.focal_px == pytest.approx([CAMERA.focal * SIZE[1]] * 2, rel=0.002)
    assert lens.distortion[0] == pytest.approx(CAMERA.lens_k1, abs=0.003)


@pytest.mark.parametrize(
    ("chart", "variant", "screen_blur"),
    [("eia", None, 0.0018), ("ueit", None, 0.0018), ("multiburst", "tvl", 0.0015)],
)
def test_the_screens_own_resolution_and_contrast(tmp_path, profile, chart, variant, screen_blur):
    path = tmp_path / "a.png"
    truth = photograph(path, chart, variant, screen_blur=screen_blur, flare=0.02, **VIEW)
    report = chartscan.analyze(path, chart, camera=profile)
    for key in {"resolution.horizontal.center", "gray.contrast"} & set(truth):
        assert (report[key].status, key) == ("measured", key)
        assert report[key].value == pytest.approx(truth[key], rel=0.05)
    assert "resolution.horizontal.center" in truth


def test_a_portrait_shot_reads_as_a_level_one(tmp_path, profile):
    path = tmp_path / "a.png"
    truth = photograph(path, "ueit", screen_blur=0.003, flare=0.02, **TURNED)
    save_photo(path, cv2.imread(str(path), cv2.IMREAD_UNCHANGED), orientation=6)
    report = chartscan.analyze(path, "ueit", camera=profile)
    for key in ("resolution.horizontal.mtf50", "gray.contrast"):
        assert report[key].value == pytest.approx(truth[key], rel=0.05)
    assert report["geometry.nonlinearity.horizontal"].value < 0.015


def test_a_raw_file_needs_no_tone_curve(tmp_path):
    faults = replace(CAMERA, vignetting=0, s_curve=0, gamma=1, noise=0, bits=16, flare=0.005)
    shot = simulate(load_chart("pm5544"), replace(faults, exposure=0.7), (800, 600))
    report = chartscan.analyze(save_dng(tmp_path / "a.dng", shot.pixels / 65535), setup="monitor")
    assert report["gray.contrast"].value == pytest.approx(200, rel=0.05)


def test_a_screen_sharper_than_the_camera_gets_a_bound(tmp_path, profile):
    photograph(tmp_path / "a.png", "eia", screen_blur=0.0005, flare=0.02, **VIEW)
    found = chartscan.analyze(tmp_path / "a.png", "eia", camera=profile)
    assert found["resolution.horizontal.center"].status == "at_least"


def test_brackets_give_a_contrast_that_one_exposure_cannot(tmp_path, profile):
    files = [tmp_path / f"{n}.png" for n in range(3)]
    for seed, (path, gain) in enumerate(zip(files, (0.8, 6.4, 51.2), strict=True)):
        truth = photograph(path, "staircase", seed=seed, flare=1e-4, exposure=gain)
    brackets = ("--bracket", files[0], "--bracket", files[2])
    report = run("staircase", files[1], *brackets, "--camera", profile, "--json").json
    contrast = report["measurements"]["gray.contrast"]
    assert contrast["status"] == "measured"
    assert contrast["value"] == pytest.approx(truth["gray.contrast"], rel=0.05)


@pytest.fixture(scope="module")
def good(tmp_path_factory, profile):
    """The options that give every photograph and reading of a sound monitor."""
    folder = tmp_path_factory.mktemp("monitor")
    (folder / "readings.toml").write_text(READINGS, encoding="utf-8")
    options = {"--camera": profile, "--readings": folder / "readings.toml"}
    for signal in ("peak", "window", "flat", "staircase"):
        options |= shown(folder, signal)
    return options


def shown(folder, signal, **faults):
    path = folder / f"{signal}.png"
    photograph(path, *SIGNALS[signal], **{"flare": 0.02, "screen_blur": 0.001, **VIEW, **faults})
    return {f"--{signal}": path}


def cns7653(options, *more):
    return run("cns7653", *(word for pair in options.items() if pair[1] for word in pair), *more)


def clauses(result):
    return {clause["clause"]: clause for clause in result.json["clauses"]}


def not_passed(result):
    return {n: each["verdict"] for n, each in clauses(result).items() if each["verdict"] != "pass"}


def test_a_sound_monitor_conforms(good):
    result = cns7653(good, "--json", "--check")
    assert (not_passed(result), result.json["verdict"], result.json["warnings"]) == ({}, "pass", [])
    assert "conforms" in result.json["summary"]
    peak = clauses(result)[8]["checks"]["luminance.center"]
    assert peak["value"] == pytest.approx(WHITE_CD_M2, rel=0.02)


@pytest.mark.parametrize(
    ("left_out", "open_clauses"),
    [
        ("--flat", {9: "not_tested"}),
        ("--camera", {8: "undecided"}),
        ("--readings", dict.fromkeys(range(3, 8), "not_tested") | {8: "undecided"}),
    ],
)
def test_it_never_conforms_while_a_clause_is_open(good, left_out, open_clauses):
    result = cns7653(good | {left_out: None}, "--json")
    assert (not_passed(result), result.json["verdict"]) == (open_clauses, "incomplete")
    assert "conforms" not in result.out.lower()


@pytest.mark.parametrize(
    ("signal", "faults", "open_clauses"),
    [
        ("flat", {"display_gamma": 3.2}, {9: "fail"}),
        ("flat", {"exposure": 1.6}, {}),
        ("flat", {"exposure": 4}, {9: "undecided"}),
        ("window", {"streaking": 0.3, "streaking_us": 4}, {12: "fail"}),
        ("staircase", {"flare": 0.06}, {10: "fail"}),
        ("peak", {"resonance_mhz": 4, "damping": 0.25, "exposure": 0.35}, {13: "fail"}),
    ],
)
def test_a_fault_touches_its_own_clause_alone(tmp_path, good, signal, faults, open_clauses):
    result = cns7653(good | shown(tmp_path, signal, **faults), "--json", "--check")
    assert not_passed(result) == open_clauses
    assert result.status == ("fail" in open_clauses.values())


def test_the_page_holds_every_clause_and_photograph(tmp_path, good):
    options = good | {"--flat": None} | shown(tmp_path, "crosshatch", nonlinearity_x=0.12)
    text = cns7653(options, "--html", tmp_path / "r.html").out
    assert text.startswith("INCOMPLETE") and "needs --flat" in text
    with open_page(tmp_path / "r.html") as page:
        headings = page.texts(".clause th")
        assert [each.split()[0] for each in headings] == [
            *(f"§{n}" for n in range(3, 14)),
            "Geometry",
        ]
        assert page.texts(".clause td")[6::5] == ["not tested", "fail"]
        assert page.evaluate("[...document.images].filter(i => i.naturalWidth).length") == 4
        assert not page.errors


def test_a_window_far_from_half_the_rating_is_named(tmp_path, good):
    (tmp_path / "r.toml").write_text("rated_fl = 20")
    options = {"--camera": good["--camera"], "--readings": tmp_path / "r.toml"}
    (warning,) = cns7653(options, good["--window"], "--json").json["warnings"]
    assert "about half" in warning
