"""Files and names as people really give them."""

import numpy as np
import tifffile

import chartscan
from tests.support.cli import run


def test_a_raw_dump_says_how_to_wrap_it(tmp_path):
    (tmp_path / "grab.yuv").write_bytes(bytes([16]) * 4096)
    result = run("auto", tmp_path / "grab.yuv")
    assert result.status == 2
    assert "-f rawvideo" in result.err


def test_further_pages_of_a_tiff_are_named_but_a_thumbnail_is_not(tmp_path):
    frame = chartscan.render("ueit", (384, 288))
    for name, kind, codes in (("pages.tif", 0, ["several_pages"]), ("thumbnail.tif", 1, [])):
        with tifffile.TiffWriter(tmp_path / name) as file:
            file.write(frame, photometric="rgb")
            file.write(np.zeros_like(frame[::4, ::4]), photometric="rgb", subfiletype=kind)
        notices = chartscan.analyze(tmp_path / name, "ueit").notices
        assert [notice.code for notice in notices if "pages" in notice.code] == codes


def test_a_file_that_is_skipped_in_a_folder_is_named(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "grab.yuv").write_bytes(bytes([16]) * 4096)
    (tmp_path / "in" / ".hidden").write_text("x")
    result = run("batch", tmp_path / "in", "--out", tmp_path / "out")
    assert "no picture or video: grab.yuv." in " ".join(result.err.split())


def test_names_ignore_letter_case(tmp_path):
    own, frame = tmp_path / "own.toml", tmp_path / "frame.png"
    own.write_text(
        'extends = "PM5544"\nmedium = "Print"\n[variant.UK]\ntitle = "Ours"\n'
        '[[part]]\nkind = "ignore"\nx = [0, 1]\ny = [0, 1]\nonly = ["Uk"]\n'
    )
    assert run("render", own, "--variant", "UK", "-o", frame, "--size", "384x288").status == 0
    flags = "--variant", "UK", "--setup", "SIGNAL", "--limits", "Tv", "--json"
    report = run("PM5544", frame, *flags).json
    assert [report[key] for key in ("chart", "variant", "limits")] == ["pm5544", "uk", "tv"]


def test_a_no_break_space_is_named(tmp_path):
    (tmp_path / "own.toml").write_text("picture =\u00a0[4, 3]\n", encoding="utf-8")
    result = run("render", tmp_path / "own.toml", "-o", tmp_path / "own.png")
    assert "Column 10 holds a no-break space" in " ".join(result.err.split())


def test_a_tiff_with_no_chart_on_its_first_page_says_that_it_has_more(tmp_path):
    frame = chartscan.render("ueit", (384, 288))
    tifffile.imwrite(tmp_path / "pages.tif", np.array([np.zeros_like(frame), frame]))
    result = run("ueit", tmp_path / "pages.tif")
    assert result.status == 3
    assert "has 2 pages" in " ".join(result.err.split())
