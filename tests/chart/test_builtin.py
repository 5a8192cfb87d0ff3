import cv2
import numpy as np
import pytest

from chartscan._chart.audit import mismatches
from chartscan._chart.library import builtin_names, chart_variants, load_chart
from chartscan._chart.parts import Packet
from chartscan._chart.raster import draw
from chartscan._core.arrays import LUMA_WEIGHTS
from chartscan._core.errors import InputError
from tests.support.cli import run


@pytest.mark.parametrize("name", builtin_names())
def test_every_measured_part_fits_the_drawing(name):
    for chart in chart_variants(name):
        assert chart.name == name
        assert mismatches(chart) == []


def test_the_ueit_has_its_packets_and_saved_rows():
    chart = load_chart("ueit")
    main = sorted((p.x, p.label, round(p.tvl)) for p in chart.measurable(Packet) if p.use == "main")
    assert "".join(label for _, label, _ in main) == "2345432"
    assert [tvl for *_, tvl in main[:4]] == [218, 296, 374, 452]
    saved = [row.name for row in chart.rows if row.saved]
    assert saved == ["3-4", "8", "10", "10/11", "11", "13", "16", "17-18"]


@pytest.mark.parametrize(
    ("file", "variant", "cell", "codes"),
    [
        ("ueit/generator_grab.bmp", "625", (27.668, 30.0), (27, 240)),
        ("pm5544/rom_625_luma.png", "625", (38.457, 42.0), (0, 255)),
        ("pm5544/rom_525_colour.png", "525", (37.376, 34.0), (0, 255)),
        ("pm5544/rom_625_wide_luma.png", "wide", (42.72, 42.0), (0, 255)),
    ],
)
def test_our_drawing_matches_the_generator(frames, expected, file, variant, cell, codes):
    luma = cv2.imread(str(frames / file))[..., ::-1] @ LUMA_WEIGHTS
    real = (luma - codes[0]) / (codes[1] - codes[0])
    size = real.shape[::-1]
    x, y = (
        ((-0.5 - center) / pitch, (count - 0.5 - center) / pitch)
        for center, pitch, count in zip(expected[file]["center"], cell, size, strict=True)
    )
    ours = draw(load_chart(expected[file]["chart"], variant), *size, x=x, y=y, gray=True)
    # Blurred, since the packets' phase differs between generators.
    difference = cv2.GaussianBlur(real - ours, (0, 0), 2)[8:-8, 16:-16]
    assert np.abs(difference).mean() < 0.02


def test_unknown_names_list_the_known_ones():
    with pytest.raises(InputError, match=r"no chart '\.\./x'.*ueit"):
        load_chart("../x")
    with pytest.raises(InputError, match=r"no variant 'pal'.*secam"):
        load_chart("pm5544", "pal")


def test_the_charts_command_lists_every_variant():
    listed = {entry["name"]: entry["variants"] for entry in run("charts", "--json").json}
    assert list(listed) == builtin_names()
    assert ", ".join(listed["pm5544"]) in run("charts").out
    assert {"625", "525", "wide", "uk", "secam"} <= set(listed["pm5544"])
