"""Optional libraries."""

import importlib
from types import ModuleType

from chartscan._core.errors import InputError


def require(module: str, package: str, purpose: str) -> ModuleType:
    """Import an extra, or say how to install it. `purpose` starts the sentence: "Reading video"."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(f"{purpose} needs another library. Run: pip install {package}") from None
