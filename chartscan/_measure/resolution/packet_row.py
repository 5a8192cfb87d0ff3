"""The packets that a chart shows, which in a copy may have other pitches, places and counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from msgspec.structs import replace as replace_part

from chartscan._chart.parts import Packet
from chartscan._core.arrays import median
from chartscan._measure.resolution.packet_fit import NEAR_PITCH, PacketFit
from chartscan._measure.resolution.packet_lines import Lines, lines_in
from chartscan._measure.resolution.packet_pitch import fold_of, has_strays, is_off
from chartscan._measure.resolution.packet_spectrum import Spectrum
from chartscan._measure.scene import Scene

# Lines of this response show that a copy differs. A denoiser may leave fainter ones in patches.
_DEEP = 0.25
# Shares of a packet's area. Lines that cover less than the first show that a copy differs, and
# are then read at their own place unless they cover the second. Others take a place from the third.
_NEARLY_IN_PLACE, _IN_PLACE, _TAKEN = 0.7, 0.85, 0.3
# Lines under this share of a packet's length, and this response, are a scrap that an encoder left.
_SCRAP, _SCRAP_DEPTH = 0.4, 0.5
# Share within which an alias lies where the frame's own pixels would fold it.
_AT_NYQUIST = 0.06
# Packets stand in one row if they share this much of the lower one's height.
_SAME_ROW = 0.8
# A pitch is surely finer than another from the first factor, and surely coarser under the second.
_FINER, _COARSER = 1.02, 0.98
# Lines that cover no more than this share of any packet are the artwork beside it.
_TOUCHING = 0.1
# Faint lines are an alias if others are the first factor finer and the second factor deeper.
_FINER_THAN_ALIAS, _DEEPER_THAN_ALIAS = 1.1, 3


@dataclass(frozen=True, eq=False)
class Placed:
    """A packet as it is to be read, and the chart's own that it is, or that lay nearest."""

    packet: Packet
    listed: Packet
    # No lines were found here, and the others are not the chart's, so it may never have been sent.
    is_in_doubt: bool = False
    # The response of its lines, if they alternate from pixel to pixel, where no sine fits them.
    at_nyquist: float | None = None
    # It is finer than a raster on the way, which the row's aliases show.
    is_folded: bool = False


def as_shown(
    scene: Scene, packets: Sequence[Packet], fits: Sequence[PacketFit | None], spectrum: Spectrum
) -> list[Placed]:
    """`fits` and `spectrum` are from reading the packets where the chart's file puts them."""
    fit_of = dict(zip(packets, fits, strict=True))
    rows = [row for row in _rows(tuple(packets)) if any(fit_of[packet] for packet in row)]
    first = min(packets, key=lambda packet: packet.tvl)
    found = [
        lines
        for row in rows
        if (first in row and first.use == "main") or any(_needs_a_search(fit_of[p]) for p in row)
        for lines in lines_in(scene, row, spectrum, closely=False)
    ]
    fold = fold_of(fits, packets)
    found = [lines for lines in _without_aliases(found, packets) if lines.nearest.tvl < fold]
    if not _differs(found, [packet for packet in packets if packet.tvl < fold]):
        at_nyquist = {lines.nearest: _at_nyquist(lines) for lines in found}
        return [Placed(p, p, False, at_nyquist.get(p), p.tvl > fold) for p in packets]
    found = [lines for row in rows for lines in lines_in(scene, row, spectrum, closely=True)]
    return _placed(_without_aliases(_each_once(found), packets), packets)


def _needs_a_search(fit: PacketFit | None) -> bool:
    return fit is not None and (fit.near_nyquist or has_strays(fit))


@lru_cache(64)
def _rows(packets: tuple[Packet, ...]) -> list[list[Packet]]:
    rows: list[list[Packet]] = []
    for packet in packets:
        row = next((row for row in rows if _in_line(packet, row[-1])), None)
        if row is None:
            rows.append([packet])
        else:
            row.append(packet)
    return rows


def _in_line(one: Packet, other: Packet) -> bool:
    shared = min(one.across[1], other.across[1]) - max(one.across[0], other.across[0])
    height = min(packet.across[1] - packet.across[0] for packet in (one, other))
    gap = max(one.span[0], other.span[0]) - min(one.span[1], other.span[1])
    return (
        shared > _SAME_ROW * height and gap < one.span[1] - one.span[0] and one.angle == other.angle
    )


def _differs(found: list[Lines], packets: Sequence[Packet]) -> bool:
    """The fit at a packet's listed place follows a pitch that is only a little off."""
    ratio = median([lines.tvl / lines.nearest.tvl for lines in found if not lines.beats] or [1.0])
    for lines in found:
        packet = lines.nearest
        own = lines.tvl / packet.tvl
        if lines.beats:
            is_as_listed = not is_off(own, ratio)
        else:
            is_near = _FINER * NEAR_PITCH[0] < own < NEAR_PITCH[1] / _FINER
            is_as_listed = is_near and lines.covers(packet) >= _NEARLY_IN_PLACE
        # No device makes lines finer or moves them, so even faint ones are then the copy's own.
        is_moved = lines.share_in(packet) < _IN_PLACE and lines.length > _NEARLY_IN_PLACE
        tells = lines.depth >= _DEEP or own > NEAR_PITCH[1] or is_moved
        if tells and (not is_as_listed or _spills(lines, packets)):
            return True
    return False


def _spills(lines: Lines, packets: Sequence[Packet]) -> bool:
    return any(lines.covers(p) > _TAKEN for p in packets if is_off(p.tvl, lines.nearest.tvl))


def _each_once(found: list[Lines]) -> list[Lines]:
    """Two rows of a stack may cross one grating. The path that lay wholly within it is deeper."""
    kept: list[Lines] = []
    for lines in sorted(found, key=lambda each: -each.depth):
        if all(other.covers(lines) < 0.5 for other in kept):
            kept.append(lines)
    return kept


def _placed(found: list[Lines], packets: Sequence[Packet]) -> list[Placed]:
    shown = []
    for lines in found:
        listed = lines.nearest
        packet = _packet_of(lines)
        if lines.covers(listed) >= _IN_PLACE and not is_off(lines.tvl, listed.tvl):
            packet = replace_part(listed, tvl=lines.tvl) if lines.beats else listed
        shown.append(Placed(packet, listed, False, _at_nyquist(lines)))
    shown += [
        Placed(packet, packet, is_in_doubt=True)
        for packet in packets
        if sum(lines.covers(packet) for lines in found) < _TAKEN
    ]
    return sorted(shown, key=lambda each: (packets.index(each.listed), each.packet.span))


def _without_aliases(found: list[Lines], packets: Sequence[Packet]) -> list[Lines]:
    """Nor the artwork beside the packets, nor what a finer packet's limit folded back faintly."""
    found = [lines for lines in found if max(map(lines.covers, packets)) > _TOUCHING]
    found = [lines for lines in found if lines.depth > _SCRAP_DEPTH or lines.length > _SCRAP]
    suspects = [lines for lines in found if _may_be_alias(lines, found)]
    if any(_is_folded(lines, found) for lines in suspects):
        found = [lines for lines in found if lines not in suspects]
    return [
        lines
        for lines in found
        if not any(
            other.tvl > _FINER_THAN_ALIAS * lines.tvl
            and other.depth > _DEEPER_THAN_ALIAS * lines.depth
            for other in found
        )
        or lines.depth > _DEEP
    ]


def _may_be_alias(lines: Lines, found: list[Lines]) -> bool:
    """An alias mirrors the packet about a limit, and no lines show beyond that limit."""
    fold = (lines.tvl + lines.nearest.tvl) / 2
    is_coarser = lines.tvl < lines.nearest.tvl and is_off(lines.tvl, lines.nearest.tvl)
    return is_coarser and all(other.tvl < _FINER * fold for other in found)


def _is_folded(lines: Lines, found: list[Lines]) -> bool:
    """Aliases grow coarser where the packets grow finer, or mirror about the frame's own limit."""
    fold = (lines.tvl + lines.nearest.tvl) / 2
    return abs(fold / lines.nyquist - 1) < _AT_NYQUIST or _is_out_of_order(lines, found)


def _is_out_of_order(lines: Lines, found: list[Lines]) -> bool:
    return any(
        other.nearest.tvl < lines.nearest.tvl and other.tvl > _COARSER * lines.tvl
        for other in found
    )


def _at_nyquist(lines: Lines) -> float | None:
    return lines.depth if lines.tvl > _COARSER * lines.nyquist else None


def _packet_of(lines: Lines) -> Packet:
    model = lines.nearest
    x, y = (lines.span, lines.across) if model.along == "x" else (lines.across, lines.span)
    if not is_off(lines.tvl, model.tvl):
        return replace_part(model, x=x, y=y, tvl=lines.tvl)
    name = f"{lines.tvl:.0f}-line packet"
    shape = "square" if lines.is_square else model.shape
    return replace_part(model, name=name, label="", x=x, y=y, tvl=lines.tvl, mhz=None, shape=shape)
