"""What JPEG's rounding and the pixel grid do to resolution and its intervals."""

import cv2
import numpy as np
import pytest

from chartscan._analysis import stage
from chartscan._chart.library import load_chart
from chartscan._chart.raster import draw
from chartscan._core.options import Options
from chartscan._measure.readers.quantiser import modulation_error
from chartscan._sources.open import read_frame
from tests.support.blur import BARS, blurred, shrunk, sigma_for, to_bytes, tvl_at
from tests.support.resolution import figure, findings_of


def compressed(picture, quality):
    coded = cv2.imencode(".jpg", to_bytes(picture), [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
    return cv2.imdecode(coded, cv2.IMREAD_UNCHANGED)


def rounding_in(picture):
    options = Options(chart="ueit", setup="signal")
    return float(modulation_error(stage(read_frame(picture, options), options), 0.3))


@pytest.mark.parametrize("gray", [True, False])
def test_the_quantiser_is_read_from_the_pixels(gray):
    picture = 0.1 + 0.8 * cv2.GaussianBlur(draw(load_chart("ueit"), 765, 574, gray=gray), (0, 0), 1)
    assert rounding_in(to_bytes(picture)) == 0
    at_50 = rounding_in(compressed(picture, 50))
    assert at_50 > 0
    assert rounding_in(compressed(picture, 25)) == pytest.approx(2 * at_50, rel=0.1)
    assert rounding_in(compressed(picture, 75)) == pytest.approx(at_50 / 2, rel=0.1)


def test_intervals_under_jpeg_hold_the_lenss_figure():
    held, widths = [], []
    for name, level in (("ueit", 0.1), ("eia", 0.1 / BARS)):
        sharp = 0.15 + 0.7 * draw(load_chart(name), 768, 576, gray=True)
        for tvl in (270, 320, 370, 420):
            picture = blurred(sharp, sigma_for(tvl, level, 576) * 576)
            for quality in (40, 70):
                findings = findings_of(compressed(picture, quality), name)
                for direction in ("horizontal", "vertical"):
                    found = figure(findings, f"{direction}.center")
                    if found.status == "measured":
                        held.append(abs(found.value - tvl) <= found.uncertainty)
                        widths.append(found.uncertainty / tvl)
    assert len(held) >= 30 and np.mean(held) >= 0.9
    assert np.median(widths) < 0.1


@pytest.mark.parametrize("name", ["ueit/generator_grab.bmp", "ueit/vhs_decode_702.png"])
def test_a_generators_steps_keep_half_up_to_nyquist(frames, name):
    found = figure(findings_of(str(frames / name), "ueit"), "vertical.mtf50")
    assert found.status == "at_least" and 560 < found.value < 576


@pytest.mark.parametrize("shift", range(4))
@pytest.mark.parametrize("sigma_px", [0.1, 0.5])
def test_an_edge_along_the_rows_is_right_at_any_phase(shift, sigma_px):
    large = np.roll(draw(load_chart("ueit"), 1536, 1152, gray=True), shift, axis=0)
    picture = shrunk(blurred(large, sigma_px * 4), 4)
    found = figure(findings_of(to_bytes(picture), "ueit"), "vertical.mtf50")
    true = tvl_at(0.5, sigma_px / 288, 288)
    if found.status == "measured":
        assert abs(found.value - true) <= found.uncertainty
    else:
        assert found.status == "at_least" and found.value <= true
