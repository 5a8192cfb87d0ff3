from pathlib import Path
from urllib.parse import quote

from chartscan._core.options import Options
from chartscan._sources import pace
from chartscan._survey.survey import open_survey
from tests.support import site
from tests.support.cameras import PASSWORD, TELLTALES, USER, faulty_camera
from tests.support.served import served

NAME = "<b>Gate & yard"


def test_the_ladder_sees_the_read_out_and_the_progress(browse, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pace, "GLANCE_INTERVAL", 0.2)
    Path("own.toml").write_text(site.LIMITS)
    options, out = Options(chart="field", limits="own.toml"), Path("out")
    with site.camera(method="MD5") as gate, site.camera() as hall:
        login = f"{USER}:{quote(PASSWORD, safe='')}@"
        rows = f"{NAME},http://{login}{gate.host}/snapshot", f"Hall,http://{hall.host}/snapshot"
        Path("site.csv").write_text("\n".join(["name,source", *rows]))
        with (
            open_survey(["site.csv"], out, options, lambda _: None, site="Depot") as survey,
            served(out, survey=survey) as server,
            browse(server.url) as page,
        ):
            assert page.wait_for("#cameras b") == [NAME, "Hall"]
            page.click("#cameras button")
            page.click("#ladder .focus")
            page.wait_for("#ladder .retake")
            gate.pictures.show(site.held())
            assert "TVL" in page.wait_for(".readout .now")[0]
            page.look("ladder")
            page.click("#ladder .focus")
            page.wait_for("#ladder .message.pass")
            page.wait_for("#ladder .view")
            assert page.texts("#survey h1") == ["Depot: 1 of 2 done"]
            page.click("#ladder .buttons button:last-child")
            page.look("survey")
            answers = [
                server.ask(f"/api/survey/{each}", name=NAME)
                for each in ("progress", "report", "handover")
            ]
            assert [each.status for each in answers] == [200] * 3
            assert not any(word.encode() in each.body for word in TELLTALES for each in answers)
            assert server.ask("/api/survey/report", name="../site.csv").status == 400


def test_the_page_that_is_saved_mid_survey_says_why_a_camera_is_offline(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with faulty_camera("refusing") as host:
        Path("site.csv").write_text(f"name,source\nRoof,http://{host}/snapshot")
        with (
            open_survey(["site.csv"], Path("out"), Options(), lambda _: None) as survey,
            served(Path("out"), survey=survey) as server,
        ):
            site.until(lambda: survey.snapshot().cameras[0].state == "offline")
            assert b"refused the connection" in server.ask("/api/survey/handover").body
