"""Rows of gray steps: along a given line (`read_steps`), or anywhere (`find_steps`)."""

from chartscan._patterns.steps.finder import find_steps
from chartscan._patterns.steps.profile import find_borders, is_ramp, profile_of, read_steps
from chartscan._patterns.steps.row import StepRow, follow
from chartscan._patterns.steps.seeds import Seed

__all__ = [
    "Seed",
    "StepRow",
    "find_borders",
    "find_steps",
    "follow",
    "is_ramp",
    "profile_of",
    "read_steps",
]
