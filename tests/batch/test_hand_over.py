"""index.html as one file, and results that a second run or a spreadsheet must not cost."""

import csv
import errno
import functools
import json
import shutil
import subprocess
from pathlib import Path

import pytest

from chartscan._batch import compare
from chartscan._batch import run as batch_run
from chartscan._batch.examine import examine
from chartscan._report.model import Report
from tests.support import site
from tests.support.browser import open_page
from tests.support.cli import run
from tests.support.fleet import results

OUT = Path("out")
COMMAND = "batch", "site.csv", "--out", "out", "--chart", "field", "--limits", "own.toml"
COMMAND += "--frames", "1"
CENTER = "resolution.horizontal.center"
_once = functools.cache(examine)


@pytest.fixture(scope="module")
def cameras():
    with site.camera(site.held()) as sharp, site.camera(site.held(sigma=1.6)) as soft:
        yield f"http://{sharp.host}/snapshot", f"http://{soft.host}/snapshot"


@pytest.fixture(autouse=True)
def _site(tmp_path, monkeypatch, cameras):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(batch_run, "run_locally", lambda jobs, _: ((j, _once(j)) for j in jobs))
    Path("own.toml").write_text(site.LIMITS)
    Path("site.csv").write_text(
        "name,source,distance_m,=Floor,verdict,Password\n"
        f"gate,{cameras[0]},4,<b>2</b>,mine,hunter2\nyard,{cameras[1]},4,=1+1,,hunter2\nroof,,,,,\n"
    )


def table(name="results.csv"):
    with (OUT / name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("more", [(), ("--compare", "out")])
def test_the_page_fits_a_phone_a_tablet_and_a_laptop(more):
    run(*COMMAND)
    run(*COMMAND, *more)
    with open_page(OUT / "index.html") as page:
        for width in (360, 800, 1060, 1310, 1410):
            page.resize(width, 900)
            assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_page_alone_holds_all_that_is_handed_over():
    run(*COMMAND, "--site", "<i>Depot", "--tester", "A. Tester")
    alone = shutil.copy(OUT / "index.html", "alone.html")
    time = results(OUT)["yard"]["frame"]["time"]
    with open_page(alone) as page:
        widths = "[...document.images].map(i => i.decode().then(() => i.naturalWidth))"
        assert page.evaluate(f"Promise.all({widths})") == [384] * 2
        assert [url for url in page.requests if not url.startswith("data:")][1:] == []
        assert page.texts("h1") == ["<i>Depot: 3 cameras"]
        assert page.texts(".facts dd")[:2] == ["A. Tester", time[:10]]
        assert page.texts(".badge") == ["1 error", "1 fail", "1 pass"]
        _, yard, gate = page.texts("tbody tr")
        Path("alone.pdf").write_bytes(page.pdf())
    for text in ("384 × 288", time[11:16], "limit ≥ 200", "focus", "identifies to"):
        assert text in yard
    assert "<b>2</b>" in gate and "hunter2" not in Path(alone).read_text("utf-8")
    if shutil.which("pdftotext"):
        printed = subprocess.check_output(["pdftotext", "alone.pdf", "-"], text=True)
        assert "Cause and cure" in printed and "focus" in printed and "Click" not in printed
        assert printed.count("\f") == 1


def test_the_table_has_the_manifest_s_columns_after_its_own():
    run(*COMMAND)
    _, yard, gate = table()
    assert list(gate).index("report") == 48 and "focus" in yard["cure"]
    assert list(gate.items())[-3:] == [
        ("distance_m", "4"),
        ("'=Floor", "<b>2</b>"),
        ("verdict (manifest)", "mine"),
    ]
    assert yard["'=Floor"] == "'=1+1" and results(OUT)["yard"]["columns"]["=Floor"] == "=1+1"


def test_a_table_that_a_spreadsheet_holds_costs_no_other_result(monkeypatch):
    replace = Path.replace

    def as_on_windows(draft, target):
        if target.name == "results.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(draft, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        printed = run(*COMMAND)
    assert printed.status == 2 and "open in a spreadsheet" in printed.err
    assert len(results(OUT)) == len(table("results.new.csv")) == 3
    assert (OUT / "index.html").exists()
    assert run(*COMMAND).status == 0 and not (OUT / "results.new.csv").exists()


def test_a_second_run_keeps_the_results_that_it_cannot_repeat():
    run(*COMMAND)
    run(*COMMAND)
    first = results(OUT)
    assert not (OUT / "earlier").exists()
    Path("site.csv").write_text("name,source\ngate,\n")
    assert "no measurement of gate and 1 more" in run(*COMMAND).err
    (kept,) = OUT.glob("earlier/*")
    assert results(kept) == first and "data:image/jpeg" in (kept / "index.html").read_text("utf-8")


def _earlier_with_a_sharper_gate(**changed):
    run(*COMMAND)
    records = results(OUT)
    records["gate"]["measurements"][CENTER]["value"] *= 2
    records["gate"] |= changed
    Path("may.jsonl").write_text("\n".join(map(json.dumps, records.values())))
    return run(*COMMAND, "--compare", "may.jsonl")


def test_a_camera_that_got_worse_comes_first_though_it_passes():
    _earlier_with_a_sharper_gate()
    assert [row["name"] for row in table()] == ["gate", "roof", "yard"]
    page = (OUT / "index.html").read_text("utf-8")
    assert page.index(">gate<") < page.index(">yard<")


@pytest.mark.parametrize("version", ["0.1.0", "99.0"])
def test_a_change_that_the_version_may_have_made_is_not_the_camera_s(version):
    printed = _earlier_with_a_sharper_gate(version=version)
    change = results(OUT)["gate"]["change"]
    assert change["kind"] == "not_comparable" and "Horizontal resolution" in change["reasons"][1]
    assert f"chartscan {version} measured" in printed.out and "earlier run: none" in printed.out


def test_a_figure_whose_method_stayed_is_still_compared(monkeypatch):
    run(*COMMAND)
    sharp, soft = results(OUT)["gate"], Report.from_dict(results(OUT)["yard"])
    earlier = {"gate": compare.Reading.of(Report.from_dict(sharp | {"version": "0.1.0"}))}
    monkeypatch.setattr(compare, "_METHODS_CHANGED", {(0, 2, 0): ("gray.snr",)})
    change = compare.compare("gate", soft, earlier)
    assert change.kind == "worse" and any("another method" in each for each in change.reasons)
    # The sheet may have stood elsewhere.
    assert not any("density" in each.lower() for each in change.reasons)
