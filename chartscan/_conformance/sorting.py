"""Sorts a monitor's photographs by their signals: by option, by name, or by what they show."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from chartscan._camera.stillness import movement
from chartscan._conformance.model import Placed
from chartscan._conformance.photographs import SIGNALS, Photograph, analyze_signal, photograph_of
from chartscan._conformance.sighting import Sighting, sight
from chartscan._core.errors import InputError
from chartscan._core.options import Options
from chartscan._report.model import Analysis
from chartscan._sources.frame import Frame
from chartscan._sources.open import read_frame
from chartscan._sources.redact import redact

# A flat field has five times a window's area. This is the ratio between the two.
_WINDOW_OR_FLAT = 5**0.5
# The window at 100% gives about 2.2 times the light of that at 70%. Two windows differ from the
# first ratio. A window is the peak from the second over the flat field, which may itself sag.
_OTHER_LEVEL, _PEAK_OVER_FLAT = 1.45, 1.75
# Staircases whose mean codes differ by this ratio, most of a stop, are exposures to merge.
_OTHER_EXPOSURE = 1.25
# Shares of the frame by which a corner moves: at most on a tripod, and at least from a new place.
_STILL, _OTHER_PLACE = 0.004, 0.015


@dataclass
class Sorted:
    # Several files of one signal are exposures to be merged.
    files: dict[str, list[str]]
    # The crosshatch from another place.
    second_view: str | None = None
    # What became of each photograph that had to be told by what it shows.
    placed: list[Placed] = field(default_factory=list)


def sort_photographs(
    files: Sequence[str], given: Mapping[str, Sequence[str] | None], options: Options
) -> Sorted:
    """Files that are named for their signal or `given` for it win over what is seen in others."""
    stated = {
        signal: [file for file in files if Path(file).stem.lower() == signal] + list(more or ())
        for signal, more in given.items()
    }
    result = Sorted({signal: sources for signal, sources in stated.items() if sources})
    taken = {Path(file).resolve() for sources in stated.values() for file in sources}
    unnamed = [file for file in dict.fromkeys(files) if Path(file).resolve() not in taken]
    if not unnamed:
        return result
    seen = list(_sightings(unnamed, options, result.placed))
    # Only a window or a flat field is told by comparing it with the named photographs.
    compared = result.files if any(each.is_plain for each in seen) else {}
    known = {
        signal: each
        for signal, sources in compared.items()
        for each in _sightings(sources[:1], options, [])
    }
    for signal, alike in _by_signal(seen, known, result.placed).items():
        _choose(signal, alike, result, options)
    if "staircase" in result.files and not stated["staircase"]:
        _with_brackets(result, {each.file for each in seen if each.kind != "staircase"}, options)
    result.files = {signal: result.files[signal] for signal in SIGNALS if signal in result.files}
    result.placed.sort(key=lambda each: unnamed.index(each.file))
    return result


def analyze_sorted(found: Sorted, options: Options, with_overlays: bool) -> dict[str, Photograph]:
    """A second view that was only guessed at is left out if it does not serve."""

    def analysis(signal: str, sources: list[str]) -> Analysis:
        if signal == "crosshatch" and found.second_view:
            try:
                both = analyze_signal(signal, sources, options, found.second_view)
                if both.report["geometry.faceplate"].value is not None:
                    return both
            except InputError:
                pass
            left = Placed(found.second_view, None, "as it gives no second view of the same raster")
            found.placed = [left if each.file == left.file else each for each in found.placed]
        return analyze_signal(signal, sources, options)

    return {
        signal: photograph_of(analysis(signal, sources), with_overlays)
        for signal, sources in found.files.items()
    }


def _sightings(files: Sequence[str], options: Options, left: list[Placed]) -> Iterator[Sighting]:
    for file in files:
        try:
            frame = read_frame(file, options)
        except InputError as error:
            if not Path(file).exists():
                raise
            left.append(Placed(file, None, f"as it cannot be read ({error})"))
            continue
        if found := sight(file, frame, options):
            yield found
        else:
            left.append(Placed(file, None, "as it shows none of the test signals"))


def _by_signal(
    seen: list[Sighting], known: dict[str, Sighting], left: list[Placed]
) -> dict[str, list[tuple[Sighting, str]]]:
    """Each sighting with the reason for its signal."""
    everything = [*seen, *known.values()]
    picture = _picture_area(everything)
    flats = [each for each in everything if each.is_plain and _is_flat(each, picture)]
    windows = [each for each in everything if each.is_plain and each not in flats]
    groups = defaultdict(list)
    for each in seen:
        if not each.is_plain:
            groups[each.kind].append((each, "by its pattern"))
        elif picture and each.area > picture * _WINDOW_OR_FLAT**0.5:
            left.append(Placed(each.file, None, "as its lit area is larger than the screen"))
        elif each in flats:
            groups["flat"].append((each, "as the whole screen is lit"))
        else:
            signal, why = _level_of(each, windows, flats, known)
            groups[signal].append((each, why))
    return groups


def _picture_area(sightings: list[Sighting]) -> float | None:
    """From the patterns that fill the screen, else from lit areas of two sizes."""
    if patterns := [each.area for each in sightings if not each.is_plain]:
        return float(np.median(patterns))
    areas = [each.area for each in sightings]
    return max(areas) if areas and max(areas) > _WINDOW_OR_FLAT * min(areas) else None


def _is_flat(plain: Sighting, picture: float | None) -> bool:
    return plain.kind == "flat" if picture is None else plain.area * _WINDOW_OR_FLAT > picture


def _level_of(
    window: Sighting, windows: list[Sighting], flats: list[Sighting], known: dict[str, Sighting]
) -> tuple[str, str]:
    """A clipped level is only a lower bound, so it cannot show that another is brighter."""
    if any(window.brighter_than(each) > _OTHER_LEVEL for each in windows if not each.is_clipped):
        return "peak", "as the brighter of the windows"
    if not window.is_clipped and any(each.brighter_than(window) > _OTHER_LEVEL for each in windows):
        return "window", "as the dimmer of the windows"
    for signal in ("peak", "window"):
        if signal in known:
            return signal, f"as it is as bright as --{signal}"
    if flat := next((each for each in flats if not each.is_clipped), None):
        if window.brighter_than(flat) > _PEAK_OVER_FLAT:
            return "peak", "as it is far brighter than the flat field"
        return "window", "as it is about as bright as the flat field"
    return "window", "as nothing tells its level; if it is at 100%, give it as --peak"


def _choose(
    signal: str, alike: list[tuple[Sighting, str]], result: Sorted, options: Options
) -> None:
    """The last good one is taken to be the retake."""
    if signal in result.files:
        why = f"as it shows {signal}, which is given by name"
        result.placed += [Placed(each.file, None, why) for each, _ in alike]
        return
    ranked = sorted(alike, key=lambda pair: (pair[0].shows_opening, not pair[0].is_clipped))
    (best, why), others = ranked[-1], [each for each, _ in reversed(ranked[:-1])]
    result.files[signal] = [best.file]
    result.placed.append(Placed(best.file, signal, why))
    for each in others:
        moved = np.abs(each.corners - best.corners).max()
        is_settled = result.second_view or options.second_view or options.screen_corners
        wants_view = options.faceplate is None and not is_settled
        if each.shows_opening and moved > _OTHER_PLACE and wants_view:
            result.second_view = each.file
            result.placed.append(Placed(each.file, signal, "as a second view of the faceplate"))
        else:
            name = Path(redact(best.file)).name
            result.placed.append(Placed(each.file, None, f"as {name} is taken for its retake"))


def _with_brackets(result: Sorted, skipped: set[str], options: Options) -> None:
    """An exposure that is meant to clip may no longer look like a staircase, so all are tried."""
    left = [each for each in result.placed if each.signal is None and each.file not in skipped]
    sources = result.files["staircase"]
    first = read_frame(sources[0], options) if left else None
    for each in left:
        if first and _is_other_exposure(each.file, first, options):
            sources.append(each.file)
            merged = Placed(each.file, "staircase", "as another exposure, which is merged")
            result.placed[result.placed.index(each)] = merged


def _is_other_exposure(file: str, first: Frame, options: Options) -> bool:
    try:
        frames = sorted([first, read_frame(file, options)], key=lambda frame: frame.luma.mean())
        darker, brighter = frames
        is_alike = darker.pixels.shape == brighter.pixels.shape
        if not is_alike or brighter.luma.mean() < _OTHER_EXPOSURE * darker.luma.mean():
            return False
        shift = movement(darker, brighter)
        return shift is not None and bool(np.abs(shift).max() < _STILL * first.height)
    except InputError:
        return False
