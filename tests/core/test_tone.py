import numpy as np
import pytest

from chartscan import InputError
from chartscan._core.tone import ToneCurve


@pytest.mark.parametrize(
    ("gamma", "light"),
    [(1, 0.5), (2.2, 0.21764), ("0.5", 0.25), ("sRGB", 0.21404), ("bt709", 0.25959)],
)
def test_light_at_half_code(gamma, light):
    assert ToneCurve.parse(gamma).to_light(np.array(0.5)) == pytest.approx(light, abs=1e-5)


@pytest.mark.parametrize("law", [2.2, "srgb", "bt709", (0.0, 0.1, 0.4, 1.0)])
def test_codes_come_back_from_light(law):
    codes, curve = np.linspace(0, 1, 50), ToneCurve(law)
    assert curve.to_code(curve.to_light(codes)) == pytest.approx(codes, abs=1e-4)


@pytest.mark.parametrize("gamma", [0, -2.2, 22, "nan", "inf", "linearish"])
def test_an_impossible_gamma_is_refused(gamma):
    with pytest.raises(InputError, match="srgb"):
        ToneCurve.parse(gamma)
