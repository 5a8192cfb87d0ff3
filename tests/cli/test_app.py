import dataclasses
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import chartscan
from chartscan._chart.library import builtin_names
from chartscan._cli import analyze, app
from chartscan._core.options import Options
from chartscan._sources.encode import write_image
from tests.support.cli import run
from tests.support.reports import CLEAN, FAULTY, simulated_frame

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def pictures(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pictures")
    write_image(folder / "clean.png", simulated_frame("ueit", CLEAN).pixels)
    write_image(folder / "кадр.png", simulated_frame("ueit", FAULTY).pixels)
    write_image(folder / "wall.png", np.full((240, 320), 0.5))
    return folder


def in_a_process(*arguments, python=(), stdout=subprocess.PIPE, **environment):
    return subprocess.run(
        [sys.executable, *python, "-m", "chartscan", *map(str, arguments)],
        cwd=ROOT,
        env=os.environ | environment,
        stdout=stdout,
        stderr=subprocess.PIPE,
        timeout=120,
    )


def test_the_version_is_printed():
    assert run("--version").out == f"chartscan {chartscan.__version__}\n"


def test_the_help_names_every_command_and_each_has_its_own():
    overview = run("--help")
    for name in ["auto", *builtin_names(), *app._COMMANDS]:
        assert f" {name} " in overview.out
        own = run(name, "--help")
        assert (own.status, own.err) == (0, "")
        assert f"chartscan {name}" in own.out


@pytest.mark.parametrize("command", [(), ("auto",), ("calibrate", "flat")])
def test_the_help_shows_no_value_after_a_flag(command):
    shown = run(*command, "--help").out
    assert "Show this message" in shown and "bool" not in shown.lower()


def test_no_command_shows_the_help_as_bad_usage():
    assert (run().status, run().out) == (2, run("--help").out)


def test_json_is_alone_on_stdout_and_equals_the_library(pictures, tmp_path):
    page, overlay = tmp_path / "page.html", tmp_path / "overlay.jpg"
    result = run("ueit", pictures / "clean.png", "--json", "--html", page, "--overlay", overlay)
    assert (result.status, result.err) == (0, "")
    assert result.json == chartscan.analyze(pictures / "clean.png", "ueit").to_dict()
    assert page.read_text("utf-8").startswith("<!doctype html>")
    assert Image.open(overlay).format == "JPEG"


def test_a_failed_limit_changes_the_status_with_check_only(pictures):
    assert run("ueit", pictures / "кадр.png").status == 0
    assert run("ueit", pictures / "кадр.png", "--check").status == 1
    assert run("ueit", pictures / "clean.png", "--check").status == 0
    undecided = run("ueit", pictures / "clean.png", "--check", "--limits", "monitor", "--json")
    assert (undecided.status, undecided.json["verdict"]) == (0, "incomplete")


def test_your_own_limits_judge(pictures, tmp_path):
    limits = tmp_path / "strict.toml"
    limits.write_text('extends = "cctv"\n[limits]\ngray.snr = { min = 90 }')
    result = run("auto", pictures / "clean.png", "--limits", limits, "--check", "--json")
    assert (result.status, result.json["limits"]) == (1, "strict.toml")
    assert result.json["criteria"]["gray.snr"] == {"min": 90, "max": None}


@pytest.mark.parametrize("command", ["auto", "ueit"])
def test_a_chart_file_works_with_auto_and_with_a_name(pictures, tmp_path, command):
    chart = tmp_path / "ours.toml"
    chart.write_text('format = 1\nname = "ours"\ntitle = "Our copy"\nextends = "ueit"')
    assert (
        run(command, pictures / "clean.png", "--chart-file", chart, "--json").json["chart"]
        == "ours"
    )


def test_a_number_may_be_typed_as_the_report_prints_it(pictures):
    command = "ueit", pictures / "clean.png", "--setup", "camera", "--json"
    plain = "--threshold=0.15", "--chart-contrast=20", "--chart-height=0.19", "--distance=2.5"
    typed = "--threshold=15%", "--chart-contrast=20:1", "--chart-height=190mm", "--distance=2,5 m"
    assert run(*command, *typed).json == run(*command, *plain).json != run(*command).json


def test_no_chart_exits_3_and_prints_no_figures(pictures):
    result = run("ueit", pictures / "wall.png", "--json")
    assert (result.status, result.out) == (3, "")
    assert "wall.png" in result.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["uiet", "clean.png"], "Did you mean 'ueit'?"),
        (["clean.png"], "chartscan auto clean.png"),
        (["--json", "auto"], "A command comes before"),
        (["ueit"], "Missing argument"),
        (["ueit", "absent.png"], "absent.png"),
        (["ueit", "clean.png", "--jsno"], "--json"),
        (["ueit", "clean.png", "--setup", "screen"], "signal, camera, monitor"),
        (["ueit", "clean.png", "--threshold", "10"], "--threshold must be"),
        (["ueit", "clean.png", "--frames", "many"], "--frames"),
        (["ueit", "clean.png", "--distance", "10ft"], "--distance takes a number, such as 6.5"),
        (["ueit", "clean.png", "--chart-contrast", "2,000:1"], "such as 21 or 21:1"),
        (["ueit", "clean.png", "--pixel-aspect", "4:3"], "such as 1.094"),
        (["ueit", "clean.png", "--threshold", "nan%"], "--threshold must be"),
        (["auto", "clean.png", "--chart", "ueit"], "The chart's name is the command"),
        (["auto", "clean.png", "wall.png"], "chartscan batch"),
        (["auto", "clean.png", "--json", "out.json"], "> FILE"),
        (["ueit", "clean.png", "--corners", *"12345678"], "by commas"),
        (["ueit", "clean.PNG"], "Did you mean 'clean.png'?"),
        (["ueit", "clean"], "Did you mean 'clean.png'?"),
        (["help"], "chartscan --help"),
        (["ueit", "clean.png", "--corners", "1,2,3"], "eight numbers"),
        (["ueit", "clean.png", "--limits", "hdtv"], "cctv, monitor, tv"),
        (["ueit", "clean.png", "--overlay", "marks.txt"], ".png"),
        (["ueit", "clean.png", "--overlay", "./clean.png"], "destroy"),
        (["ueit", "--html", "wall.png", "clean.png"], "picture's name"),
        (["ueit", "--html", "wall.NEF", "clean.png"], "picture's name"),
        (["cns7653", "--html", "wall.png", "clean.png"], "picture's name"),
        (["ueit", "clean.png", "--html", "--json"], "no file name"),
        (["ueit", "clean.png", "--html", "clean.png/page.html"], "Cannot write"),
    ],
)
def test_bad_usage_exits_2_with_a_line_or_two(pictures, monkeypatch, arguments, message):
    monkeypatch.chdir(pictures)
    result = run(*arguments)
    assert (result.status, result.out) == (2, "")
    assert message in result.err
    assert len(result.err.splitlines()) <= 2


@pytest.mark.parametrize(
    "arguments",
    [
        ["{}"],
        ["auto", "a.png", "{}"],
        ["auto", "a.png", "--frames", "{}"],
        ["auto", "a.png", "--gamma", "{}"],
    ],
)
@pytest.mark.parametrize("password", ["hunter2", "hunter2 x"])
def test_a_password_stays_out_of_usage_errors(arguments, password):
    url = f"rtsp://admin:{password}@camera.invalid/stream"
    result = run(*(argument.format(url) for argument in arguments))
    assert result.status == 2
    assert "hunter2" not in result.out + result.err


def test_every_option_has_a_flag_that_reaches_the_analysis(monkeypatch):
    square = ((0.0, 0.0), (9.0, 0.0), (9.0, 9.0), (-1.5, 9.0))
    wanted = Options(
        chart="eia",
        variant="a",
        chart_file="b",
        setup="monitor",
        gamma="srgb",
        camera="c",
        pixel_aspect=1.1,
        corners=square,
        screen_corners=square,
        reference="d",
        chart_height=0.19,
        distance=6.0,
        chart_contrast=21.0,
        limits="e",
        threshold=0.2,
        step_threshold=0.03,
        frames=3,
        timeout=4.0,
        fingerprint="AB" * 32,
        brackets=("f", "g"),
        required_level="identify",
        faceplate=0.08,
        lit="h",
        second_view="i",
    )
    assert all(
        getattr(wanted, field.name) != field.default for field in dataclasses.fields(Options)
    )
    given = []

    def record(source, options):
        given.append(options)
        raise chartscan.InputError("That is all.")

    monkeypatch.setattr(analyze, "analyze_source", record)
    flags = (
        """--variant a --chart-file b --setup monitor --gamma srgb --camera c --pixel-aspect 1.1
        --corners 0,0,9,0,9,9,-1.5,9 --reference d --limits e --threshold 0.2 --step-threshold 0.03
        --chart-height 0.19 --distance 6 --chart-contrast 21 --required-level identify
        --faceplate 0.08 --lit h --second-view i
        --frames 3 --timeout 4 --bracket f --bracket g --fingerprint """
        + "ab" * 32
    )
    run("eia", "frame.png", *flags.split(), "--screen-corners", "(0, 0) 9,0; 9 9 [-1.5, 9]")
    assert given == [wanted]


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (KeyboardInterrupt(), 130, "Interrupted"),
        (MemoryError(), 2, "Out of memory"),
        (ZeroDivisionError("http://a:hunter2@b.invalid/\n\n\x1b[2J"), 2, "bug in chartscan"),
    ],
)
def test_nothing_ends_in_a_traceback(monkeypatch, capsys, error, status, message):
    def fail(source, options):
        raise error

    monkeypatch.delenv("CHARTSCAN_DEBUG", raising=False)
    monkeypatch.setattr(analyze, "analyze_source", fail)
    assert app.run(["auto", "frame.png"]) == status
    complaint = capsys.readouterr().err
    assert message in complaint
    assert len(complaint.splitlines()) <= 2
    assert "hunter2" not in complaint and "\x1b" not in complaint


@pytest.mark.parametrize("encoding", ["latin-1", "cp1252"])
def test_a_terminal_that_lacks_a_character_gets_the_nearest(pictures, encoding):
    result = in_a_process("ueit", pictures / "кадр.png", "--all", PYTHONIOENCODING=encoding)
    assert (result.returncode, result.stderr) == (0, b"")
    assert b"????.png" in result.stdout and b">= 400" in result.stdout


@pytest.mark.skipif(sys.platform == "win32", reason="Windows reports a closed pipe otherwise")
def test_a_closed_pipe_ends_quietly(pictures):
    reading, writing = os.pipe()
    os.close(reading)
    result = in_a_process("ueit", pictures / "clean.png", stdout=writing)
    os.close(writing)
    assert (result.returncode, result.stderr) == (141, b"")


def test_an_analysis_loads_no_heavy_library(pictures):
    result = in_a_process("ueit", pictures / "clean.png", "--json", python=("-X", "importtime"))
    assert json.loads(result.stdout)["chart"] == "ueit"
    loaded = {line.rpartition("|")[2].strip() for line in result.stderr.decode().splitlines()}
    assert "cv2" in loaded
    heavy = {f"scipy.{name}" for name in ("optimize", "interpolate", "stats", "signal")}
    assert not loaded & {*heavy, "skimage.measure", "matplotlib", "jinja2", "av", "dask"}
