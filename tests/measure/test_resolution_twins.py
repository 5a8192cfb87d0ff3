import chartscan
from chartscan._chart.library import load_chart
from chartscan._simulate.faults import Faults
from chartscan._simulate.frame import simulate


def test_a_packet_that_is_gone_beside_a_strong_twin_sets_no_limit():
    # Read as SECAM, whose last grating is 0.8 MHz again; this card has 4.8 MHz there.
    faults = Faults(setup="camera", fill=0.9, yaw=20, blur=0.9, flare=0.02)
    view = simulate(load_chart("pm5544", "625"), faults)
    report = chartscan.analyze(view.pixels, "pm5544", "camera", variant="secam")
    found = report["resolution.horizontal.center"]
    assert found.status == "at_least"
    assert 200 < found.value <= view.truth["resolution.horizontal.center"]
