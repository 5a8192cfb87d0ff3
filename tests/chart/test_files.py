import codecs
import json
import os
import random
import re
import tomllib
from pathlib import Path

import cv2
import numpy as np
import pytest

from chartscan._chart.audit import mismatches
from chartscan._chart.checks import is_read
from chartscan._chart.library import builtin_names, load_chart, load_chart_file
from chartscan._chart.loading import KINDS
from chartscan._chart.paper import lay_out
from chartscan._chart.parts import GrayScale, Marker, Packet
from chartscan._chart.raster import draw
from chartscan._chart.svg import render_svg
from chartscan._chart.video import render_frame
from chartscan._core.errors import InputError
from tests.support.cli import run

REFERENCE = (Path(__file__).parents[2] / "docs/chart-files.md").read_text("utf-8")
BOX = "x=[-1, 1], y=[-1, 1]"
STROKE = "start=[0, 0], end=[2, 0.5]"
EVERY_KIND = [
    f'kind="rect", {BOX}, color=[1, 0, 0], clip=[0, 0, 1], mirror="x"',
    'kind="circle", center=[1, 1], radius=1, stroke=0.1, color=1, turns=[0, 1]',
    'kind="polygon", points=[[0, 0], [1, 0], [0, 1]], color=1, at=[[1, 1]]',
    f'kind="line", {STROKE}, width=0.1, color=1, only=["standard"]',
    'kind="text", text="Таблица $1$", center=[0, 0], size=0.5, color=1, angle=10',
    f'kind="ignore", {BOX}, name="clock"',
    f'kind="grid", {BOX}, pitch=[0.5, 0.5], origin=[0, 0], width=[0.1, 0.1], color=1',
    f'kind="blocks", {BOX}, colors=[0, 1], count=4, along="y"',
    f'kind="colorbars", {BOX}, colors=[[1, 0, 0], [0, 1, 0]], edges=[0.2]',
    f'kind="colorstripes", {BOX}, colors=[[1, 0, 0], [0, 1, 0]], count=6',
    f'kind="grayscale", {BOX}, levels=[0, 1], reflectances=[0.1, 0.8], edges=[0]',
    f'kind="rainbow", {BOX}, colors=[0, [0, 1, 0]]',
    f'kind="packet", {BOX}, mhz=1, low=0.1, high=0.9, phase=0.1, angle=5, shape="square"',
    f'kind="wedge", {STROKE}, tvl=[50, 300], lines=3, law="hyperbolic", ground=1',
    f'kind="edge", {STROKE}, reach=[1, 1], levels=[0, 1]',
    f'kind="pulse", {BOX}, color=1, ground=0, reach=[1, 1]',
    f'kind="slant", {STROKE}, width=0.1, color=1',
    f'kind="patch", {BOX}, role="white", level=1',
    f'kind="window", {BOX}, color=1',
]


def load(tmp_path, text, name="card.toml"):
    path = tmp_path / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_chart_file(path)


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (f'kind="rect", {BOX}, colour=1', "'colour' is no key here. Did you mean 'color'?"),
        (f'kind="greyscale", {BOX}', "Did you mean 'grayscale'?"),
        (f"{BOX}, color=1", "kind is missing"),
        (f'kind="rect", {BOX}', "color is missing. It must be a level or [R, G, B]."),
        ('kind="rect", x=[1], y=[0, 1], color=1', "x must be a list of 2 numbers, not [1]."),
        (f'kind="rect", {BOX}, color=255', "from 0 (black) to 1 (white), not 255"),
        (f'kind="rect", {BOX}, color=nan', "color must hold numbers"),
        (f'kind="rect", {BOX}, color=1, only=["wide"]', "'wide' is no variant"),
        ('kind="rect", x=[1, 1], y=[0, 1], color=1', "the span of x must be above 0"),
        ('kind="patch", x=[5, 6], y=[0, 1], role="white", level=1', "outside the picture"),
        (f'kind="patch", {BOX}, role="gray", level=1', "role must be one of"),
        (f'kind="packet", {BOX}', "either tvl or mhz"),
        (f'kind="packet", {BOX}, tvl=3', "of a cycle"),
        (f'kind="grayscale", {BOX}, levels=[0, 1], edges=[-1, 0, 1]', "1 inner boundaries"),
        (f'kind="grayscale", {BOX}, levels=[0, 1], reflectances=[3, 60]', "write 0.6 for 60%"),
        (f'kind="grayscale", {BOX}, levels=[0, 1], reflectances=[0.6, 0.1]', "order of the levels"),
        (f'kind="wedge", {STROKE}, tvl=[600, 300], lines=4', "tvl must rise"),
        ('kind="polygon", points=[[0, 0], [1, 1], [1, 0], [0, 1]], color=1', "convex"),
        (f'kind="grid", {BOX}, pitch=[0.001, 1], width=[0.0001, 0.1], color=1', "over 500 lines"),
        (f'kind="rect", {BOX}, color=1, mirror="xy", at={[[0, 0]] * 600}', "limit of 2000 parts"),
    ],
)
def test_a_mistake_names_the_part_and_the_cause(chart_of, part, cause):
    with pytest.raises(InputError) as error:
        chart_of(EVERY_KIND[0], f'name="mine", {part}')
    assert "part 2 ('mine'): " in str(error.value)
    assert cause in str(error.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("format = 2\nnovelty = 1", "newer than this release"),
        ("pictur = [4, 3]", "Did you mean 'picture'?"),
        ("ground = 1", "picture is missing"),
        ("picture = [4, 3]", "has no parts"),
        ("picture = [4, 3]\n[part]\nkind = 'rect'", "two brackets"),
        ("extends = 'uiet'", "no chart 'uiet'"),
        ("extends = 'ueit'\n[variant.x]\ngrund = 1", "variant 'x': 'grund' is no key"),
        ("extends = 'ueit'\nrows = [{name = 'a', z = 1}]", "row 1: 'z' is no key"),
        ("extends = 'ueit'\n[[part]]\nname = 'packet5'\ntvl = 1", "Did you mean 'packet 5'?"),
        ("extends = 'ueit'\n[[part]]\nname = 'packet 5'\ntlv = 1", "('packet 5'): 'tlv' is no key"),
        ("artwork = 'gone.png'", "gone.png does not exist"),
        ("artwork = 'card.toml'", "artwork: "),
        ("picture = [4, 3", "not valid TOML"),
        ("#" * 2**21, "limit of 1 MiB"),
    ],
    ids=lambda text: text[:30],
)
def test_a_mistake_outside_the_parts_names_the_file_and_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=r"card\.toml") as error:
        load(tmp_path, text)
    assert cause in str(error.value)


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [(codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_LE, "utf-16-le"), (b"", "utf-16-be")],
)
def test_files_from_windows_editors_load(tmp_path, mark, encoding):
    text = 'extends = "ueit"\r\ntitle = "ИТ-72"\r\n'
    (chart,) = load(tmp_path, mark + text.encode(encoding), "таблица.toml")
    assert (chart.name, chart.title, chart.parts) == ("таблица", "ИТ-72", load_chart("ueit").parts)


def test_the_reference_page_names_every_kind_and_key():
    for kind, model in KINDS.items():
        for word in (kind, *model.__struct_fields__):
            assert re.search(rf"`{word}\b", REFERENCE), word


def test_the_reference_page_extends_charts_as_it_says(tmp_path):
    packets, reflectances = re.findall(r"```toml\n(extends.*?)```", REFERENCE, re.DOTALL)
    (ueit,) = load(tmp_path, packets, "a.toml")
    changed = [part for part in ueit.parts if part not in load_chart("ueit").parts]
    assert [part.name for part in changed] == ["rainbow", "packet 5"]
    assert (changed[1].tvl, changed[1].mhz, changed[1].label) == (500, None, "5")
    (eia,) = load(tmp_path, reflectances, "b.toml")
    for scale in eia.measurable(GrayScale):
        assert scale.reflectances[scale.levels.index(1)] == 0.8


def test_an_extension_keeps_the_variants_and_adds_parts(tmp_path):
    text = f'extends = "pm5544"\nground = 0.2\npart = [{{kind="packet", {BOX}, mhz=2}}]'
    variants = {chart.variant: chart for chart in load(tmp_path, text)}
    assert variants["wide"].ground == 0.2
    assert variants["wide"].measurable(Packet)[-1].tvl == pytest.approx(2 * 58.6, abs=0.1)


def test_a_file_is_read_again_when_it_or_its_artwork_changes(tmp_path):
    def save(level):
        cv2.imwrite(str(tmp_path / "art.png"), np.eye(30, 40, dtype=np.uint8) * level)
        os.utime(tmp_path / "art.png", (level, level))

    save(255)
    (first,) = load(tmp_path, "artwork = 'art.png'")
    assert (first.width, first.height) == (40, 30)
    assert draw(first, 40, 30, gray=True, supersample=1) == pytest.approx(np.eye(30, 40), abs=1e-5)
    assert load_chart_file(tmp_path / "card.toml")[0] is first
    save(51)
    assert load_chart_file(tmp_path / "card.toml")[0].artwork.pixels.max() == pytest.approx(0.2)
    assert load(tmp_path, "artwork = 'art.png'\nname = 'new'")[0].name == "new"


def test_parts_draws_a_proof_and_names_what_does_not_fit(tmp_path):
    text = f"""picture = [8, 6]\npart = [
        {{kind="packet", {BOX}, tvl=100, measure=false}},
        {{kind="packet", name="$見$", {BOX}, tvl=130, draw=false}},
        {{kind="patch", name="on lines", {BOX}, role="black", level=0}},
        {{kind="patch", name="on gray", x=[2, 3], y=[1, 2], role="white", level=1}}]"""
    load(tmp_path, text)
    result = run("parts", "--chart-file", tmp_path / "card.toml", "-o", tmp_path / "parts.png")
    assert result.status == 0
    assert "packet '$見$': the picture shows 100 TVL, not 130" in result.err
    assert "patch 'on lines': the picture is not flat" in result.err
    assert "patch 'on gray': the picture has level 0.50" in result.err
    proof = cv2.imread(str(tmp_path / "parts.png"))
    assert (np.ptp(proof, axis=2) > 100).sum() > 1000


def test_parts_draws_every_kind_of_part_that_is_read(tmp_path):
    charts = {name: load_chart(name) for name in builtin_names()}
    left = {type(part) for chart in charts.values() for part in chart.parts if is_read(part)}
    assert Marker in left
    while left:
        kinds = {
            name: left & set(map(type, filter(is_read, c.parts))) for name, c in charts.items()
        }
        name = max(kinds, key=lambda each: len(kinds[each]))
        assert run("parts", name, "-o", tmp_path / f"{name}.png").status == 0
        left -= kinds[name]


ODD_VALUES = [
    *(0, -1, 1, 2, 0.5, 1e-300, 1e-4, 1e5, -1e5, 1e300, 10**400, float("inf"), float("nan"), True),
    *("", " ", "x", "y", "ueit", "\0", "a" * 500, {}, {"a": 1}, [], [[]], [{}], ["a"], [1]),
    *([0, 0], [1, -1], [1e-4, 1e-4], [1, 1e5], [0, 0, 0], [9, 9, 99], [[0, 0], [0, 0], [0, 0]]),
]


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value)


def mangled(rng):
    part = tomllib.loads(f"part = {{ {rng.choice(EVERY_KIND)} }}")["part"]
    row = {"name": "a", "y": 0}
    top = {"picture": [8, 6], "rows": [row], "part": [part]}
    top_keys = ["format", "name", "extends", "artwork", "variant", "ground", "tvl_per_mhz", *top]
    part_keys = [*part, *KINDS[part["kind"]].__struct_fields__, "at", "turns", "only", "mirror"]
    for _ in range(rng.choice([1, 1, 2])):
        table, keys = rng.choice([(top, top_keys), (row, list(row)), *[(part, part_keys)] * 6])
        key = rng.choice(keys)
        if rng.random() < 0.1:
            table.pop(key, None)
        elif isinstance(table.get(key), list) and table[key] and rng.random() < 0.4:
            table[key] = [*table[key][:-1], rng.choice(ODD_VALUES)]
        else:
            table[key] = rng.choice(ODD_VALUES)
    data = bytearray("\n".join(f"{key} = {as_toml(item)}" for key, item in top.items()).encode())
    if rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data)


@pytest.mark.filterwarnings("error")
def test_a_mangled_file_gives_our_error_or_a_chart_that_can_be_drawn(tmp_path):
    rng, loaded = random.Random(7), 0
    for number in range(1200):
        data = mangled(rng)
        try:
            chart = load(tmp_path, data, f"{number}.toml")[0]
        except InputError as error:
            assert len(str(error).splitlines()) == 1, data
            continue
        loaded += 1
        assert np.isfinite(draw(chart, 40, 30)).all(), data
        assert render_frame(chart, 40, 30).pixels.shape == (30, 40, 3)
        assert not re.search(rb"[ ML-](nan|inf)\b", render_svg(chart, lay_out(chart, "A4", 10)))
        mismatches(chart)
    assert loaded > 50
