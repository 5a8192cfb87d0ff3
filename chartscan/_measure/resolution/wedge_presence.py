"""Whether each of the chart's wedges is there as its file says, differs, is absent, or is lost.

A wedge that does not show the file's lines is sought nearby, and read by its own. One that shows no
lines is the device's fault only if the place looks blurred, and nothing shows that they would pass.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from chartscan._chart.parts import Wedge
from chartscan._core.arrays import Array, box_corners
from chartscan._core.results import PartCheck, PartState
from chartscan._measure.readers.memo import per_scene
from chartscan._measure.resolution.defocus import OUT_OF_FOCUS, is_out_of_focus
from chartscan._measure.resolution.edge_sfr import EdgeSfr
from chartscan._measure.resolution.view import BARS, Spot, View
from chartscan._measure.resolution.wedge_blurred import looks_blurred
from chartscan._measure.resolution.wedge_curve import CLOSE, FEWEST_ROWS
from chartscan._measure.resolution.wedge_fit import WedgeFit, fit_wedges
from chartscan._measure.resolution.wedge_rows import rows_as_found
from chartscan._patterns.wedge import FoundWedge, find_wedges
from chartscan._patterns.wedge.track import FURTHEST_PITCH

Chains = Sequence[tuple[Spot, tuple[Wedge, ...]]]

# Lines show from this modulation.
_SHOWN = 0.06
# A wedge is sought if its pitch is off by this share, and differs at twice that, or if its lines
# have moved by this many chart heights.
_OTHER_PITCH, _MOVED = 0.06, 0.02
# Other lines are there if this much modulation is stray, and more than the file's lines have.
_STRAY = 0.3
# Past this share of Nyquist, a wedge's own lines may leave that much.
_FREE_OF_ALIASES = 0.75
# Lines that beat with the pixels leave at most this many times their own modulation.
_BEATING = 1.3
# One more line lies beside plain ones, of the first modulation, if it has the second share of that.
_PLAIN, _FURTHER_LINE = 0.3, 0.6
# Past a null, defocus shows a line or two fewer, with up to this modulation after sharpening.
_HIGHEST_LOBE = 0.35
# A wedge is sought this share of its length around its place, and within this cosine of its course.
_SEARCH_REACH, _PARALLEL = 0.35, 0.94
# A device passes a wedge's coarse end if edges or other wedges have the first response there. Focus
# may change from one wedge to its twin, so behind a lens the twin must have the second.
_PASSED, _PASSED_ELSEWHERE = 0.55, 0.8
# The wedge before it lies beside it, so there this many thresholds of modulation are enough.
_PASSED_BEFORE = 2.5
# So are this many anywhere in a video path, once the chart is known to differ from its file.
_PASSED_ON_A_COPY = 1.5
# Lines whose pitch is off by this share of the most that is tracked may be off by any amount.
_END_OF_TRACKING = 0.95


def check_wedges(
    view: View, chains: Chains, by_file: Mapping[Wedge, WedgeFit], edges: Mapping[Spot, EdgeSfr]
) -> tuple[dict[Wedge, WedgeFit], list[PartCheck]]:
    """The fits to measure by, and a check of each wedge that is in view."""
    fits = {wedge: fit for wedge, fit in by_file.items() if fit.inner.sum() >= FEWEST_ROWS}
    sound = {wedge for wedge, fit in fits.items() if _shows_lines(fit) and not _is_odd(fit)}
    past = _past_the_limit(view, chains, {wedge: fits[wedge] for wedge in sound})

    def why_absent(passes: float) -> dict[Wedge, str]:
        return {
            wedge: _why_absent(view, spot, chain, wedge, fits, chains, edges, passes)
            for spot, chain in chains
            for wedge in chain
            if wedge in fits and wedge not in past and not _shows_lines(fits[wedge])
        }

    blank = why_absent(_PASSED * BARS)
    sought = [
        wedge
        for wedge in fits
        if wedge not in sound | past and (wedge in blank or _is_odd(fits[wedge]))
    ]
    found = _seek(view, sought, fits, sound)
    found = {w: other for w, other in found.items() if not _is_the_same(fits[w], other)}
    notes = {w: _difference(view, w, fits[w], other) for w, other in found.items()}
    fits |= found
    past |= _past_the_limit(view, chains, found)
    differs = any((notes | blank).values()) or any(_is_cluttered(fits[wedge]) for wedge in blank)
    if view.scene.setup == "signal" and differs:
        # On a copy that differs, a blank wedge may well have been drawn finer than the file's.
        blank = why_absent(_PASSED_ON_A_COPY * view.scene.options.threshold)
    blank |= dict.fromkeys(_covered(chains, fits, sound), "something covers a part of its lines")
    parts = []
    for wedge, fit in list(fits.items()):
        state, note = _state(fit, notes.get(wedge), blank.get(wedge, ""), wedge in past)
        if state == "absent":
            del fits[wedge]
        if state in ("absent", "different") and _is_defocused(view, wedge, by_file[wedge], fit):
            state, note = "lost", OUT_OF_FOCUS
        if state != "absent" or not wedge.varies:
            parts.append(PartCheck(wedge.name or "wedge", "wedge", state, fit.outline, note))
    return fits, parts


def _state(
    fit: WedgeFit, difference: str | None, why_absent: str, is_past: bool
) -> tuple[PartState, str]:
    """`difference` is None unless the wedge was found by its own lines."""
    if difference is not None:
        return "different" if difference else "confirmed", difference
    if why_absent and not is_past:
        return "absent", why_absent
    if not _shows_lines(fit):
        return "lost", "its lines are finer than the limit"
    # Where no lines show, the tracked pitch only drifts.
    excess = float(fit.pitch[_shown(fit)].mean()) - 1
    if is_past or abs(excess) < 2 * _OTHER_PITCH or fit.modulation[_shown(fit)].max() < _PLAIN:
        return "confirmed", ""
    if _is_untracked(fit):
        return "absent", "it shows other lines, which could not be followed"
    return "different", f"its lines are {abs(excess):.0%} {'finer' if excess > 0 else 'coarser'}"


def _is_defocused(view: View, wedge: Wedge, by_file: WedgeFit, fit: WedgeFit) -> bool:
    """Whether blur explains its place. Past a null, faint lines show at other pitches."""
    return bool(
        fit.modulation[_shown(fit)].max(initial=0) < _HIGHEST_LOBE
        and is_out_of_focus(view, by_file.centers[0], by_file.reported[0])
        and looks_blurred(view, wedge)
    )


def _covered(chains: Chains, fits: Mapping[Wedge, WedgeFit], sound: set[Wedge]) -> list[Wedge]:
    """Aliases would clutter its twins as well."""
    firsts = [(spot, chain[0]) for spot, chain in chains if chain[0] in fits]
    return [
        wedge
        for spot, wedge in firsts
        if _is_cluttered(fits[wedge])
        and any(
            _modulation_at(fits[twin], fits[wedge].ends[0]) > 2 * fits[wedge].modulation.max()
            for at, twin in firsts
            if at == spot and twin in sound
        )
    ]


def _past_the_limit(view: View, chains: Chains, fits: Mapping[Wedge, WedgeFit]) -> set[Wedge]:
    """After a wedge whose lines fade, the finer ones decide nothing."""
    return {
        finer
        for _, chain in chains
        for index, wedge in enumerate(chain)
        if wedge in fits and not _holds_to_its_tip(fits[wedge], view.scene.options.threshold)
        for finer in chain[index + 1 :]
    }


def _shown(fit: WedgeFit) -> Array:
    return fit.valid & fit.counted & (fit.modulation > _SHOWN)


@per_scene
def _shows_lines(fit: WedgeFit) -> bool:
    """From the coarse end on. Further in, a plain band's own sides can pass for lines."""
    shown = _shown(fit) & (fit.stray < _BEATING * fit.modulation + _SHOWN)
    return bool(np.where(shown, 1, -1)[fit.valid].cumsum().max(initial=0) >= FEWEST_ROWS)


def _holds_to_its_tip(fit: WedgeFit, threshold: float) -> bool:
    held = fit.reported[fit.valid & fit.counted & (fit.modulation > threshold)]
    return bool(len(held) and held[-1] > (1 - CLOSE) * fit.ends[1])


def _is_untracked(fit: WedgeFit) -> bool:
    return bool(np.abs(fit.pitch - 1).mean() > _END_OF_TRACKING * FURTHEST_PITCH)


def _is_cluttered(fit: WedgeFit) -> bool:
    unexplained = fit.clear & (fit.stray > np.maximum(_STRAY, np.abs(fit.modulation)))
    if _shows_lines(fit):
        unexplained &= fit.reported < _FREE_OF_ALIASES * fit.nyquist
    return bool(unexplained.sum() >= FEWEST_ROWS)


def _is_odd(fit: WedgeFit) -> bool:
    """Whether the place shows other lines than the file's, or more of them."""
    plain = fit.valid & (fit.modulation > _PLAIN)
    further = plain & (fit.further_line > _FURTHER_LINE * fit.modulation)
    return bool(
        _is_cluttered(fit)
        or further.sum() > max(plain.sum() / 2, FEWEST_ROWS)
        or np.abs(fit.pitch - 1).max() > _OTHER_PITCH
    )


def _why_absent(
    view: View,
    spot: Spot,
    chain: tuple[Wedge, ...],
    wedge: Wedge,
    fits: Mapping[Wedge, WedgeFit],
    chains: Chains,
    edges: Mapping[Spot, EdgeSfr],
    passes: float,
) -> str:
    """Empty if the wedge is lost. Lines would show if other parts have the modulation `passes`."""
    fit = fits[wedge]
    start = float(fit.reported[fit.inner][0])
    if start > (1 - CLOSE) * fit.nyquist[0]:
        return ""
    is_flat = view.scene.setup == "signal"
    others = [
        fits[other]
        for at, twins in chains
        if at == spot or (is_flat and at[0] == spot[0])
        for other in twins
        if other in fits
    ]
    before = [fits[other] for other in chain[: chain.index(wedge)] if other in fits]
    passed = _PASSED_BEFORE * view.scene.options.threshold
    by_others = passes if is_flat else _PASSED_ELSEWHERE * BARS
    if any(_modulation_at(other, start) > by_others for other in others) or any(
        min(_modulation_at(other, start), _carried_to(other, fit, start)) > passed
        for other in before
    ):
        return "it shows no lines, though other wedges show lines as fine"
    curve = edges.get((spot[0], "center")) if is_flat or spot[1] == "center" else None
    sfr = curve.sfr if curve and curve.clipping != "side" else None
    # A camera's denoiser and sharpening keep edges sharper than lines.
    by_edges = _PASSED_ELSEWHERE if view.scene.setup == "camera" else passes / BARS
    if sfr and np.interp(start, sfr.frequencies, sfr.values, right=0) > by_edges:
        return "it shows no lines, though the edges are sharp enough for them"
    return "" if looks_blurred(view, wedge) else "its place does not look like a blurred wedge"


def _modulation_at(fit: WedgeFit, tvl: float) -> float:
    shown = _shown(fit)
    if not shown.any() or fit.reported[shown][-1] < (1 - CLOSE) * tvl:
        return 0.0
    return float(np.interp(tvl, fit.reported[shown], fit.modulation[shown]))


def _carried_to(before: WedgeFit, fit: WedgeFit, tvl: float) -> float:
    """The modulation at `tvl` by a Gaussian's law, from the row nearest the fit's start."""
    shown = _shown(before)
    if not shown.any():
        return 0.0
    row = np.hypot(*(before.centers[shown] - fit.centers[0]).T).argmin()
    response = min(before.modulation[shown][row] / BARS, 1)
    return float(BARS * response ** ((tvl / before.reported[shown][row]) ** 2))


def _seek(
    view: View, sought: Sequence[Wedge], fits: Mapping[Wedge, WedgeFit], sound: set[Wedge]
) -> dict[Wedge, WedgeFit]:
    """Each takes the nearest wedge that runs its way, unless that one is accounted for."""
    if not sought:
        return {}
    reaches = {w: _SEARCH_REACH * math.dist(*fits[w].centers[[0, -1]]) for w in sought}
    boxes = [
        box_corners(
            *zip(fits[w].outline.min(0) - reach, fits[w].outline.max(0) + reach, strict=True)
        )
        for w, reach in reaches.items()
    ]
    pairs = []
    for number, other in enumerate(candidates := find_wedges(view.scene.frame.pyramid, boxes)):
        if any(other.holds(fits[w].centers[_shown(fits[w])].mean(axis=0)) for w in sound):
            continue
        for index, wedge in enumerate(sought):
            distance = _distance(fits[wedge], other)
            is_near = distance < reaches[wedge] and _cosine(fits[wedge], other) > _PARALLEL
            if is_near and not _is_alias(fits[wedge], other):
                pairs.append((distance, index, number))
    found: dict[Wedge, WedgeFit] = {}
    taken = set()
    for _, index, number in sorted(pairs):
        wedge = sought[index]
        if wedge not in found and number not in taken and (levels := view.levels_at(wedge)):
            rows = rows_as_found(view, [candidates[number]], [levels])
            fit = fit_wedges(view, rows, view.are_horizontal([wedge]))[0]
            is_reversed = 0 < wedge.lines - fit.lines <= 2 and fit.modulation.max() < _HIGHEST_LOBE
            if _shows_lines(fit) and not is_reversed:
                found[wedge] = fit
                taken.add(number)
    return found


def _distance(fit: WedgeFit, other: FoundWedge) -> float:
    return float(np.hypot(*(fit.centers - other.middle).T).min())


def _cosine(fit: WedgeFit, other: FoundWedge) -> float:
    gradient = fit.gradients[len(fit.gradients) // 2]
    return abs(float(gradient @ other.normal)) / math.hypot(*gradient)


def _is_alias(fit: WedgeFit, other: FoundWedge) -> bool:
    """Lines past Nyquist show as a wedge that points the other way."""
    along = (fit.centers[-1] - fit.centers[0]) @ (other.centers[-1] - other.centers[0])
    return bool(along < 0 and fit.ends[1] > fit.nyquist[-1])


def _difference(view: View, wedge: Wedge, by_file: WedgeFit, found: WedgeFit) -> str:
    """Empty if its lines lie about where the file has lines as fine, as on a buckled print."""
    tvl, centers = found.tvl[_shown(found)], found.centers[_shown(found)]
    nominal = by_file.tvl / by_file.pitch
    rows = np.abs(tvl[:, None] - nominal).argmin(axis=1)
    apart = np.hypot(*(centers - by_file.centers[rows]).T) * math.hypot(*found.gradients[0])
    notes = []
    if found.lines != wedge.lines:
        notes.append(f"it has {found.lines} dark lines, not {wedge.lines}")
    if np.quantile(apart, 0.75) > _MOVED * view.scene.chart.height:
        notes.append(
            f"it has another place or range: lines show from {tvl[0]:.0f} to {tvl[-1]:.0f}"
        )
    return "; ".join(notes)


def _is_the_same(by_file: WedgeFit, found: WedgeFit) -> bool:
    """Whether the file's fit follows the lines as far. It then serves better, to the very tip."""
    if not _shows_lines(by_file) or _is_untracked(by_file) or found.lines > by_file.lines:
        return False
    own = by_file.reported[_shown(by_file) & (by_file.stray < by_file.modulation)]
    other = found.reported[_shown(found)]
    if len(own) < FEWEST_ROWS:
        return False
    return bool(own[0] < (1 + CLOSE) * other[0] and own[-1] > (1 - _OTHER_PITCH / 2) * other[-1])
