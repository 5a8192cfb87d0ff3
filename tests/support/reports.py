"""Analyses for the tests of reports and commands, made once in a run."""

from dataclasses import replace
from functools import cache

from chartscan._analysis import analyze_frame
from chartscan._chart.library import load_chart
from chartscan._core.options import Options
from chartscan._simulate.faults import Faults
from chartscan._simulate.frame import simulate

CLEAN = Faults(blur=0.3, black=0.06, white=0.92, noise=0.003)
FAULTY = replace(CLEAN, lowpass_mhz=2.0, nonlinearity_x=0.2)


@cache
def simulated_frame(chart="ueit", faults=CLEAN, size=(720, 576)):
    return simulate(load_chart(chart), faults, size).frame


@cache
def simulated_analysis(chart="ueit", faults=CLEAN, size=(720, 576)):
    frame = simulated_frame(chart, faults, size)
    return analyze_frame(frame, Options(chart=chart, setup=faults.setup))
