"""The report as one self-contained page."""

from pathlib import Path

from chartscan._conformance.model import BASIS, Conformance
from chartscan._conformance.pictorial import Photographs
from chartscan._report.pages import data_uri, render_page


def render_conformance(report: Conformance, photographs: Photographs) -> str:
    overlays = {
        signal: data_uri(photograph.overlay)
        for signal, photograph in photographs.items()
        if photograph.overlay is not None
    }
    folder = Path(__file__).with_name("templates")
    return render_page(folder, "cns7653.html", report=report, overlays=overlays, basis=BASIS)
