import numpy as np
import pytest
from scipy.special import erf

from chartscan._camera.apply import camera_for
from chartscan._core.options import Options
from chartscan._sources.open import read_frame
from tests.support.cli import run
from tests.support.photographs import PlainCamera, save_photo

CAMERA = PlainCamera(lambda light: np.clip(light, 0, 1) ** (1 / 2.2))
FREQUENCIES = np.array([0.05, 0.1, 0.15, 0.2, 0.3])


def squares(sigma_x, sigma_y, degrees=6, side=70, shape=(420, 560)):
    """A checkerboard under a Gaussian blur, in closed form."""
    y, x = np.indices(shape)
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))

    def bars(place, sigma):
        return erf(np.arcsin(np.sin(np.pi * place / side)) * side / np.pi / sigma / np.sqrt(2))

    return 0.4 + 0.33 * bars(x * cos + y * sin, sigma_x) * bars(y * cos - x * sin, sigma_y)


def gaussian(sigma):
    return pytest.approx(np.exp(-2 * (np.pi * sigma * FREQUENCIES) ** 2), abs=0.015)


def mtf_after(tmp_path, light, taken=1, used=1):
    photo = save_photo(tmp_path / "a.png", CAMERA.shoot(light), taken)
    assert run("calibrate", "sharpness", photo, "--camera", tmp_path / "p").status == 0
    frame = read_frame(save_photo(photo, CAMERA.shoot(light), used), Options())
    return camera_for(frame, Options(camera=str(tmp_path / "p"))).mtf


@pytest.mark.parametrize(("taken", "used"), [(1, 1), (6, 1), (1, 8)])
def test_each_direction_has_its_closed_form(tmp_path, taken, used):
    mtf = mtf_after(tmp_path, squares(0.8, 1.6), taken, used)
    across, down = (0.8, 1.6) if used == 1 else (1.6, 0.8)
    place = np.array([200, 200])
    assert mtf(FREQUENCIES, np.array([1, 0]), place) == gaussian(across)
    assert mtf(FREQUENCIES, np.array([0, -1]), place) == gaussian(down)
    assert mtf(np.array(0.6), np.array([1, 0]), place) == 0


def test_the_blur_follows_the_place(tmp_path):
    sigma = np.where(np.arange(560) < 373, 0.8, 2.0)
    mtf = mtf_after(tmp_path, squares(sigma, sigma))
    assert mtf(FREQUENCIES, np.array([1, 0]), np.array([270, 210])) == gaussian(0.8)
    assert mtf(FREQUENCIES, np.array([1, 0]), np.array([470, 210])) == gaussian(2.0)


def test_a_single_edge_serves_with_a_warning(tmp_path):
    y, x = np.indices((420, 560))
    edge = 0.4 + 0.3 * erf((x - 260 - 0.1 * y) / np.hypot(1, 0.1) / 3 / np.sqrt(2))
    photo = save_photo(tmp_path / "a.png", CAMERA.shoot(edge))
    found = run("calibrate", "sharpness", photo, "--camera", tmp_path / "p", "--json").json
    assert found["mtf50"] == pytest.approx([0.1874 / 3] * 2, rel=0.02)
    assert "one direction" in found["warnings"][0]


@pytest.mark.parametrize(
    ("light", "advice"),
    [
        (squares(1, 1, degrees=0), "turn the target"),
        (squares(1, 1) * 2, "clipped"),
        (np.maximum(squares(1, 1) - 0.2, 0), "crushed"),
        (np.full((420, 560), 0.3), "checkerboard"),
    ],
)
def test_an_unfit_photograph_says_how_to_retake_it(tmp_path, light, advice):
    photo = save_photo(tmp_path / "a.png", CAMERA.shoot(light))
    result = run("calibrate", "sharpness", photo, "--camera", tmp_path / "p")
    assert (result.status, advice in result.err) == (2, True)
