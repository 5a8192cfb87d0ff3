"""Steps that are computed from a formula, against that formula's own overshoot, tail and ghost."""

import numpy as np
import pytest
from scipy.special import ndtr

from chartscan._chart.parts import Edge, GrayScale, Patch
from chartscan._measure import transient
from chartscan._measure.transient.step_response import StepResponse, overshoot_and_ringing
from tests.support.painted import MICROSECONDS, chart_of, figures_of, painted_scene, places

# In µs, on a frame of 540 rows.
HALF_A_PIXEL = MICROSECONDS / 540 / 2
LEVELS = tuple(np.linspace(0.1, 0.9, 6))
PATCHES = (
    Patch(name="black", x=(-0.6, -0.45), y=(-0.45, -0.3), role="black", level=0.0),
    Patch(name="white", x=(0.05, 0.2), y=(-0.45, -0.3), role="white", level=1.0),
)
SCALE = GrayScale(name="scale", x=(-0.6, 0.6), y=(0.3, 0.5), levels=LEVELS)


def edges(y, level, room=0.3):
    """The two sides of a bar that runs from x = −0.3 to 0.3."""
    return [
        Edge(name="edge", start=(x, y - 0.05), end=(x, y + 0.05), reach=(0.3, room), levels=levels)
        for x, levels in ((-0.3, (0.0, level)), (0.3, (level, 0.0)))
    ]


FULL = chart_of(*PATCHES, *edges(-0.2, 1.0))
WITH_HALF = chart_of(*FULL.parts, *edges(0.15, 0.5))
WITH_GRAY = chart_of(*FULL.parts, SCALE)


def second_order(damping, mhz=1.0):
    """The step response of a low-pass filter, as a function of µs."""
    omega, root = 2 * np.pi * mhz, np.sqrt(1 - damping**2)

    def step(times):
        t = np.maximum(times + 1.2 / omega, 0)
        return (
            1 - np.exp(-damping * omega * t) * np.sin(root * omega * t + np.arccos(damping)) / root
        )

    return step


def overshoot_of(damping):
    return np.exp(-np.pi * damping / np.sqrt(1 - damping**2))


def gaussian(times):
    return ndtr(times / 0.1)


def ghosted(step, delay, level):
    return lambda times: (step(times) + level * step(times - delay)) / (1 + level)


def streaked(share, microseconds=2.0):
    return lambda t: gaussian(t) * (1 - share * np.exp(-np.maximum(t, 0) / microseconds))


def picture(step, *, falling=None, half=None, rows=540):
    """A white bar, a half-white bar and a gray scale, each edge drawn with its step response."""
    xs, ys = places(rows)

    def bar(rise, fall):
        return rise((xs + 0.3) * MICROSECONDS) - fall((xs - 0.3) * MICROSECONDS)

    borders = np.linspace(-0.6, 0.6, len(LEVELS) + 1)[1:-1]
    scale = LEVELS[0] + sum(0.16 * step((xs - x) * MICROSECONDS) for x in borders)
    halves = 0.5 * bar(half or step, half or step)
    return np.where(ys < 0, bar(step, falling or step), np.where(ys < 0.3, halves, scale))


def scene(levels, chart=FULL, setup="signal"):
    return painted_scene(chart, 0.3 + 0.4 * levels, setup)


def read(step, chart=FULL, **drawing):
    return figures_of(transient, scene(picture(step, **drawing), chart))


def holds(found, truth):
    return found.is_measured and abs(found.value - truth) <= found.half_width


@pytest.mark.parametrize(("damping", "mhz"), [(0.25, 1), (0.35, 2), (0.5, 1.5), (0.7, 0.8)])
def test_a_second_order_filter(damping, mhz):
    found = read(second_order(damping, mhz), rows=1080)
    assert found["overshoot"].value == pytest.approx(overshoot_of(damping), abs=0.005)
    assert found["ringing"].value == pytest.approx(overshoot_of(damping) ** 2, abs=0.005)
    assert holds(found["overshoot"], overshoot_of(damping))
    assert found["streaking"].value == pytest.approx(0, abs=0.01)
    assert found["echo.level"].status == "at_most"


@pytest.mark.parametrize(("delay", "level"), [(1, 0.15), (2.5, -0.1), (6, 0.25), (-1.5, 0.15)])
def test_a_ghost(delay, level):
    found = read(ghosted(gaussian, delay, level))
    assert found["echo.delay"].value == pytest.approx(delay, abs=HALF_A_PIXEL)
    assert found["echo.level"].value == pytest.approx(level, abs=0.005)
    assert found["overshoot"].value < 0.005
    assert found["streaking"].value == pytest.approx(0, abs=0.005)


@pytest.mark.parametrize("share", [0.2, -0.2])
def test_an_exponential_tail(share):
    found = read(streaked(share))
    assert found["streaking"].value == pytest.approx(share * np.exp(-1.75 / 2), abs=0.005)
    assert found["overshoot"].value < 0.02


def test_a_ghost_that_is_softer_than_the_picture_leaves_no_ringing():
    found = read(lambda t: (gaussian(t) + 0.25 * gaussian((t - 1.8) / 1.5)) / 1.25)
    assert found["ringing"].value < 0.012


def test_slow_ringing_is_no_streak():
    assert holds(read(second_order(0.25, 0.6))["streaking"], 0)
    assert holds(read(second_order(0.25, 0.8))["streaking"], 0)


def sampled(step, pitch, width, phase=0.0, noise=0.0, rng=None):
    """As a probe reads it: straight lines between samples."""
    samples = np.arange(-2, 6, pitch) + phase * pitch
    values = step(samples) + (rng.normal(0, noise, len(samples)) if noise else 0)
    times = np.arange(-1.5, 5, pitch / 4)
    response = StepResponse(times, np.interp(times, samples, values), noise, pitch, width)
    return overshoot_and_ringing(response, in_light=False)


def over_phases(mhz):
    """A damping of 0.3 at a pitch of 0.1 µs. Such a step is about 0.21 / MHz µs wide."""
    phases = np.linspace(0, 1, 24, endpoint=False)
    return [sampled(second_order(0.3, mhz), 0.1, 0.21 / mhz, phase)[0] for phase in phases]


def test_the_lift_that_noise_gives_a_maximum_is_reduced():
    """Uncorrected, the two maxima average 1.8 and 2.5 standard deviations."""
    rng = np.random.default_rng(0)
    found = [sampled(gaussian, 0.074, 0.25, noise=0.01, rng=rng) for _ in range(100)]
    overshoot, ringing = np.mean([[swing.value for swing in pair] for pair in found], axis=0)
    assert overshoot < 0.015
    assert ringing < 0.021


def test_the_top_of_a_peak_between_samples_is_restored():
    mean = np.mean([found.value for found in over_phases(0.9)])
    assert mean == pytest.approx(overshoot_of(0.3), rel=0.01)


def test_an_undersampled_peak_is_raised_by_what_its_samples_miss():
    def sharpened(times):
        # An unsharp mask on a step about 1.3 pixels wide, whose halo is hardly a pixel wide.
        return 2 * ndtr(times / 0.042) - ndtr(times / 0.075)

    truth = sharpened(np.linspace(0, 1, 2000)).max() - 1
    found = [sampled(sharpened, 0.1, 0.13, phase)[0] for phase in np.linspace(0, 1, 24)]
    assert np.mean([each.value for each in found]) == pytest.approx(truth, rel=0.2)


def test_the_interval_allows_for_an_undersampled_peak_that_needed_no_raising():
    assert np.mean([holds(found, overshoot_of(0.3)) for found in over_phases(1.6)]) >= 0.9


def test_an_undersampled_swing_that_does_not_show_lies_in_the_interval():
    found = sampled(
        lambda t: gaussian(4 * t) + 0.025 * np.exp(-(((t - 0.15) / 0.02) ** 2)), 0.1, 0.13
    )
    assert holds(found[0], 0.025)


def test_a_peak_hardly_wider_than_a_pixel_has_a_wider_interval():
    """Without the allowance, 40% of these intervals hold."""

    def spiked(times):
        return ndtr(times / 0.1) + 0.3 * np.exp(-0.5 * ((times - 0.4) / 0.06) ** 2)

    found = [sampled(spiked, 0.1, 0.25, phase)[0] for phase in np.linspace(0, 1, 20)]
    assert np.mean([holds(each, 0.3) for each in found]) >= 0.65


def test_a_slow_approach_is_no_ringing():
    assert sampled(lambda t: 1 - np.exp(-np.maximum(t + 0.3, 0) / 0.5), 0.074, 0.5)[1].value == 0


def test_the_worse_polarity_is_reported():
    found = read(second_order(0.7), falling=second_order(0.35))
    assert found["overshoot"].value == pytest.approx(overshoot_of(0.35), abs=0.005)


def test_ringing_that_a_limiter_takes_off_full_steps_is_read_on_half_steps():
    ringing = read(gaussian, WITH_HALF, half=second_order(0.35))["ringing"]
    assert ringing.value == pytest.approx(overshoot_of(0.35) ** 2, abs=0.005)
    assert ringing.interval[0] == pytest.approx(0, abs=0.002)


def with_line(step, after, level):
    """A line of 0.6 µs lies so many µs after the step, and passes through the same path."""
    return lambda t: step(t) + level * (step(t - after) - step(t - after - 0.6))


@pytest.mark.parametrize(
    ("after", "level", "damping"),
    [(0, 0.6, 0.95), (1, -1, 0.95), (1.5, -0.2, 0.95), (1.2, -1, 0.5), (1.8, 0.3, 0.5)],
)
def test_artwork_on_one_step_is_no_swing_and_hides_none(after, level, damping):
    step = second_order(damping)
    line = with_line(step, after, level)
    levels = np.where(places(540)[1] < 0, picture(line, falling=step), picture(step))
    found = figures_of(transient, scene(levels, WITH_HALF))
    assert found["overshoot"].value == pytest.approx(overshoot_of(damping), abs=0.01)
    assert found["ringing"].value == pytest.approx(overshoot_of(damping) ** 2, abs=0.01)
    assert found["echo.delay"].value is None


def test_a_swing_on_steps_of_one_polarity_is_no_artwork():
    xs = places(540)[0]
    levels = np.where(xs < 0, picture(second_order(0.35)), picture(gaussian))
    found = figures_of(transient, scene(levels, chart_of(*WITH_HALF.parts, *edges(-0.1, 1.0)[1:])))
    assert found["overshoot"].value == pytest.approx(overshoot_of(0.35), abs=0.005)


@pytest.mark.parametrize(("room", "damping", "mhz"), [(0.04, 0.3, 1.0), (0.043, 0.4, 1.0)])
def test_a_step_with_no_room_to_settle_has_a_wider_interval(room, damping, mhz):
    found = read(second_order(damping, mhz), chart_of(*PATCHES, *edges(-0.2, 1.0, room)[:1]))
    assert holds(found["overshoot"], overshoot_of(damping))


def test_a_halo_on_both_sides_of_a_photographed_step_may_be_the_cameras():
    levels = picture(lambda t: 2 * gaussian(t) - gaussian(t / 2))
    overshoot = figures_of(transient, scene(levels, setup="monitor"))["overshoot"]
    assert overshoot.value > 0.1
    assert overshoot.interval[0] == pytest.approx(0, abs=1e-9)


def test_clipped_steps_give_a_bound_unless_gray_steps_show_the_swing():
    levels = picture(second_order(0.35))
    bound, found = (figures_of(transient, painted_scene(c, levels)) for c in (FULL, WITH_GRAY))
    assert (bound["overshoot"].status, bound["overshoot"].value) == ("at_least", 0)
    assert found["overshoot"].value == pytest.approx(overshoot_of(0.35), abs=0.005)


@pytest.mark.parametrize("chart", [FULL, WITH_HALF, WITH_GRAY], ids=["full", "half", "gray"])
@pytest.mark.parametrize("white", [0.85, 1.0])
def test_a_gain_is_not_blamed_for_what_the_reference_clips(chart, white):
    source = white * picture(second_order(0.35))
    for behind in (source, source.clip(0, 1)):
        found = figures_of(transient, scene(behind, chart), painted_scene(chart, source))
        for key in ("overshoot", "ringing"):
            assert found[key].status in ("measured", "at_most")
            assert found[key].interval[0] <= 0


def test_a_devices_overshoot_is_read_on_the_steps_that_the_reference_was_read_on():
    source = painted_scene(WITH_GRAY, picture(second_order(0.5)))
    behind = scene(picture(second_order(0.3)).clip(0, 1), WITH_GRAY)
    found = figures_of(transient, behind, source)["overshoot"]
    assert found.value == pytest.approx(overshoot_of(0.3) - overshoot_of(0.5), abs=0.01)


def test_a_references_echo_is_not_the_devices():
    source = ghosted(gaussian, 1.5, 0.12)
    reference = scene(picture(source))
    same = figures_of(transient, reference, reference)
    assert same["echo.level"].status == "at_most"
    assert same["echo.level"].value < 0.012
    for delay, level in ((4, 0.08), (4, 0.2), (-3, 0.08)):
        found = figures_of(transient, scene(picture(ghosted(source, delay, level))), reference)
        assert found["echo.delay"].value == pytest.approx(delay, abs=HALF_A_PIXEL)
        assert found["echo.level"].value == pytest.approx(level, abs=0.01)


def test_an_echo_is_not_measurable_where_the_reference_shows_no_step():
    flat = scene(0 * picture(gaussian))
    found = figures_of(transient, scene(picture(ghosted(gaussian, 2, 0.2))), flat)
    assert {each.status for key, each in found.items() if "echo" in key} == {"not_measurable"}


@pytest.mark.parametrize("share", [0.2, -0.2])
def test_a_references_streak_is_not_the_devices(share):
    levels = picture(streaked(share))
    assert holds(figures_of(transient, scene(levels), scene(levels))["streaking"], 0)
    short = scene(levels, chart_of(*PATCHES, *edges(-0.2, 1.0, 0.1)))
    assert figures_of(transient, short)["streaking"].status in ("at_least", "at_most")
    assert figures_of(transient, short, short)["streaking"].status == "not_measurable"
