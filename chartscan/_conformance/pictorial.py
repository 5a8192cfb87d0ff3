"""§8 to §13, and the further checks, from the photographs."""

from collections.abc import Mapping
from dataclasses import replace

from chartscan._camera.exposure import exposure_ratio, ratio_sigma
from chartscan._conformance.model import Check, Clause
from chartscan._conformance.photographs import Photograph
from chartscan._core.estimate import Estimate, not_measurable
from chartscan._core.results import Measurement, estimate_of, measurement_of
from chartscan._core.units import CANDELA_PER_FOOT_LAMBERT
from chartscan._limits.catalogue import describe
from chartscan._limits.model import Limit
from chartscan._limits.sets import load_limits
from chartscan._limits.verdicts import compare
from chartscan._report.wording import limit_text, value_text

Photographs = Mapping[str, Photograph]

_STABILITY = Limit(max=0.20)
# Stability is no figure of a single frame. It is written as this one is: in percent.
_WRITTEN_LIKE = "window.low_frequency"
# The window at 70% gives under half the light of that at 100%. Over this share, it is not that one.
_AS_BRIGHT = 0.8


def pictorial_clauses(photographs: Photographs, rated: float | None) -> list[Clause]:
    def figures(signal: str, *keys: str) -> tuple[Check, ...]:
        return tuple(_judged(photographs, signal, key) for key in keys)

    step = "window" if "window" in photographs and "peak" not in photographs else "peak"
    return [
        Clause(8, "Maximum luminance", (_maximum(photographs, rated),)),
        Clause(9, "Luminance stability", (_stability(photographs),)),
        Clause(10, "Gray scale", figures("staircase", "gray.steps", "gray.contrast")),
        Clause(11, "Low-frequency response", figures("window", "window.low_frequency")),
        Clause(12, "Mid-frequency response", figures("window", "window.mid_frequency")),
        Clause(13, "Transient response", figures(step, "transient.overshoot", "transient.ringing")),
    ]


def further_checks(photographs: Photographs) -> list[Clause]:
    """§3 to §13 set no limits for these."""
    return [
        Clause(None, quantity.title(), _all_of(photographs, signal, quantity))
        for quantity, signal in (("resolution", "multiburst"), ("geometry", "crosshatch"))
        if signal in photographs
    ]


def _all_of(photographs: Photographs, signal: str, quantity: str) -> tuple[Check, ...]:
    keys = (key for key in photographs[signal].report.criteria if key.startswith(f"{quantity}."))
    return tuple(_judged(photographs, signal, key) for key in keys)


def _judged(photographs: Photographs, signal: str, key: str) -> Check:
    limit = load_limits("monitor", "monitor").limits[key]
    if signal not in photographs:
        return _untested(key, describe(key).title, limit, f"needs --{signal}")
    found = _figure(photographs[signal], key)
    if key in (photographs[signal].report.untested or ()):
        # The standard waives nothing.
        found = replace(found, verdict="undecided")
    return _check(key, describe(key).title, found, limit)


def _maximum(photographs: Photographs, rated: float | None) -> Check:
    key, title = "luminance.center", "Window's centre"
    limit = None if rated is None else Limit(min=round(rated, 2))
    if "peak" not in photographs:
        return _untested(key, title, limit, "needs --peak")
    found = replace(_figure(photographs["peak"], key), verdict=None)
    check = _check(key, title, found, limit or Limit())
    if found.value is None:
        return check
    notes = [f"{found.value / CANDELA_PER_FOOT_LAMBERT:.3g} fL", check.note]
    if limit is None:
        notes.append("needs the maker's rating, as rated_cd_m2 or rated_fl in --readings")
        check = replace(check, verdict="undecided", limit=None, limit_text="the rating")
    return replace(check, note="; ".join(filter(None, notes)))


def _stability(photographs: Photographs) -> Check:
    key, title = "luminance.stability", "Flat field against window"
    missing = [f"--{signal}" for signal in ("window", "flat") if signal not in photographs]
    if missing:
        check = _untested(_WRITTEN_LIKE, title, _STABILITY, f"needs {' and '.join(missing)}")
        return replace(check, key=key)
    # The standard takes the window's luminance as the reference.
    ratio = light_ratio(photographs, "flat", "window")
    if ratio.value is not None:
        ratio = Estimate(round(abs(ratio.number - 1), 6), round(ratio.sigma, 6), note=ratio.note)
    found = measurement_of(ratio, "")
    if compare(found, _STABILITY) == "fail" and are_windows_mixed_up(photographs):
        note = "--window is no dimmer than --peak, so it may not be the window at 70%"
        found = replace(found, verdict="undecided", note=note)
    return _check(key, title, found, _STABILITY, _WRITTEN_LIKE)


def are_windows_mixed_up(photographs: Photographs) -> bool:
    """As when they are swapped, one is given twice, or the camera's exposure followed them."""
    has_both = {"peak", "window"} <= photographs.keys()
    return has_both and light_ratio(photographs, "window", "peak").number > _AS_BRIGHT


def light_ratio(photographs: Photographs, signal: str, reference: str) -> Estimate:
    """Of the luminances at the centres of two photographs."""
    one, other = photographs[signal], photographs[reference]
    lights = [estimate_of(_figure(each, "luminance.relative")) for each in (one, other)]
    for name, light in zip((signal, reference), lights, strict=True):
        if not (light.is_measured and light.value):
            return not_measurable(f"--{name}: {light.note or 'no unclipped light was read'}")
    gain = exposure_ratio(one.exposure, other.exposure)
    if gain is None and (one.exposure.seconds or other.exposure.seconds):
        return not_measurable("only one of the two photographs states its exposure")
    ratio = lights[0].over(lights[1]).scaled(1 / (gain or 1.0))
    if gain and (by_marks := ratio_sigma(one.exposure, other.exposure)):
        note = "the exposure was changed, and is allowed for by EXIF"
        return replace(ratio.widened(ratio.number * by_marks), note=note)
    return replace(ratio, note="" if gain else "no EXIF: the exposure is taken as unchanged")


def _figure(photograph: Photograph, key: str) -> Measurement:
    absent = measurement_of(not_measurable("the photograph does not give it"), describe(key).unit)
    return photograph.report.measurements.get(key, absent)


def _check(key: str, title: str, found: Measurement, limit: Limit, like: str = "") -> Check:
    verdict = found.verdict or compare(found, limit)
    advice = describe(key).advice_for("monitor") if verdict == "fail" else ""
    note = advice or (found.note if verdict != "pass" or like else "")
    wanted = "" if limit == Limit() else limit_text(like or key, limit)
    return Check(key, title, verdict, found, limit, value_text(like or key, found), wanted, note)


def _untested(key: str, title: str, limit: Limit | None, note: str) -> Check:
    return Check(key, title, "not_tested", None, limit, "", limit_text(key, limit), note)
