"""Charts that the code has never seen, measured with nothing but a chart file."""

import re
import shlex
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest

import chartscan
from chartscan._chart.library import load_chart_file
from chartscan._simulate.faults import Faults
from chartscan._simulate.frame import simulate
from tests.support.cli import run

TUTORIAL = (Path(__file__).parents[2] / "docs/tutorial-chart-file.md").read_text("utf-8")
CAPTURES = ["loopback.jpg", "svhs.png", "vhs.png"]


def blocks(language):
    return "\n".join(re.findall(f"```{language}\n(.*?)```", TUTORIAL, re.DOTALL))


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bench.toml").write_text(blocks("toml"), "utf-8")
    return tmp_path / "bench.toml"


def test_the_tutorial_runs_and_reads_a_perfect_chart(bench):
    for line in filter(None, blocks("sh").splitlines()):
        result = run(*shlex.split(line)[1:])
        assert (result.status, result.err) == (0, ""), line
    report = chartscan.analyze("bench.png", chart_file=bench)
    assert (report.chart, report["gray.steps"].value) == ("bench", 10)
    for direction in ("horizontal", "vertical"):
        limit = report[f"resolution.{direction}.center"]
        assert (limit.status, limit.value) == ("at_least", pytest.approx(700, rel=0.01))
        assert report[f"geometry.nonlinearity.{direction}"].value < 0.002


def test_the_tutorial_s_wrong_reach_is_reported(bench):
    bench.write_text(blocks("toml").replace("[25, 45]", "[60, 45]"), "utf-8")
    assert "not flat" in run("parts", bench, "-o", "parts.png").err


def test_the_tutorial_s_card_measures_a_camera(bench):
    shot = simulate(load_chart_file(bench)[0], Faults(setup="camera", blur=1.2), (1280, 960))
    report = chartscan.analyze(shot.pixels, setup="camera", chart_file=bench)
    key = "resolution.horizontal.center"
    assert report[key].value == pytest.approx(shot.truth[key], rel=0.04)


def test_a_card_that_we_cannot_draw_is_found_by_its_picture(frames, tmp_path):
    shutil.copy(frames / "other/sw1_card.png", tmp_path / "карта.png")
    (tmp_path / "card.toml").write_text("artwork = 'карта.png'", "utf-8")
    art = cv2.cvtColor(cv2.imread(str(frames / "other/sw1_card.png")), cv2.COLOR_BGR2RGB)
    height, width = art.shape[:2]
    corners = np.float32([(860, 690), (210, 620), (260, 90), (900, 130)])
    own = np.float32([(0, 0), (width, 0), (width, height), (0, height)]) - 0.5
    view = cv2.getPerspectiveTransform(own, corners)
    shot = cv2.warpPerspective(cv2.GaussianBlur(art, (0, 0), 1), view, (1024, 768))
    report = chartscan.analyze(shot, chart_file=tmp_path / "card.toml")
    assert np.abs(report.registration.corners - corners).max() < 1


@pytest.fixture(scope="module")
def card(frames, tmp_path_factory):
    folder = tmp_path_factory.mktemp("card")
    shutil.copy(frames / "reference/source.jpg", folder)
    return Path(shutil.copy(Path(__file__).with_name("reference_card.toml"), folder))


@pytest.mark.parametrize("reference", [None, "source.jpg"])
def test_captures_of_a_home_made_card_rank_as_their_crops_do(frames, card, reference):
    """Model-labelled from crops: loop-back shows all five packets, S-VHS four and VHS three."""
    reports = [
        chartscan.analyze(
            frames / "reference" / file,
            chart_file=card,
            reference=reference and frames / "reference" / reference,
        )
        for file in ["source.jpg", *CAPTURES]
    ]
    assert [sum(burst.resolved for burst in r.bursts) for r in reports] == [5, 5, 4, 3]
    assert [r["gray.steps"].value for r in reports] == [6] * 4
    loopback, svhs, vhs = (r["resolution.horizontal.center"].value for r in reports[1:])
    assert loopback > svhs > vhs
    for packet in (1, 2, 3):
        source, loopback, svhs, vhs = (r.bursts[packet].response for r in reports)
        assert source > loopback > svhs > vhs


@pytest.mark.parametrize("file", ["source.jpg", *CAPTURES])
def test_a_frame_against_itself_has_every_response_at_one(frames, card, file):
    path = frames / "reference" / file
    report = chartscan.analyze(path, chart_file=card, reference=path)
    responses = [burst.response for burst in report.bursts if burst.response is not None]
    assert len(responses) >= 3
    assert responses == pytest.approx([1] * len(responses), abs=0.02)


def test_a_report_names_the_parts_that_miss_the_artwork(tmp_path):
    assert run("render", "pm5544", "--size", "720x576", "-o", tmp_path / "art.png").status == 0
    (tmp_path / "card.toml").write_text(
        "artwork = 'art.png'\npart = [{kind='packet', mhz=1.8, x=[-50, 50], y=[-205, -185]}]"
    )
    report = chartscan.analyze(tmp_path / "art.png", chart_file=tmp_path / "card.toml")
    warnings = " ".join(report.warnings)
    assert "packet '1.8': the picture shows no lines" in warnings
    assert "x = [-393.85, 393.85]" in warnings
