import numpy as np
import pytest

from chartscan._camera.profile import load_profile
from chartscan._core.tone import ToneCurve
from tests.support.cli import run
from tests.support.photographs import PlainCamera, s_curve, save_photo, srgb

STAIRCASE = np.kron(0.01 + 0.99 * np.linspace(0, 1, 10) ** 2.2, np.ones((180, 24)))
RAMP = np.tile(np.geomspace(0.01, 1, 240), (180, 1))
STOPS = 2.0 ** np.arange(-3, 4)
CURVES = {
    "s": s_curve,
    "srgb": srgb,
    "gamma": lambda light: np.clip(light, 0, 1) ** 0.45,
    "pedestal": lambda light: 0.063 + 0.859 * s_curve(light),
    "filmic": lambda light: srgb(1.5 * np.minimum(light, 1) / (np.minimum(light, 1) + 0.5)),
    "linear": lambda light: np.clip(light, 0, 1),
}


def worst_error(profile, curve, darkest=0.008, brightest=0.8):
    """In the ratio of any two lights, up to 100:1."""
    light = np.geomspace(darkest, brightest, 40)
    read = ToneCurve(load_profile(profile).tone.light).to_light(curve(light))
    return np.ptp(np.log(read / light))


def brackets(folder, camera, view, exposures=STOPS, marks=None):
    return [
        save_photo(folder / f"{n}.jpg", camera.shoot(view, exposure, n), ExposureTime=float(mark))
        for n, (exposure, mark) in enumerate(zip(exposures, marks or exposures / 60, strict=True))
    ]


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("view", [STAIRCASE, RAMP], ids=["staircase", "ramp"])
def test_brackets_give_the_curve(tmp_path, name, view):
    files = brackets(tmp_path, PlainCamera(CURVES[name], falloff=0.8), view)
    result = run("calibrate", "tone", *files[::-1], "--camera", tmp_path / "p", "--json")
    assert result.json["warnings"] == []
    assert worst_error(tmp_path / "p", CURVES[name], 0.03 if name == "linear" else 0.008) < 0.02


def test_rounded_shutter_marks_do_no_harm(tmp_path):
    marks = [1 / n for n in (500, 250, 125, 60, 30, 15, 8)]
    files = brackets(tmp_path, PlainCamera(), RAMP, marks=marks)
    assert run("calibrate", "tone", *files, "--camera", tmp_path / "p").err == ""
    assert worst_error(tmp_path / "p", s_curve) < 0.035


def test_exposures_are_asked_for_without_exif(tmp_path):
    files = [save_photo(tmp_path / f"{n}.png", PlainCamera().shoot(RAMP, n)) for n in STOPS]
    command = ("calibrate", "tone", *files, "--camera", tmp_path / "p")
    assert "--exposures" in run(*command).err
    for wrong in ("8,4,2,1,1/2,1/4,1/8", "1,2,4", "1,1,1,1,1,1,1", "1/0,1,2,3,4,5,6", "-3,-2"):
        assert run(*command, "--exposures", wrong).status == 2
    assert not (tmp_path / "p").exists()
    assert run(*command, "--exposures", "1/8,1/4,0.5,1,2,4,8").status == 0
    assert worst_error(tmp_path / "p", s_curve) < 0.02


def test_pictures_of_different_things_are_refused(tmp_path):
    files = brackets(tmp_path, PlainCamera(), RAMP)
    for n in (1, 3, 5):
        save_photo(files[n], PlainCamera().shoot(RAMP[:, ::-1], STOPS[n]), ExposureTime=2**n / 480)
    assert run("calibrate", "tone", *files, "--camera", tmp_path / "p").status == 2


def test_a_short_range_is_named(tmp_path):
    files = brackets(tmp_path, PlainCamera(), RAMP, 2.0 ** np.arange(-4, -1))
    assert "brighter" in run("calibrate", "tone", *files, "--camera", tmp_path / "p").err


@pytest.mark.parametrize("turns", [0, 1, 2])
def test_a_wedge_gives_the_curve_under_known_vignetting(tmp_path, turns):
    camera, profile = PlainCamera(falloff=1.0), tmp_path / "p"
    view = np.zeros((400, 400))
    view[170:230, 20:380] = np.repeat(10 ** -np.linspace(0.02, 2.27, 18), 20)
    flat = save_photo(tmp_path / "flat.png", camera.shoot(np.full(view.shape, 0.5)))
    wedge = save_photo(tmp_path / "wedge.png", camera.shoot(np.rot90(view, turns)))
    corners = "170,20,230,20,230,380,170,380" if turns == 1 else "20,170,380,170,380,230,20,230"
    run("calibrate", "flat", flat, "--camera", profile)
    options = ("--densities", "0.02..2.27/18", "--corners", corners, "--camera", profile)
    assert run("calibrate", "tone", wedge, *options).err == ""
    # Vignetting dims the brightest step to 0.66.
    assert worst_error(profile, s_curve, brightest=0.66) < 0.02


@pytest.mark.parametrize("densities", ["0,15 0,30 0,45", "1", "0..9/5", "0..2/0", "x", "0..2/12"])
def test_a_wrong_wedge_is_refused(tmp_path, densities):
    wedge = save_photo(tmp_path / "w.png", PlainCamera().shoot(np.full((90, 120), 0.3)))
    result = run("calibrate", "tone", wedge, "--densities", densities, "--camera", tmp_path / "p")
    assert result.status == 2


def test_a_camera_that_brightens_dark_shots_gets_a_warning(tmp_path):
    files = brackets(tmp_path, PlainCamera(srgb), STAIRCASE, STOPS**0.65, list(STOPS / 60))
    assert "brightened" in run("calibrate", "tone", *files, "--camera", tmp_path / "p").err
