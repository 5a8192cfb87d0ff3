import dataclasses
import inspect
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import chartscan
from chartscan._chart.library import load_chart
from chartscan._core.options import Options
from chartscan._simulate.faults import Faults
from chartscan._simulate.frame import simulate

FIXTURE = Path(__file__).parents[1] / "fixtures" / "ueit.png"


def test_a_path_and_its_array_give_one_frozen_report():
    report = chartscan.analyze(FIXTURE, chart="ueit", setup="signal")
    from_array = chartscan.analyze(np.asarray(Image.open(FIXTURE)), "ueit", "signal")
    assert isinstance(report, chartscan.Report)
    assert report["gray.steps"].value == 10
    assert report.to_dict()["measurements"] == from_array.to_dict()["measurements"]
    assert json.loads(json.dumps(report.to_dict(), allow_nan=False)) == report.to_dict()
    with pytest.raises(dataclasses.FrozenInstanceError):
        report.verdict = "pass"


def test_analyze_takes_every_option():
    arguments = set(inspect.signature(chartscan.analyze).parameters) - {"path_or_array"}
    assert arguments == {field.name for field in dataclasses.fields(Options)}


@pytest.mark.parametrize(
    "options",
    [
        {"chart": "uiet"},
        {"variant": "819"},
        {"setup": "tv"},
        {"gamma": "bright"},
        {"threshold": 10},
        {"pixel_aspect": float("nan")},
        {"corners": [(0, 0), (1, 1)]},
        {"setup": "signal", "screen_corners": [(0, 0), (9, 0), (9, 9), (0, 9)]},
    ],
    ids=str,
)
def test_a_bad_option_is_an_input_error(options):
    with pytest.raises(chartscan.InputError):
        chartscan.analyze(FIXTURE, **options)


def test_a_reference_of_another_chart_is_bad_input(tmp_path):
    Image.fromarray(simulate(load_chart("pm5544")).pixels).save(tmp_path / "other.png")
    with pytest.raises(chartscan.InputError, match=r"reference .*other\.png"):
        chartscan.analyze(FIXTURE, reference=tmp_path / "other.png")


@pytest.mark.parametrize(
    ("name", "faults", "setup"),
    [
        ("ueit", Faults(pincushion_sides=0.03, nonlinearity_x=0.1, overscan=0.03), "signal"),
        ("ueit", Faults(setup="camera", fill=0.7, yaw=15), "camera"),
        ("eia", Faults(), "signal"),
        ("eia", Faults(setup="camera", lens_k1=-0.1), "camera"),
    ],
)
def test_auto_chooses_the_set_up_and_says_so(name, faults, setup):
    report = chartscan.analyze(simulate(load_chart(name), faults).pixels, name)
    assert report.setup == setup
    assert any(f"Set-up {setup}" in line for line in report.assumptions)


def test_an_analysis_loads_no_heavy_library():
    program = "import sys, chartscan; chartscan.analyze(sys.argv[1]); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program, FIXTURE], text=True).split()
    assert not {"scipy", "skimage", "matplotlib", "jinja2", "av", "dask"} & set(loaded)
