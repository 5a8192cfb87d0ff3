import numpy as np
import pytest

from chartscan._chart.audit import mismatches
from chartscan._chart.raster import draw

SQUARE = "picture = [8, 8]\nground = 0.3"
BOX = "x=[0.5, 3.3], y=[1, 2]"
PARTS = [
    f'kind="grayscale", {BOX}, levels=[0, 0.6, 1], edges=[1, 2.5], clip=[1, 1, 2]',
    f'kind="colorstripes", {BOX}, colors=[[1, 0, 0], [0, 0, 1]], count=4',
    f'kind="blocks", {BOX}, along="y", colors=[0, 0.5, 1], count=5',
    f'kind="rainbow", {BOX}, colors=[[1, 0, 0], 0.5, 1]',
    f'kind="packet", {BOX}, tvl=37, phase=0.1, angle=20',
    f'kind="packet", {BOX}, tvl=37, phase=0.3, along="y", shape="square"',
    f'kind="grid", {BOX}, pitch=[0.7, 0.4], origin=[0.1, 0.3], width=[0.1, 0.05], color=1',
    'kind="wedge", start=[1, 1], end=[3, 2], tvl=[40, 90], lines=3, ground=1',
    'kind="polygon", points=[[1, 1], [3, 1], [1, 2]], color=1',
    'kind="circle", center=[1, 2], radius=0.7, stroke=0.2, color=1',
]


def picture(chart):
    return draw(chart, 96, 96, supersample=1)


@pytest.mark.parametrize("part", PARTS)
def test_copies_are_the_picture_turned_mirrored_and_moved(chart_of, part):
    def drawn(keys):
        return picture(chart_of(part + keys, top=SQUARE))

    plain = drawn("")
    for quarters in (1, 2, 3):
        assert np.abs(drawn(f", turns=[{quarters}]") - np.rot90(plain, -quarters)).max() < 0.01
    assert np.abs(drawn(', mirror="x"')[:, :48] - plain[:, ::-1][:, :48]).max() < 0.01
    assert np.abs(drawn(', mirror="y"')[:48] - plain[::-1][:48]).max() < 0.01
    assert np.abs(drawn(", at=[[-1, -2]]") - np.roll(plain, (-24, -12), (0, 1))).max() < 0.01


@pytest.mark.parametrize("keys", ["turns=[0, 1, 2, 3]", 'mirror="xy"'])
def test_copies_of_an_edge_keep_their_sides(chart_of, keys):
    chart = chart_of(
        f'kind="rect", x=[2, 3.5], y=[0.5, 1.5], color=1, {keys}',
        f'kind="edge", start=[2, 0.7], end=[2, 1.3], reach=[0.4, 1.4], levels=[0.3, 1], {keys}',
        f'kind="edge", start=[2.2, 1.5], end=[3, 1.5], reach=[0.9, 2], levels=[1, 0.3], {keys}',
        top=SQUARE,
    )
    assert len(chart.parts) == 12
    assert mismatches(chart) == []
