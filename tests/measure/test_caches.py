"""A survey measures for days, and a copy's chart or a camera's exponent is new in each frame."""

import inspect
import pkgutil
from importlib import import_module

import pytest


def cached_functions(package):
    for found in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
        members = vars(import_module(found.name)).values()
        yield from (each for each in members if hasattr(each, "cache_parameters"))


@pytest.mark.parametrize("package", ["_measure", "_patterns", "_registration"])
def test_no_unbounded_cache_is_keyed_by_what_a_frame_shows(package):
    functions = list(cached_functions(f"chartscan.{package}"))
    unbounded = {
        f"{function.__module__}.{function.__name__}"
        for function in functions
        if function.cache_parameters()["maxsize"] is None
        for parameter in inspect.signature(function).parameters.values()
        # Counts of samples and the kinds of a search are few.
        if parameter.annotation.__name__ not in ("int", "Slant")
    }
    assert functions
    assert not unbounded
