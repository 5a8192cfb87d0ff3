"""Analyses the photographs of a monitor, one test signal at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from chartscan._analysis import analyze_source
from chartscan._camera.exposure import exposure_of
from chartscan._camera.profile import Exposure
from chartscan._core.arrays import Array
from chartscan._core.errors import InputError
from chartscan._core.options import Options
from chartscan._report.model import Report

# By the option that gives the photograph: its chart, and the variant where that is not to be seen.
SIGNALS = {
    "peak": ("window", "100"),
    "window": ("window", "70"),
    "flat": ("flat", "70"),
    "staircase": ("staircase", None),
    "multiburst": ("multiburst", None),
    "crosshatch": ("crosshatch", None),
}


@dataclass(frozen=True, eq=False)
class Photograph:
    """What outlives the pixels, of which six sets would fill the memory."""

    report: Report
    exposure: Exposure
    is_light_known: bool
    overlay: Array | None


def by_signal(named: Sequence[str], given: Mapping[str, list[str] | None]) -> dict[str, list[str]]:
    """Files that are `named` for their signal, then those `given` for it."""
    for file in named:
        if Path(file).stem.lower() not in SIGNALS:
            raise InputError(
                f"The name of {file} does not say which signal it shows. Name it "
                f"{', '.join(SIGNALS)}; or give it after the option of that name."
            )
    files = {
        signal: [file for file in named if Path(file).stem.lower() == signal] + (more or [])
        for signal, more in given.items()
    }
    return {signal: sources for signal, sources in files.items() if sources}


def analyze_photographs(
    files: Mapping[str, Sequence[str]], options: Options, with_overlays: bool
) -> dict[str, Photograph]:
    """Several files of one signal are exposures to be merged."""
    return {
        signal: _analyze(signal, sources, options, with_overlays)
        for signal, sources in files.items()
    }


def _analyze(
    signal: str, sources: Sequence[str], options: Options, with_overlay: bool
) -> Photograph:
    chart, variant = SIGNALS[signal]
    options = replace(options, chart=chart, variant=variant, brackets=tuple(sources[1:]))
    analysis = analyze_source(sources[0], options)
    frame, overlay = analysis.scene.frame, None
    if with_overlay:
        from chartscan._report.overlay import draw_close_up

        overlay = draw_close_up(analysis)
    # A camera tags its JPEGs as sRGB, and then develops them by a curve of its own.
    is_known = frame.shot.raw or analysis.scene.camera.tone.origin in ("profile", "given")
    return Photograph(analysis.report, exposure_of(frame), is_known, overlay)
