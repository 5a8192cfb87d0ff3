"""Whether a packet that does not show was lost by the device, or never was there (ours)."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chartscan._core.results import PartState
from chartscan._measure.resolution.defocus import OUT_OF_FOCUS, is_out_of_focus
from chartscan._measure.resolution.edge_sfr import EdgeSfr
from chartscan._measure.resolution.edges import is_spurious, read_edges
from chartscan._measure.resolution.packet_null import HIGHEST_LOBE, past_a_null
from chartscan._measure.resolution.packet_pitch import has_strays, has_sure_pitch, is_off
from chartscan._measure.resolution.packet_response import PacketResponse
from chartscan._measure.resolution.view import Spot, View

# No reversed lobe of defocus or motion is this deep, so the device passes all coarser lines.
_PASSED = 0.3
# No difference of focus or scale across a chart takes this response down to nothing.
_STRONG = 0.6
# Packets within this ratio have one pitch.
SAME_PITCH = 1.04
# Edges speak for lines only while lines keep this share of their response. Noise reduction and
# tape keep edges sharper than lines.
_LINES_FOLLOW_EDGES = 0.7
# Standard errors that are taken off the edges' response.
_SIGNIFICANT = 2.0
# Of a packet's mean level. A stronger pattern of another pitch is lettering or a copy's own lines.
_PLAIN = 0.2
# A disc's first null lies at this share of the frequency of its reversed lobe.
_NULL_OF_A_LOBE = 0.75


def checked(
    view: View, packets: Sequence[PacketResponse], edges: dict[Spot, EdgeSfr]
) -> list[PacketResponse]:
    """The same packets, with those that say nothing of the device marked as absent."""
    beyond = past_a_null(view, packets)
    packets = [
        replace(found, resolved=False, is_reversed=True)
        if found in beyond or _is_spurious(view, found, edges)
        else found
        for found in packets
    ]
    if view.scene.setup == "camera":
        packets = _without_strays(packets)
    blank = {found.spot for found in packets if _is_blank(found) and found.spot}
    if view.scene.setup != "signal" and (outer := {s for s in blank if s[1] != "center"}):
        edges = edges | read_edges(view, outer - set(edges))
    fold = min((found.tvl for found in packets if found.placed.is_folded), default=math.inf)
    explained = [
        _explained(view, found, packets, edges)
        if found.response is not None and not found.resolved and SAME_PITCH * found.tvl < fold
        else found
        for found in packets
    ]
    return [
        found
        if found is with_reason or _is_lost_at_the_center(found, explained)
        else _with_focus(view, with_reason)
        for found, with_reason in zip(packets, explained, strict=True)
    ]


def _with_focus(view: View, found: PacketResponse) -> PacketResponse:
    """Lines that show on a camera's sharp side do not prove their twins missing from the chart."""
    if not found.absence or found.fit is None or found.placed.is_in_doubt:
        return found
    is_plain = not has_strays(found.fit) or found.fit.strongest_swing < _PLAIN * found.fit.mean
    is_soft = is_plain and is_out_of_focus(view, found.fit.pixel, found.reported_tvl(view))
    return replace(found, is_out_of_focus=is_soft)


def _is_lost_at_the_center(found: PacketResponse, packets: Sequence[PacketResponse]) -> bool:
    """Sharp edges do not excuse a corner for lines that the device loses at its centre too."""
    if found.place == "center":
        return False
    twins = [
        other
        for other in packets
        if other.spot == (found.direction, "center") and not is_off(other.tvl, found.tvl)
    ]
    return bool(twins) and all(state_of(twin) == ("lost", "") for twin in twins)


def state_of(found: PacketResponse) -> tuple[PartState, str] | None:
    """With the reason. None for a packet that is out of view, or beyond the instrument."""
    if found.is_out_of_focus:
        return "lost", OUT_OF_FOCUS
    if found.absence:
        return "absent", found.absence
    if found.response is None:
        return None
    listed = found.placed.listed
    is_own = found.resolved or found.placed.packet is not listed
    if is_off(found.tvl, listed.tvl) and is_own and found.fit and has_sure_pitch(found.fit):
        return "different", f"{found.tvl:.0f} TVL for {listed.tvl:.0f}"
    if not found.resolved:
        return "lost", ""
    is_in_place = (found.packet.x, found.packet.y) == (listed.x, listed.y)
    return ("confirmed", "") if is_in_place else ("different", "at another place")


def may_be_reversed(view: View, packets: Sequence[PacketResponse], curve: EdgeSfr | None) -> bool:
    """Whether all that a camera shows may lie past a null, which its edges do not rule out."""
    shown = [found for found in packets if found.resolved]
    if view.scene.setup != "camera" or not shown:
        return False
    if any((found.response or 0.0) > HIGHEST_LOBE for found in shown):
        return False
    null = _NULL_OF_A_LOBE * min(found.reported_tvl(view) for found in shown)
    return curve is None or _surely(curve, null) < view.scene.options.threshold


def _is_blank(found: PacketResponse) -> bool:
    """Not even a trace of its own lines is left."""
    return found.response is not None and found.fit is not None and not found.fit.found


def _without_strays(packets: Sequence[PacketResponse]) -> list[PacketResponse]:
    """Near Nyquist, a camera's noise passes for lines. So the next coarser ones must show too."""
    shown = {found for found in packets if found.resolved}
    for found in sorted(shown, key=lambda each: each.tvl):
        row = (p for p in packets if p.spot == found.spot and p.fit and not p.absence)
        coarser = [p for p in row if SAME_PITCH * p.tvl < found.tvl]
        if coarser and found.fit and found.fit.near_nyquist:
            finest = max(p.tvl for p in coarser)
            if shown.isdisjoint(p for p in coarser if SAME_PITCH * p.tvl > finest):
                shown.remove(found)
    return [
        replace(p, resolved=False, modulation=None, response=None)
        if p.resolved and p not in shown
        else p
        for p in packets
    ]


def _is_spurious(view: View, found: PacketResponse, edges: dict[Spot, EdgeSfr]) -> bool:
    """Whether its lines lie past a null of the edges' response."""
    curve = edges.get((found.direction or "horizontal", "center"))
    if not (found.fit and found.fit.found):
        return False
    here = view.scene.setup == "signal" or found.place == "center"
    return is_spurious(curve, found.reported_tvl(view), found.response or 0.0, here)


def _explained(
    view: View, found: PacketResponse, packets: Sequence[PacketResponse], edges: dict[Spot, EdgeSfr]
) -> PacketResponse:
    """A packet that is not resolved, with the reason if the device is not to blame."""
    if found.fit is None or found.direction is None:
        return found
    # A video path treats its corners as its centre; a lens or a tube does not.
    is_signal = view.scene.setup == "signal"
    shown = [
        other
        for other in packets
        if other.resolved
        and other.direction == found.direction
        and (is_signal or other.place == found.place)
    ]
    for other in shown:
        is_finer = other.tvl > SAME_PITCH * found.tvl
        least = _PASSED if is_finer or is_signal or _is_blank(found) else _STRONG
        if SAME_PITCH * other.tvl > found.tvl and (other.response or 0.0) >= least:
            return replace(found, absence=f"it shows no lines, yet {other.tvl:.0f} TVL show")
    tvl, threshold = found.reported_tvl(view), view.scene.options.threshold
    curve = edges.get((found.direction, "center" if is_signal else found.place or "center"))
    if found.placed.is_in_doubt:
        if curve is None or _least_of(curve, tvl) > threshold:
            return replace(found, absence="it shows no lines, and the copy's others are its own")
        return replace(found, by_edges=_least_of(curve, tvl), sigma=max(found.sigma, threshold / 5))
    # A trace of its lines, or the reference, shows that it was sent.
    if curve is None or not _is_blank(found) or view.scene.reference is not None:
        return found
    coarser = [other for other in shown if other.tvl < found.tvl]
    if coarser:
        last = max(coarser, key=lambda other: (round(other.tvl), other.response))
        # Sharpening lifts edges above 1, and clips lines.
        expected = min(_surely(curve, last.reported_tvl(view)), 1.0)
        if (last.response or 0.0) < _LINES_FOLLOW_EDGES * expected:
            return found
    # A camera's processing wipes out lines that its edges pass faintly.
    needed = _PASSED if view.scene.setup == "camera" else threshold
    if _surely(curve, tvl) >= max(needed, threshold + (found.response or 0.0)):
        return replace(found, absence="it shows no lines, yet the edges would pass them")
    return replace(found, may_reach=_least_of(curve, tvl))


def _least_of(curve: EdgeSfr, tvl: float) -> float:
    """The least of the edges' response up to this frequency, so that no reversed lobe counts."""
    sfr = curve.sfr
    return float(np.interp(tvl, sfr.frequencies, np.minimum.accumulate(np.abs(sfr.values))))


def _surely(curve: EdgeSfr, tvl: float) -> float:
    """What the edges surely pass up to this frequency."""
    sfr = curve.sfr
    least = np.minimum.accumulate(np.abs(sfr.values) - _SIGNIFICANT * sfr.sigmas)
    return float(np.interp(tvl, sfr.frequencies, least, right=0.0))
