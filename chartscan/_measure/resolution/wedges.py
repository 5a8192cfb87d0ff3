"""The resolution limit from wedges. A wedge and the next, finer ones are read as one chain."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from chartscan._chart.model import Chart
from chartscan._chart.parts import Wedge
from chartscan._core.results import Findings
from chartscan._measure.readers.levels import Levels
from chartscan._measure.resolution.edge_sfr import EdgeSfr
from chartscan._measure.resolution.reading import Reading
from chartscan._measure.resolution.view import Spot, View, corner_of, middle_of
from chartscan._measure.resolution.wedge_chain import ChainReading, read_chain, reading_of, telling
from chartscan._measure.resolution.wedge_curve import table_of
from chartscan._measure.resolution.wedge_fit import WedgeFit, fit_wedges
from chartscan._measure.resolution.wedge_presence import check_wedges
from chartscan._measure.resolution.wedge_rows import rows_by_file, wedge_layout
from chartscan._measure.resolution.wedge_unknown import OFF_CENTER_SIGMA, read_unknown
from chartscan._registration.template import CACHED_CHARTS

# A wedge that starts this many times finer than another is its next wedge, and not its twin.
_NEXT_WEDGE = 1.25
# The cosine between wedges that read the same direction.
_PARALLEL = 0.9


def measure_wedges(view: View, edges: dict[Spot, EdgeSfr]) -> tuple[dict[Spot, Reading], Findings]:
    groups, findings = (read_unknown if view.has_no_file else _read_by_file)(view, edges)
    readings = {}
    for spot, group in groups.items():
        kept = telling(group, view.scene.setup == "camera")
        readings[spot] = found = reading_of(spot, kept, view.scene.options.threshold)
        if view.has_no_file and view.scene.setup == "camera" and spot[1] == "center":
            sigma = OFF_CENTER_SIGMA * view.field(found.pixel) * found.limit.number
            readings[spot] = replace(found, limit=found.limit.widened(sigma))
        curve = kept[0].curve
        findings.details[table_of(spot)] = {
            "tvl": curve.tvl.tolist(),
            "modulation": curve.modulation.tolist(),
            "counted": curve.counted.tolist(),
        }
    return readings, findings


def _read_by_file(
    view: View, edges: dict[Spot, EdgeSfr]
) -> tuple[dict[Spot, list[ChainReading]], Findings]:
    chains = [(spot, chain) for chain in _chains(view.scene.chart) if (spot := view.spot(chain[0]))]
    fits: dict[Wedge, WedgeFit] = {}
    for depth in range(max((len(chain) for _, chain in chains), default=0)):
        links = [chain[: depth + 1] for _, chain in chains if len(chain) > depth]
        before = {
            link[-1]: float(fits[link[-2]].pitch.mean())
            for link in links
            if depth and link[-2] in fits and fits[link[-2]].counted[fits[link[-2]].valid].any()
        }
        fits |= _fit(view, [link[-1] for link in links], before)
    fits, parts = check_wedges(view, chains, fits, edges)
    groups: dict[Spot, list[ChainReading]] = {}
    for spot, chain in chains:
        present = sorted((fits[w] for w in chain if w in fits), key=lambda fit: fit.ends[0])
        result = None
        for depth in range(len(present)):
            # A next wedge counts only where the wedge before it leaves the question open.
            if result is None or result.goes_on:
                longer = read_chain(
                    view, spot, present[: depth + 1], edges.get((spot[0], "center"))
                )
                result = longer or result
        if result:
            groups.setdefault(spot, []).append(result)
    return groups, Findings(parts=parts)


def _fit(view: View, wedges: Sequence[Wedge], before: dict[Wedge, float]) -> dict[Wedge, WedgeFit]:
    """`before` holds, for each next wedge, the pitch of the wedge before it."""
    scene = view.scene
    batches: dict[tuple, dict[Wedge, Levels]] = {}
    for wedge in wedges:
        if levels := view.levels_at(wedge):
            length = round(math.dist(wedge.start, wedge.end) / scene.chart.height, 3)
            kind = (wedge.lines, wedge.tvl, wedge.law, wedge.color, length)
            batches.setdefault(kind, {})[wedge] = levels
    fits: dict[Wedge, WedgeFit] = {}
    for batch in batches.values():
        pitches = np.array([[before.get(wedge, 1.0)] for wedge in batch]) if before else None
        rows = rows_by_file(view, tuple(batch), list(batch.values()), pitches)
        fits |= zip(batch, fit_wedges(view, rows, view.are_horizontal(list(batch))), strict=True)
    return fits


@lru_cache(CACHED_CHARTS)
def _chains(chart: Chart) -> list[tuple[Wedge, ...]]:
    """Each coarsest wedge, followed by its next wedges."""
    wedges = sorted(chart.measurable(Wedge), key=lambda wedge: wedge.tvl[0])
    if not wedges:
        return []
    normals = dict(zip(wedges, wedge_layout(tuple(wedges)).normals, strict=True))

    def follows(wedge: Wedge, other: Wedge) -> bool:
        return bool(
            other.tvl[0] > _NEXT_WEDGE * wedge.tvl[0]
            and other.tvl[1] > wedge.tvl[1]
            and corner_of(wedge) == corner_of(other)
            and abs(normals[wedge] @ normals[other]) > _PARALLEL
        )

    chains = []
    for wedge in wedges:
        if any(follows(other, wedge) for other in wedges if other.tvl[0] < wedge.tvl[0]):
            continue
        chain = [wedge]
        while finer := [
            (other.tvl[0], math.dist(middle_of(other), middle_of(wedge)), index)
            for index, other in enumerate(wedges)
            if other.tvl[0] > chain[-1].tvl[0] and follows(chain[-1], other)
        ]:
            chain.append(wedges[min(finer)[2]])
        chains.append(tuple(chain))
    return chains
