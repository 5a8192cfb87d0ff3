from functools import partial

import cv2
import numpy as np
import pytest

import chartscan
from chartscan._analysis import stage
from chartscan._chart.library import load_chart
from chartscan._chart.raster import draw
from chartscan._core.options import Options
from chartscan._report.terminal import format_report
from chartscan._simulate.faults import Faults
from chartscan._simulate.frame import simulate
from chartscan._sources.open import read_frame
from tests.support.monitors import photograph, to_bytes

OVERSCAN = np.array([(-4, -3), (4, -3), (4, 3), (-4, 3)]) * 0.015
BLACK = 0.002 ** (1 / 2.2)
TOLERANCES = {
    "geometry.trapezoid.horizontal": 0.005,
    "geometry.trapezoid.vertical": 0.005,
    "geometry.centering.x": 0.004,
    "geometry.centering.y": 0.004,
    "geometry.nonlinearity.horizontal": 0.015,
    "geometry.nonlinearity.vertical": 0.015,
}


def staged(source, **given):
    options = Options(setup="monitor", **given)
    return stage(read_frame(source, options), options)


@pytest.fixture(scope="module")
def card():
    return draw(load_chart("pm5544"), 960, 720, gray=True)


@pytest.fixture
def drawing(frames):
    return cv2.imread(str(frames / "pm5544/drawing_1536.png"), cv2.IMREAD_GRAYSCALE) / 255


@pytest.mark.parametrize(
    ("moves", "bezel"),
    [
        (0.0, 0.3),
        (OVERSCAN, 0.3),
        (OVERSCAN, 0.02),
        (-OVERSCAN / 2, 0.3),
        (OVERSCAN / 3 + 0.03, 0.6),
    ],
    ids=["exact", "overscan", "overscan in a black bezel", "underscan", "off centre"],
)
def test_the_opening_is_found(card, moves, bezel):
    pixels, corners = photograph(card, yaw=17, pitch=-9, moves=moves, bezel=bezel)
    screen = staged(pixels, chart="pm5544").screen
    # Screen heights. Two corners this far out make a trapezoid of 0.0045.
    assert np.abs(screen.to_screen(corners) - screen.to_screen(screen.corners)).max() < 0.003
    assert screen.aspect == pytest.approx(4 / 3, abs=0.001)


def test_a_slight_overscan_shows_the_opening_of_a_bezel_as_black_as_the_screen(card):
    pixels, corners = photograph(card, yaw=10, moves=OVERSCAN / 3, bezel=BLACK, wall=BLACK)
    assert staged(pixels, chart="pm5544").screen.corners == pytest.approx(corners, abs=1)


def test_the_end_of_a_small_raster_is_not_taken_for_the_opening(card):
    pixels, _ = photograph(card, yaw=10, moves=-OVERSCAN / 2, bezel=BLACK, wall=BLACK)
    assert staged(pixels, chart="pm5544").screen is None


@pytest.mark.parametrize(("size", "chin"), [(0.0, 0.0), (0.0, 0.06), (-0.5, 0.06)])
def test_a_black_cabinet_gives_the_plane_but_no_centering(card, size, chin):
    moves = OVERSCAN * size + np.array([(-1, 0), (1, 0), (-1, 0), (1, 0)]) * 0.01
    pixels, _ = photograph(card, yaw=15, moves=moves, bezel=BLACK, wall=0.5, chin=chin)
    report = chartscan.analyze(pixels, chart="pm5544", setup="monitor")
    trapezoid = 0.04 / (4 / 3 + 0.12 * size)
    assert report["geometry.trapezoid.horizontal"].value == pytest.approx(trapezoid, abs=0.005)
    assert report["geometry.centering.y"].status == "not_measurable"
    assert any("cabinet" in warning for warning in report.warnings)


def test_a_black_bezel_that_cuts_two_sides_only_slightly(card):
    moves = OVERSCAN * 0.6 + np.array([0.027, -0.018])
    pixels, corners = photograph(card, yaw=10, moves=moves, bezel=BLACK, wall=BLACK)
    screen = staged(pixels, chart="pm5544").screen
    assert screen.corners == pytest.approx(corners, abs=1.5)
    assert "black bars" in screen.notices[0].text


@pytest.mark.parametrize("bezel", [BLACK, 0.13])
def test_a_card_with_set_up_does_not_end_at_the_opening(card, bezel):
    moves = np.array([0.02, 0]) - OVERSCAN
    pixels, corners = photograph(0.12 + 0.88 * card, yaw=10, moves=moves, bezel=bezel, wall=bezel)
    screen = staged(pixels, chart="pm5544").screen
    assert screen is None if bezel == BLACK else screen.corners == pytest.approx(corners, abs=1.5)


def test_a_very_small_raster_in_a_light_bezel(card):
    pixels, corners = photograph(card, yaw=10, moves=-1.8 * OVERSCAN, bezel=0.6)
    screen = staged(pixels, chart="pm5544").screen
    assert screen.is_opening
    assert screen.corners == pytest.approx(corners, abs=1.5)


def test_an_opening_partly_out_of_view_is_not_guessed(card):
    pixels, _ = photograph(card, moves=OVERSCAN)
    assert staged(pixels[:, 230:], chart="pm5544").screen is None


@pytest.mark.parametrize(("yaw", "pitch"), [(20, 0), (-12, 16)])
def test_a_perfect_screen_reads_perfect(drawing, yaw, pitch):
    pixels, _ = photograph(cv2.resize(drawing, (960, 720), interpolation=3), yaw=yaw, pitch=pitch)
    report = chartscan.analyze(pixels, chart="pm5544", setup="monitor")
    for key, tolerance in TOLERANCES.items():
        assert abs(report[key].value) < tolerance, key


def test_a_screens_own_trapezoid_and_centering_are_told_from_the_cameras_tilt(drawing):
    wider_top = np.array([(-1, 0), (1, 0), (-1, 0), (1, 0)]) * 0.012
    moves = wider_top + (0.03, -0.02)  # noqa: RUF005
    picture = cv2.resize(drawing, (960, 720), interpolation=cv2.INTER_AREA)
    pixels, _ = photograph(picture, yaw=-14, pitch=14, moves=moves)
    report = chartscan.analyze(pixels, chart="pm5544", setup="monitor")
    trapezoid = 4 * 0.012 / (4 / 3)
    assert report["geometry.trapezoid.horizontal"].value == pytest.approx(trapezoid, abs=0.005)
    assert report["geometry.centering.x"].value == pytest.approx(0.03 / (4 / 3), abs=0.004)
    # A keystone by perspective moves the centre toward the shorter side.
    assert report["geometry.centering.y"].value == pytest.approx(-0.02 + trapezoid / 4, abs=0.004)


@pytest.mark.parametrize("name", ["ueit", "crosshatch"])
def test_a_faulty_tube_with_round_corners_in_a_room(name):
    faults = Faults(
        setup="monitor", fill=0.7, yaw=18, pitch=8, roll=3, blur=0.7, noise=0.006, clutter=0.5,
        corner_radius=0.07, flare=0.005, overscan=-0.01, trapezoid_horizontal=0.03,
        centering_x=0.02, nonlinearity_x=0.07, pincushion_sides=0.01,
    )  # fmt: skip
    simulation = simulate(load_chart(name), faults, (1024, 768))
    report = chartscan.analyze(simulation.pixels, chart=name, setup="monitor")
    for key, tolerance in TOLERANCES.items():
        assert report[key].value == pytest.approx(simulation.truth[key], abs=tolerance), key


monitor = partial(
    Faults, setup="monitor", flare=0.03, exposure=0.7, gray=True, sharpening=0.5, noise=0.002
)
MISLEADING = {
    "glare on all of the black": ("0249", (720, 576), 9051, monitor(
        stretch_x=0.045, stretch_y=0.027, centering_x=-0.005, centering_y=0.008, overscan=0.016,
        nonlinearity_x=-0.015, nonlinearity_y=-0.019, pincushion_sides=-0.008,
        pincushion_top_bottom=-0.008, fill=0.556, shift_x=0.014, shift_y=0.013, roll=0.5,
        blur=1.35, glare=0.9, uneven_light=0.3, vignetting=0.3,
    )),
    "blur lifts the black": ("eia", (800, 600), 9015, monitor(
        stretch_x=0.048, stretch_y=0.02, centering_x=0.008, centering_y=0.014, overscan=-0.021,
        nonlinearity_x=-0.012, nonlinearity_y=0.03, trapezoid_horizontal=-0.012,
        trapezoid_vertical=-0.018, pincushion_sides=0.002, pincushion_top_bottom=0.003,
        parallelogram=0.006, rotation=-0.079, fill=0.737, shift_x=-0.002, shift_y=-0.001,
        roll=1.01, blur=3.2,
    )),
    "sharpening sinks the black": ("0249", (352, 288), 0, monitor(
        centering_x=0.008, centering_y=0.013, overscan=-0.051, margin=0.093, margin_light=0.19,
        room_light=0.073, fill=0.725, yaw=-7, pitch=-14.6, roll=-1.5, blur=0.5,
    )),
}  # fmt: skip


@pytest.mark.parametrize(("name", "size", "seed", "faults"), MISLEADING.values(), ids=MISLEADING)
def test_the_opening_is_found_where_the_charts_black_misleads(name, size, seed, faults):
    simulation = simulate(load_chart(name), faults, size, seed)
    report = chartscan.analyze(simulation.pixels, chart=name, setup="monitor")
    for key in ("geometry.centering.x", "geometry.centering.y"):
        assert report[key].value == pytest.approx(simulation.truth[key], abs=TOLERANCES[key]), key


@pytest.mark.parametrize("bezel", [20, 40, 90, 200])
def test_a_chequered_border_does_not_tilt_the_opening_of_a_soft_photograph(drawing, bezel):
    face = np.pad(cv2.resize(drawing, (768, 576), interpolation=3), 60, constant_values=bezel / 255)
    view = np.array([(1.1, 0.02, 130), (0.05, 1.05, 90), (1.5e-4, 0, 1)])
    seen = cv2.warpPerspective(face, view, (1280, 960), borderValue=bezel / 255)
    noise = np.random.default_rng(0).normal(0, 0.006, seen.shape)
    pixels = to_bytes(cv2.GaussianBlur(seen, (0, 0), 1.2) + noise)
    report = chartscan.analyze(pixels, chart="pm5544", setup="monitor")
    for key, tolerance in TOLERANCES.items():
        assert abs(report[key].value) < tolerance / 2, key


def test_a_screen_taken_for_a_cameras_chart_is_told_how_to_be_measured(card):
    report = chartscan.analyze(photograph(card, yaw=15)[0], chart="pm5544")
    assert report.setup == "camera"
    assert "--setup monitor" in " ".join(format_report(report).split())


def test_given_corners_may_start_anywhere(card):
    pixels, corners = photograph(card, yaw=15)
    given = tuple(map(tuple, np.roll(corners[::-1], 1, axis=0)))
    screen = staged(pixels, chart="pm5544", screen_corners=given).screen
    assert screen.corners == pytest.approx(corners, abs=0.01)
    assert screen.to_screen(corners[2]) == pytest.approx((2 / 3, 0.5), abs=0.001)


@pytest.mark.parametrize(
    "corners", [((0, 0), (900, 700), (900, 0), (0, 700)), ((0, 0), (90, 0), (90, 70), (0, 70))]
)
def test_corners_that_enclose_no_screen_are_refused(card, corners):
    with pytest.raises(chartscan.InputError, match="--screen-corners"):
        staged(photograph(card)[0], chart="pm5544", screen_corners=corners)


@pytest.mark.parametrize("name", ["crt_photo_bbc1.jpg", "crt_photo_bbc2.jpg"])
def test_real_tubes_whose_opening_is_out_of_view(frames, name):
    assert staged(frames / "pm5544" / name, chart="pm5544").screen is None


def test_a_real_lcd_has_no_trapezoid(frames):
    photo = frames / "pm5544/lcd_photo_in_room.jpg"
    report = chartscan.analyze(photo, chart="pm5544", setup="monitor")
    for direction in ("horizontal", "vertical"):
        assert abs(report[f"geometry.trapezoid.{direction}"].value) < 0.005


@pytest.mark.parametrize(
    "name", ["crt_photo_bbc1.jpg", "crt_photo_bbc2.jpg", "lcd_photo_in_room.jpg"]
)
def test_what_a_lens_or_a_faceplate_may_feign_fails_no_real_screen(frames, name):
    report = chartscan.analyze(frames / "pm5544" / name, chart="pm5544", setup="monitor")
    for direction in ("horizontal", "vertical"):
        k = report[f"geometry.nonlinearity.{direction}"]
        assert k.value - k.uncertainty < TOLERANCES[f"geometry.nonlinearity.{direction}"]
