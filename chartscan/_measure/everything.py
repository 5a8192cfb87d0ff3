"""Runs every measurement on a scene."""

import importlib
import importlib.util

from chartscan._core.results import Findings
from chartscan._measure.scene import Scene

_QUANTITIES = "resolution gray geometry sync transient interlace uniformity color window display"


def measure_everything(scene: Scene) -> Findings:
    findings = Findings()
    for quantity in _QUANTITIES.split():
        module = f"chartscan._measure.{quantity}"
        if importlib.util.find_spec(module):
            measure = getattr(importlib.import_module(module), "measure", None)
            if measure:
                findings.add(measure(scene))
    return findings
