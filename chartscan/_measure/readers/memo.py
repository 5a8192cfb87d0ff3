"""Work that several measurements share, done once for each scene."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

Function = TypeVar("Function", bound=Callable[..., Any])


def per_scene(function: Function) -> Function:
    """Cache by positional arguments, the first a scene. The result must not refer to the scene."""
    results: WeakKeyDictionary[Any, dict[tuple, Any]] = WeakKeyDictionary()

    @wraps(function)
    def cached(scene: Any, *arguments: Any) -> Any:
        known = results.setdefault(scene, {})
        if arguments not in known:
            known[arguments] = function(scene, *arguments)
        return known[arguments]

    return cast(Function, cached)
