"""The stretches of a chart's grid lines that no other part hides or comes near."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import cv2
import numpy as np

from chartscan._chart.model import Chart
from chartscan._chart.parts import Divided, Grid, Packet, Part, Rainbow, Rect, Text
from chartscan._chart.raster import draw
from chartscan._core.arrays import Array
from chartscan._measure.readers.overview import drawing_of
from chartscan._registration import template
from chartscan._registration.template import CACHED_CHARTS

_COVER_ROWS = 96
# A level that no part has, to show where none is painted.
_BARE = 9.0
# Where later parts cover these shares of a place, a line there lies beside them, or under them.
_ADJOINED, _COVERED = 0.15, 0.75
# Picture heights: the flat ground that a stretch needs beside it, its rough length, and its
# distance from the lines that cross it.
_REACH, _LENGTH, _CLEARANCE = 0.012, 0.025, 0.004
_SAMPLES_ALONG, _SAMPLES_IN_FLANK = 9, 5
# The drawing widens a line by this many of its pixels.
_DRAWN_BLUR = 1.6
# A line must stand out from both of its sides by this level.
_LEAST_CONTRAST = 0.12
# A flat ground may vary by this share of a line's contrast.
_FLATNESS = 0.15
# If a line's two edges differ by more than this share of its contrast, a part covers one side.
_MOST_LEAN = 0.3
# More lines than this, in one direction, are a pattern and no grid.
_MOST_LINES = 100
# Pitches. Where one line is hidden, the two cells beside it count as one of their mean width.
_LONGEST_SPAN = 2
# A grid is sparse if its best row shows less than this share of its cells.
_FEW_CELLS = 0.3


@dataclass(frozen=True, eq=False)
class Stretches:
    """Of the lines of one direction. Those of one band lie side by side, on different lines."""

    # 0 for upright lines, which fix x; 1 for level ones.
    axis: int
    # Where each line lies along `axis`, and where the middle of each row of cells lies across it.
    lines: Array
    rows: Array
    width: float
    # Half of what is read, in chart units: across the line and along it.
    reach: float
    half_length: float
    # For each stretch: its middle, and the index of its line, its row of cells and its band.
    points: Array
    line: Array
    row: Array
    band: Array
    # The line's level less its ground's; and the far side's ground less the near side's.
    contrast: Array
    ground_step: Array
    # Another part begins beside the line, and in some copies takes a bit of it.
    adjoins: Array

    def cells(self, among: Array | slice = slice(None)) -> tuple[Array, Array]:
        """The row, and the two lines (n, 2), of each cell that has a stretch on both sides."""
        seen = np.zeros((len(self.rows), len(self.lines)), bool)
        seen[self.row[among], self.line[among]] = True
        # The outermost lines run along the border, as lines in one row and as edges in the next.
        for outer, inner in ((0, 1), (len(self.lines) - 1, len(self.lines) - 2)):
            seen[:, outer] |= seen[:, inner] & (self.line == outer).any()
        row, line = np.nonzero(seen)
        is_cell = (np.diff(row) == 0) & (np.diff(line) <= _LONGEST_SPAN)
        row, sides = row[1:][is_cell], np.column_stack([line[:-1], line[1:]])[is_cell]
        # A row's only cell has no other to be compared with.
        in_company = np.bincount(row)[row] > 1
        return row[in_company], sides[in_company]

    @cached_property
    def longest_row(self) -> int:
        """In cells that have a stretch on both sides."""
        return int(np.bincount(self.cells()[0], minlength=1).max())

    @property
    def is_sparse(self) -> bool:
        """Whether so many lines are edged or hidden that the rest cannot stand for the grid."""
        return self.longest_row < _FEW_CELLS * (len(self.lines) - 1)

    def every_cell(self) -> tuple[Array, Array]:
        """As `cells`, seen or not."""
        row, line = np.divmod(
            np.arange(len(self.rows) * (len(self.lines) - 1)), len(self.lines) - 1
        )
        return row, np.column_stack([line, line + 1])

    def place(self, row: Array, line: Array) -> Array:
        """The chart point at which each line meets the middle of a row."""
        return _as_points(self.lines[line], self.rows[row], self.axis)


@lru_cache(CACHED_CHARTS)
def main_grid(chart: Chart) -> Grid | None:
    grids = chart.measurable(Grid)
    return max(grids, key=lambda part: np.ptp(part.x) * np.ptp(part.y)) if grids else None


@lru_cache(CACHED_CHARTS)
def cover_of(chart: Chart, grid: Grid) -> Array:
    """Over the picture, the share of each place that later parts paint over the grid.

    Lines that those parts draw are not the grid's: a generator times them by other circuits.
    """
    later = chart.parts[chart.parts.index(grid) + 1 :]
    solid = tuple(_plain(part) for part in later if not isinstance(part, Text))
    alone = replace(chart, parts=solid, ground=_BARE, artwork=None)
    size = template.columns_for(chart, _COVER_ROWS), _COVER_ROWS
    return 1 - draw(alone, *size, gray=True, supersample=1) / _BARE


@lru_cache(2 * CACHED_CHARTS)
def stretches_of(chart: Chart, axis: int) -> Stretches | None:
    """Of the chart's largest grid; None if it has none, or none of it is clear."""
    grid = main_grid(chart)
    if grid is None:
        return None
    both = np.array(grid.lines("x")), np.array(grid.lines("y"))
    lines, crossing = both[axis], both[1 - axis]
    if not (3 <= len(lines) <= _MOST_LINES and 2 <= len(crossing) <= _MOST_LINES):
        return None
    width, clearance = grid.width[axis], _CLEARANCE * chart.height
    reach = min(_REACH * chart.height + width / 2, 0.45 * grid.pitch[axis])
    free = grid.pitch[1 - axis] - grid.width[1 - axis] - 2 * clearance
    if free <= 0:
        return None
    count = max(1, round(free / (_LENGTH * chart.height)))
    rows = (crossing[1:] + crossing[:-1]) / 2
    bands = (rows[:, None] + (np.arange(count) - (count - 1) / 2) * free / count).ravel()
    band, line = np.divmod(np.arange(len(bands) * len(lines)), len(lines))
    points = _as_points(lines[line], bands[band], axis)
    half_length = free / count / 2
    clear, contrast, step = _inspect(chart, axis, points, width, reach, half_length)
    cover = cover_of(chart, grid)
    covered = cv2.remap(cover, _on(cover, chart, points[None]), None, cv2.INTER_LINEAR)[0]
    # Where a later part is the ground on one side, each copy gives it its own share of the line.
    clear &= covered < np.where(step == 0, _COVERED, _ADJOINED)
    if not clear.any():
        return None
    each = (points, line, band // count, band, contrast, step, covered > _ADJOINED)
    return Stretches(axis, lines, rows, width, reach, half_length, *(item[clear] for item in each))


def _plain(part: Part) -> Part:
    """A part that fills its box draws sooner as that box."""
    if isinstance(part, Divided | Packet | Rainbow):
        return Rect(x=part.x, y=part.y, color=0.0, clip=part.clip, draw=part.draw)
    return part


def _as_points(on_axis: Array, across: Array, axis: int) -> Array:
    pair = np.broadcast_arrays(on_axis, across)
    return np.stack(pair[::-1] if axis else pair, axis=-1)


def _on(drawing: Array, chart: Chart, points: Array) -> Array:
    """Chart points as pixels of a drawing of the whole picture."""
    shares = points / (chart.width, chart.height) + 0.5
    return (shares * drawing.shape[::-1] - 0.5).astype(np.float32)


def _inspect(
    chart: Chart, axis: int, points: Array, width: float, reach: float, half_length: float
) -> tuple[Array, Array, Array]:
    """In the drawing: whether each stretch is clear, its contrast, and its ground's step."""
    picture, variable = drawing_of(chart)
    texel = chart.height / len(picture)
    first, last = width / 2 + _DRAWN_BLUR * texel, reach - _DRAWN_BLUR * texel
    flank = np.linspace(min(first, reach), max(first, last), _SAMPLES_IN_FLANK)
    across = np.concatenate([-flank, [-width / 2, 0, width / 2], flank])
    along = np.linspace(-half_length, half_length, _SAMPLES_ALONG)
    offsets = _as_points(across[:, None], along, axis).reshape(-1, 2) / (chart.width, chart.height)
    in_pixels = (offsets * picture.shape[::-1]).astype(np.float32).ravel()
    places = np.tile(_on(picture, chart, points), len(offsets)) + in_pixels
    places = places.reshape(len(points), -1, 2)
    shape = len(points), len(across), len(along)
    levels = cv2.remap(picture, places, None, cv2.INTER_LINEAR).reshape(shape)
    differs = cv2.remap(variable, places, None, cv2.INTER_NEAREST, None, cv2.BORDER_CONSTANT, 1)
    sides = levels[:, :_SAMPLES_IN_FLANK], levels[:, -_SAMPLES_IN_FLANK:]
    middle = levels[:, _SAMPLES_IN_FLANK + 1, None]
    lean = (levels[:, _SAMPLES_IN_FLANK + 2] - levels[:, _SAMPLES_IN_FLANK]).mean(axis=1)
    near, level, far = (area.mean(axis=(1, 2)) for area in (sides[0], middle, sides[1]))
    roughness = np.max([np.ptp(area, axis=(1, 2)) for area in (*sides, middle)], axis=0)
    contrast = level - (near + far) / 2
    least = np.abs(contrast) - np.abs(far - near) / 2
    clear = (least >= _LEAST_CONTRAST) & (roughness <= _FLATNESS * least) & ~differs.any(axis=1)
    # A whole line is half up at both of its edges, so they differ by half of the ground's step.
    clear &= np.abs(lean - (far - near) / 2) <= _MOST_LEAN * np.abs(contrast)
    return clear, contrast, np.where(np.abs(far - near) > _FLATNESS * least, far - near, 0.0)
