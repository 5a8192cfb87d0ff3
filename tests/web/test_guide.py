from dataclasses import replace

import cv2
import numpy as np
import pytest

from chartscan._calibrate.board import Board
from chartscan._camera.profile import load_profile
from chartscan._conformance.photographs import SIGNALS
from chartscan._simulate.frame import degrade
from tests.support.bench import BOARD_VIEWS, CAMERA, SIZE, WHITE_CD_M2, photograph
from tests.support.cli import run
from tests.support.photographs import save_photo
from tests.support.served import served

VIEW = {"yaw": 4, "flare": 0.02, "screen_blur": 0.0006, "exposure": 0.8}
READINGS = {
    "monitor": ['Acme "14" <b>'],
    "least_input_v": ["0,28"],
    "sync_percent": ["20", "40"],
    "black_negative": ["true"],
    "external_sync_v": ["1", "4.5"],
    "termination_ohms": ["75"],
    "bridging_ohms": ["47000"],
    "return_loss_db": ["32"],
    "mains_v": ["99", "121"],
    "mains_hz": ["59", "61"],
    "rated_cd_m2": ["170"],
}


@pytest.fixture(scope="module")
def shots(tmp_path_factory):
    """Simulated photographs, by the step that they are for."""
    folder = tmp_path_factory.mktemp("shots")

    def of_screen(name, signal, **faults):
        chart, variant = SIGNALS[signal]
        variant = "tvl" if signal == "multiburst" else variant
        photograph(folder / f"{name}.png", chart, variant, **VIEW | faults)
        return folder / f"{name}.png"

    def of_paper(name, picture, **faults):
        faults = replace(CAMERA, setup="camera", flare=0.05, exposure=0.7, **faults)
        return save_photo(folder / f"{name}.png", degrade(picture, faults, size=SIZE))

    board = Board(9, 6).draw(1380, 1020)
    return {signal: of_screen(signal, signal) for signal in SIGNALS} | {
        "burnt": of_screen("burnt", "peak", exposure=2),
        "tone": [of_screen(f"t{n}", "staircase", exposure=2.0 ** (n - 3)) for n in range(6)],
        "geometry": [
            of_paper(
                f"g{n}", board, fill=0.6, yaw=yaw, pitch=pitch, roll=roll, shift_x=x, shift_y=y
            )
            for n, (yaw, pitch, roll, x, y) in enumerate(BOARD_VIEWS)
        ],
        "even": of_paper("even", np.full((30, 40), 230, np.uint8), fill=2),
        "edges": of_paper("edges", board.repeat(4, 0).repeat(4, 1), fill=1.1, roll=6),
    }


def give(page, view, *paths):
    page.wait_for(f"#{view} .chooser")
    page.remove(f"#{view} .message")
    page.choose_files(f"#{view} input[type=file]", *paths)
    return page.wait_for(f"#{view} .message:not(.busy)")


def enter(page, name, *texts):
    for index, text in enumerate(texts):
        field = f"document.querySelectorAll('.step [name={name}]')[{index}]"
        page.evaluate(f"{field}.value = {text!r}")
        page.evaluate(f"{field}.dispatchEvent(new Event('input', {{bubbles: true}}))")


def calibrate(page, shots):
    steps = {
        "tone": shots["tone"],
        "geometry": [*shots["geometry"], shots["even"]],
        "flat": [shots["even"]],
        "sharpness": [shots["edges"]],
        "luminance": [shots["peak"]],
    }
    for step, paths in steps.items():
        page.wait_for("#camera .tally")
        page.remove("#camera .tally")
        page.click(f"#camera [data-step={step}]")
        page.wait_for("#camera .tally")
        refused = [text for text in give(page, "camera", *paths) if not text.startswith("Kept.")]
        assert ["whole board" in text for text in refused] == [True] * (step == "geometry")
        if step == "luminance":
            enter(page, "reading", str(WHITE_CD_M2))
        page.look(f"calibrate-{step}")
        page.click("#camera .finish")
        assert page.wait_for("#camera .message:not(.busy)")[0].startswith("Saved.")


def test_the_guide_leads_from_no_profile_to_the_report(browse, shots, tmp_path):
    with served(tmp_path) as server, browse(f"{server.url}#camera") as page:
        calibrate(page, shots)
        page.click("nav [href='#monitor']")
        page.wait_for("#monitor .next")
        page.look("start")
        page.click("#monitor .next")
        for signal in ("crosshatch", None, "multiburst", "staircase", "peak", "window", "flat"):
            if signal == "peak":
                assert "does not show" in give(page, "monitor", shots["multiburst"])[0]
                assert give(page, "monitor", shots["burnt"])[0].startswith("Retake it.")
                page.look("retake")
            if signal:
                assert give(page, "monitor", shots[signal]) == ["This photograph is good."]
                assert server.ask("/api/guide/showing").json == {"signal": signal}
            page.look(signal or "tube")
            page.click("#monitor .next")
        for name, texts in READINGS.items():
            enter(page, name, *texts)
        page.look("readings")
        page.click("#monitor .next")
        assert page.wait_for("#monitor .message:not(.busy)")[0].startswith("PASS The monitor")
        page.wait_for("#monitor iframe[style]")
        page.look("conformance")
    assert all(load_profile(tmp_path / "camera.json").steps.values())
    assert len(list((tmp_path / "monitor" / "earlier").iterdir())) == 1
    # The folder is one that the command reads, with the same result.
    folder = tmp_path / "monitor"
    given = ("--camera", tmp_path / "camera.json", "--readings", folder / "readings.toml")
    report = run("cns7653", folder, *given, "--json").json
    assert (report["verdict"], report["monitor"]) == ("pass", READINGS["monitor"][0])


def test_the_verdict_comes_with_the_photographs_that_should_be_retaken(browse, shots, tmp_path):
    with served(tmp_path) as server, browse(f"{server.url}#monitor") as page:
        steps = page.wait_for("#monitor .steps button")
        buttons = "document.querySelectorAll('#monitor .steps button')"
        page.evaluate(f"{buttons}[{steps.index('Window 100%')}].click()")
        give(page, "monitor", shots["burnt"])
        page.evaluate(f"{buttons}[{steps.index('Report')}].click()")
        page.wait_for("#monitor iframe")
        assert page.texts("#monitor .message.retake") == [
            "Retake before you trust it: Window 100%."
        ]


def test_the_signal_fills_the_screen_and_follows_another_device(browse, tmp_path):
    with served(tmp_path) as server, browse(f"{server.url}#monitor") as page:
        page.wait_for("#monitor .show")
        page.click("#monitor .show")
        page.wait_for("#signal img[src*=crosshatch]")
        server.ask("/api/guide/showing", b"", signal="window")
        page.wait_for("#signal img[src*=window]")
        page.evaluate("document.querySelector('#signal img').decode()")
        page.evaluate("document.querySelector('#signal p').hidden = true")
        shown = cv2.imdecode(np.frombuffer(page.screenshot(), np.uint8), cv2.IMREAD_GRAYSCALE)
        width, height = page.evaluate("[innerWidth, innerHeight]")
    picture = min(width, height * 4 / 3) ** 2 * 3 / 4
    assert (shown[:height] > 90).sum() == pytest.approx(0.2 * picture, rel=0.02)
    assert shown[height // 2, width // 2] == pytest.approx(0.7 * 255, abs=1)


def test_a_restart_keeps_the_photographs_and_another_monitor_sets_them_aside(shots, tmp_path):
    with served(tmp_path) as server:
        server.ask("/api/guide/photographs/staircase", shots["staircase"].read_bytes())
    with served(tmp_path) as server:
        assert server.ask("/api/guide").json["taken"] == ["staircase"]
        assert list(server.ask("/api/guide/report", b"{}").json["report"]["photographs"]) == [
            "staircase"
        ]
        assert (
            "mains_v"
            in server.ask("/api/guide/report", b'{"readings": {"mains_v": [99, ""]}}').json["error"]
        )
        server.ask("/api/guide/another/monitor", b"")
        assert server.ask("/api/guide").json["taken"] == []
    assert [path.read_bytes() for path in tmp_path.glob("monitor-*/staircase.png")] == [
        shots["staircase"].read_bytes()
    ]
