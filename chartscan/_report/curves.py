"""The plots of the page, from the tables that the measurements leave behind."""

import numpy as np

from chartscan._core.results import Table
from chartscan._report.model import Analysis
from chartscan._report.plot import ALARM, COLORS, GUIDE, Axis, Plot, Series, axis_around

# Of the strongest bar's chroma. The names of paler bars would crowd the vectorscope's middle.
_NAMED_CHROMA = 0.6


def frequency_response(analysis: Analysis) -> list[Plot]:
    plots = (_response(analysis, direction) for direction in ("horizontal", "vertical"))
    return [plot for plot in plots if plot]


def _response(analysis: Analysis, direction: str) -> Plot | None:
    details = analysis.findings.details
    curves = [*_wedge_curves(details, direction), *_packet_curves(details, direction)]
    if edge := details.get(f"edge.{direction}"):
        curves.append(Series(edge["tvl"], _percent(edge["response"]), "edge (MTF)", COLORS[2]))
    curves = [curve for curve in curves if np.isfinite(np.array(curve.y, float)).any()]
    if not curves:
        return None
    lines = axis_around("TV lines", [0], *(curve.x for curve in curves))
    levels = axis_around("%", [0, 100], *(curve.y for curve in curves))
    threshold = 100 * analysis.scene.options.threshold
    curves.append(
        Series([0, lines.high], [threshold] * 2, f"threshold {threshold:g}%", GUIDE, "dashed")
    )
    limit = analysis.report.measurements.get(f"resolution.{direction}.center")
    if limit and limit.status == "measured":
        curves.append(Series([limit.value] * 2, [0, levels.high], "limit found", ALARM, "dashed"))
    return Plot(direction.capitalize(), lines, levels, curves)


def _wedge_curves(details: dict[str, Table], direction: str) -> list[Series]:
    prefix = f"wedge.{direction}."
    return [
        Series(table["tvl"], _percent(table["modulation"]), "centre wedge")
        if name == f"{prefix}center"
        else Series(table["tvl"], _percent(table["modulation"]), "corner wedges", COLORS[5])
        for name, table in sorted(details.items(), reverse=True)
        if name.startswith(prefix)
    ]


def _packet_curves(details: dict[str, Table], direction: str) -> list[Series]:
    packets = details.get("packets")
    if not packets:
        return []
    lines, responses = np.array(packets["tvl"], float), _percent(packets["response"])
    is_ours = np.array(packets["direction"]) == direction
    is_central = np.isin(packets["place"], ("center", "main"))
    central, outer = is_ours & is_central, is_ours & ~is_central
    return [
        Series(lines[outer], responses[outer], "corner packets", COLORS[4], "rings"),
        Series(lines[central], responses[central], "packets", COLORS[1], "dots"),
    ]


def gray_scale(analysis: Analysis) -> list[Plot]:
    scale = analysis.findings.details.get("gray.scale")
    if not scale:
        return []
    sent, codes, light = (_percent(scale[name]) for name in ("level", "code", "light"))
    if not np.isfinite(codes).any():
        return []
    # A step that was not seen is None, and is not lost.
    merged = np.array(scale["distinct"], float) == 0
    series = [
        Series([0, 100], [0, 100], "as sent", GUIDE, "dashed"),
        Series(sent, light, "light", COLORS[4], "joined dots"),
        Series(sent, codes, "coded value", COLORS[0], "joined dots"),
        Series(sent[merged], codes[merged], "step lost" * bool(merged.any()), ALARM, "rings"),
    ]
    across, up = (
        axis_around("Level on the chart, %", [0, 100]),
        axis_around("%", [0, 100], codes, light),
    )
    return [Plot("Steps", across, up, series)]


def gray_rows(analysis: Analysis) -> list[tuple[str, ...]]:
    """Each step's number, level on the chart, coded value, light, and whether it is told apart."""
    scale = analysis.findings.details["gray.scale"]
    columns = (scale[name] for name in ("step", "level", "code", "light", "distinct"))
    return [
        (
            str(step),
            *("-" if share is None else f"{share:z.1%}" for share in shares),
            {True: "yes", False: "no", None: "not seen"}[distinct],
        )
        for step, *shares, distinct in zip(*columns, strict=True)
    ]


def step_response(analysis: Analysis) -> list[Plot]:
    step = analysis.findings.details.get("transient.step")
    if not step:
        return []
    times, levels = step["microseconds"], _percent(step["level"])
    time = axis_around("µs", times)
    ends = [time.low, time.high]
    series = [Series([time.low, 0, 0, time.high], [0, 0, 100, 100], "ideal", GUIDE, "dashed")]
    limit = analysis.report.criteria.get("transient.overshoot")
    if limit and limit.max is not None:
        series.append(Series(ends, [100 * (1 + limit.max)] * 2, "overshoot limit", ALARM, "dashed"))
    series.append(Series(times, levels, "measured"))
    return [Plot("Across an edge", time, axis_around("% of the step", [-10, 120], levels), series)]


def vectorscope(analysis: Analysis) -> list[Plot]:
    bars = analysis.findings.details.get("color.bars")
    if not bars:
        return []
    u, v, sent_u, sent_v = (np.array(bars[name], float) for name in ("u", "v", "sent_u", "sent_v"))
    gaps = np.full(len(u), np.nan)
    chroma = np.hypot(sent_u, sent_v)
    is_named = chroma > _NAMED_CHROMA * np.nanmax(chroma)
    names = [name if named else "" for name, named in zip(bars["name"], is_named, strict=True)]
    series = [
        Series(np.ravel([sent_u, u, gaps], "F"), np.ravel([sent_v, v, gaps], "F"), "", GUIDE),
        Series(sent_u, sent_v, "as sent", GUIDE, "rings", names),
        Series(u, v, "measured", COLORS[1], "dots"),
    ]
    furthest = 1.4 * float(np.nanmax(np.abs([u, v, sent_u, sent_v])))
    reach = -furthest, furthest
    return [Plot("Colour bars", Axis("U (B−Y)", *reach), Axis("V (R−Y)", *reach), series, 334, 320)]


def _percent(fractions: list) -> np.ndarray:
    return 100 * np.array(fractions, float)
