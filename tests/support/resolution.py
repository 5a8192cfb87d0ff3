"""Resolution of a picture, through registration, and ways to check a figure."""

import cv2
import numpy as np
import pytest

from chartscan._analysis import stage
from chartscan._core.options import Options
from chartscan._measure import resolution
from chartscan._sources.open import read_frame


def findings_of(picture, chart, setup="signal", **options):
    chosen = Options(chart=chart, setup=setup, **options)
    return resolution.measure(stage(read_frame(picture, chosen), chosen))


def gray_levels(path):
    return cv2.imread(str(path), cv2.IMREAD_GRAYSCALE).astype(np.float32) / 255


def figure(findings, name):
    return findings.figures[f"resolution.{name}"]


def assert_reads(findings, name, tvl, within):
    found = figure(findings, name)
    assert found.status == "measured", (name, found)
    assert found.value == pytest.approx(tvl, rel=within), name
