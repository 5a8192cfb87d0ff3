import json
from pathlib import Path

import cv2
import numpy as np
import pytest

import chartscan
from chartscan._chart.library import load_chart
from chartscan._simulate.faults import Faults
from chartscan._simulate.frame import simulate
from tests.support.cli import run

FIXTURES = Path(__file__).parents[2] / "fixtures"


def record_of(picture):
    return json.loads(picture.with_suffix(".truth.json").read_text(encoding="utf-8"))


def test_the_true_values_are_written_beside_the_frame(tmp_path):
    target = tmp_path / "made.png"
    faults = ("-f", "centering-x=0.02,gray", "-f", "jpeg_quality=80")
    assert run("simulate", "0249", "-o", target, "--size", "200x150", *faults).status == 0
    record = record_of(target)
    assert cv2.imread(str(target), cv2.IMREAD_UNCHANGED).shape == (150, 200)
    assert record["schema"] == 1
    assert record["faults"] == {"centering_x": 0.02, "gray": True, "jpeg_quality": 80}
    assert record["registration"]["center"] == [103.5, 74.5]
    assert record["measurements"]["geometry.centering.x"] == 0.02


def test_a_fault_overrides_the_random_view(tmp_path):
    target = tmp_path / "made.jpg"
    run("simulate", "0249", "-o", target, "--size", "160x120", "--random-view", "-f", "roll=7")
    record = record_of(target)
    assert (record["setup"], record["faults"]["roll"]) == ("camera", 7)


def test_the_faults_are_listed():
    result = run("simulate", "--list")
    assert result.status == 0
    assert "echo_delay_us" in result.out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("-f", "blurr=1"), "Did you mean 'blur'?"),
        (("-f", "blur"), "takes a number"),
        (("-f", "blur=nan"), "must be from"),
        (("-f", "bits=9.5"), "whole number"),
        (("-f", "mirror=2"), "true or false"),
        (("--setup", "auto"), "signal, camera or monitor"),
        (("--size", "9000x9000"), "megapixels"),
        (("--size", "20x20"), "Each side"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, arguments, cause):
    result = run("simulate", "ueit", "-o", tmp_path / "made.png", *arguments)
    assert result.status == 2
    assert cause in result.err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("picture", sorted(FIXTURES.glob("*.png")), ids=lambda path: path.name)
def test_a_fixture_gives_its_true_geometry_and_steps(picture):
    record = record_of(picture)
    report = chartscan.analyze(picture, chart=record["chart"], setup=record["setup"])
    assert report.registration.center == pytest.approx(record["registration"]["center"], abs=0.8)
    for key, true in record["measurements"].items():
        if key.startswith("geometry.") or key == "gray.steps":
            tolerance = 0.1 if key == "geometry.rotation" else 0.004
            assert report[key].value == pytest.approx(true, abs=tolerance), key


def test_the_main_fixture_is_what_its_record_says():
    record = record_of(FIXTURES / "ueit.png")
    chart = load_chart(record["chart"], record["variant"])
    made = simulate(chart, Faults(**record["faults"]), tuple(record["size"]), record["seed"])
    stored = cv2.imread(str(FIXTURES / "ueit.png"))[..., ::-1]
    # Lettering differs a little with the version of the font.
    assert np.abs(made.pixels.astype(int) - stored).mean() < 1.5
