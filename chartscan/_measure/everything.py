"""Runs every measurement on a scene."""

import importlib
import importlib.util

from chartscan._core.results import Findings
from chartscan._measure.scene import Scene

_QUANTITIES = "resolution gray geometry sync transient interlace uniformity color window display"
_MODULES = [f"chartscan._measure.{name}" for name in _QUANTITIES.split()]
MEASUREMENTS = [
    importlib.import_module(name).measure for name in _MODULES if importlib.util.find_spec(name)
]


def measure_everything(scene: Scene) -> Findings:
    findings = Findings()
    for measure in MEASUREMENTS:
        findings.add(measure(scene))
    return findings
