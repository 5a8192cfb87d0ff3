"""What was released keeps working. The files beside this one are never edited."""

import json
from pathlib import Path

import pytest

import chartscan
from chartscan._batch.compare import read_earlier
from chartscan._camera.profile import load_profile, save_profile
from chartscan._chart.library import load_chart_file
from chartscan._chart.parts import Packet
from chartscan._conformance.readings import load_readings
from chartscan._limits.model import Limit
from chartscan._limits.sets import load_limits
from tests.support.interface import public_names

V1 = Path(__file__).parent / "v1"
FIXTURE = Path(__file__).parents[2] / "fixtures" / "ueit.png"


def stored(path):
    return json.loads(path.read_text(encoding="utf-8"))


def test_no_public_name_is_lost():
    released = set((V1 / "names.txt").read_text(encoding="utf-8").splitlines())
    assert released - public_names(chartscan.analyze(FIXTURE, "ueit")) == set()


def test_a_report_opens_whole():
    record = stored(V1 / "report.json")
    assert chartscan.Report.from_dict(record).to_dict() == record


def test_batch_results_open_for_comparison():
    earlier = read_earlier(V1 / "results.jsonl")
    assert earlier["gate"] is None
    assert earlier["lobby"].figures["gray.steps"].value == 10


def test_a_camera_profile_opens_whole(tmp_path):
    profile = load_profile(V1 / "camera.json")
    assert all(profile.steps.values())
    save_profile(tmp_path / "again.json", profile)
    assert stored(tmp_path / "again.json") == stored(V1 / "camera.json")


def test_a_limits_file_opens_whole():
    limits = load_limits(str(V1 / "limits.toml"), "camera")
    assert limits.name == "lobby cameras"
    assert limits.limits == {
        "resolution.horizontal.center": Limit(min=450),
        "gray.steps": Limit(min=10),
        "geometry.rotation": Limit(-1.5, 1.5),
        "transient.overshoot": Limit(max=0.25),
    }
    assert limits.optional == {"transient.overshoot"}


def test_a_chart_file_opens_whole():
    (chart,) = load_chart_file(V1 / "chart.toml")
    finest = [packet.tvl for packet in chart.measurable(Packet) if packet.name == "packet 5"]
    assert finest == [500]
    assert sum(part.name == "logo" for part in chart.parts) == 2


def test_readings_open_whole():
    readings = load_readings(str(V1 / "readings.toml"))
    assert (readings.monitor, readings.mains_v) == ("CM-14", (99, 121))
    assert readings.termination_ohms == pytest.approx(75.4)
