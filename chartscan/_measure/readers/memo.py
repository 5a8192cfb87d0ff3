"""Work that several measurements share, done once for each scene."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

Function = TypeVar("Function", bound=Callable[..., Any])

_UNKNOWN = object()


def per_scene(function: Function) -> Function:
    """Cache by positional arguments, the first a scene. The result must not refer to the scene."""
    results: WeakKeyDictionary[Any, dict[tuple, Any]] = WeakKeyDictionary()

    @wraps(function)
    def cached(scene: Any, *arguments: Any) -> Any:
        if (known := results.get(scene)) is None:
            known = results.setdefault(scene, {})
        # Looked up once, since a chart's boxes take long to hash.
        if (result := known.get(arguments, _UNKNOWN)) is _UNKNOWN:
            result = known[arguments] = function(scene, *arguments)
        return result

    return cast(Function, cached)
