import sys

import numpy as np
import pytest

from chartscan._core.errors import InputError
from chartscan._core.options import Options
from chartscan._sources.open import read_frame
from tests.support.photographs import save_dng

LEVELS = np.array([0.002, 0.01, 0.05, 0.2, 0.5, 0.85])
STEPS = np.kron(LEVELS, np.ones((120, 40)))


def light_of(frame):
    return frame.tone.to_light(frame.codes(slice(None), slice(None)))


@pytest.mark.parametrize("exposure", [1, 0.25])
def test_a_dng_is_linear_neutral_and_never_brightened(tmp_path, exposure):
    frame = read_frame(save_dng(tmp_path / "снимок.dng", STEPS * exposure), Options())
    expected = np.repeat(LEVELS[:, None] * exposure, 3, axis=1)
    assert light_of(frame)[60, 20::40] == pytest.approx(expected, rel=0.003, abs=3e-4)
    shot = frame.shot
    assert (shot.camera, shot.raw, shot.iso) == ("Acme One", True, 100)
    assert (shot.exposure_s, shot.f_number) == pytest.approx((1 / 60, 5.6))


def test_a_clipped_dng_reaches_full_scale(tmp_path):
    frame = read_frame(save_dng(tmp_path / "a.dng", STEPS * 1.3), Options())
    assert light_of(frame)[60, -20].min() > 0.999


@pytest.mark.parametrize(("orientation", "turns"), [(6, -1), (3, 2), (8, 1)])
def test_a_portrait_dng_stands_upright(tmp_path, orientation, turns):
    frame = read_frame(save_dng(tmp_path / "a.dng", STEPS, orientation), Options())
    assert frame.shot.orientation == orientation
    assert np.median(np.abs(light_of(frame)[..., 1] - np.rot90(STEPS, turns))) < 1e-3


@pytest.mark.parametrize("kept", [10, 600, 30_000])
def test_a_cut_off_dng_is_refused_quietly(tmp_path, capfd, kept):
    path = save_dng(tmp_path / "a.dng", STEPS)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match="cut-off or damaged"):
        read_frame(path, Options())
    assert capfd.readouterr().err == ""


def test_without_rawpy_the_message_says_how_to_get_it(tmp_path, monkeypatch):
    (tmp_path / "a.nef").write_bytes(b"II*\0" + bytes(100))
    monkeypatch.setitem(sys.modules, "rawpy", None)
    with pytest.raises(InputError, match="pip install rawpy"):
        read_frame(tmp_path / "a.nef", Options())
