"""Scenes on the simulator's true mapping, so that a measurement is tested without registration."""

from dataclasses import replace

from chartscan._camera.model import Camera
from chartscan._chart.library import load_chart
from chartscan._core.options import Options
from chartscan._core.tone import ToneCurve
from chartscan._measure.scene import Scene
from chartscan._registration.result import Registration
from chartscan._simulate.frame import PERFECT, simulate


def scene_of(simulation, **options):
    """The keywords are those of `Options`. A monitor's scene has the true screen."""
    view, setup = simulation.mapping, simulation.faults.setup
    chosen = Options(setup=setup, **options)
    return Scene(
        simulation.frame,
        Registration(simulation.chart, view),
        setup,
        chosen,
        Camera() if chosen.gamma is None else Camera(ToneCurve.parse(chosen.gamma)),
        view.pixel_aspect,
        view.screen if setup == "monitor" else None,
    )


def simulated_scene(
    chart_name, faults=PERFECT, size=(720, 576), setup=None, seed=0, variant=None, **options
):
    """`setup`, if given, replaces the faults' own."""
    faults = replace(faults, setup=setup or faults.setup)
    return scene_of(simulate(load_chart(chart_name, variant), faults, size, seed), **options)
