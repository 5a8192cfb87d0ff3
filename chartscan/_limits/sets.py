"""Sets of limits: the built-in ones, and the user's own files."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from chartscan._core.density_levels import LEVELS
from chartscan._core.errors import InputError
from chartscan._core.files import read_toml
from chartscan._core.tables import check_known, checked_format, known_name, located
from chartscan._limits.catalogue import catalogue
from chartscan._limits.model import Limit, LimitSet

FORMAT = 2

_BUILTIN = Path(__file__).with_name("builtin")
_DEFAULT_FOR = {"signal": "tv", "camera": "cctv", "monitor": "monitor"}
# Without it a pass would say next to nothing.
_NEVER_WAIVED = "resolution.horizontal.center"
_FILE_KEYS = ("name", "extends", "limits")
# No figure's key has more.
_MOST_DOTS = 3
_ENDS = ("min", "max", "within")
_SWITCHES = ("optional", "required")
_LIMIT_KEYS = (*_ENDS, *_SWITCHES)
# No figure that is shown in percent has a limit past this: such a number was meant as a percentage.
_LARGEST_FRACTION = 1.5


def builtin_sets() -> list[str]:
    return sorted(_DEFAULT_FOR.values())


def is_builtin(name: str) -> bool:
    """Spelt in capitals, it is a built-in set only where no file has that name."""
    return name in builtin_sets() or (name.lower() in builtin_sets() and not Path(name).exists())


def load_limits(given: str | Mapping[str, Any] | None, setup: str) -> LimitSet:
    """A built-in set, a file, a script's dict, or with None the set-up's default."""
    wanted = _DEFAULT_FOR[setup] if given is None else given
    if isinstance(wanted, Mapping):
        return _from_dict(wanted)
    if is_builtin(wanted):
        return _builtin(wanted.lower(), FORMAT)
    if wanted.isalnum() and not os.access(wanted, os.F_OK):
        raise InputError(
            f"There is no set of limits {wanted!r}. "
            f"Choose from {', '.join(builtin_sets())}, or give a TOML file."
        )
    return _read(Path(wanted))


def with_level(limits: LimitSet, level: str | None) -> LimitSet:
    """A level needs its pixels, and as many resolved lines. Neither limit can be waived."""
    if level is None:
        return limits
    added = dict.fromkeys(("density.nominal", "density.effective"), Limit(LEVELS[level].per_metre))
    return replace(
        limits,
        name=f"{limits.name}, level {level}",
        limits={**limits.limits, **added},
        optional=limits.optional - set(added),
        required=limits.required | set(added),
    )


@cache
def _builtin(name: str, version: int) -> LimitSet:
    """The set as a file of this format inherits it. An old file gains no limit and no waiver."""
    document = read_toml(_BUILTIN / f"{name}.toml", "limits file")
    added = document.pop("since_format_2", {})
    if version >= 2:
        document["limits"] |= added
    return _parse(document | {"format": version}, name)


def _read(path: Path) -> LimitSet:
    document = read_toml(path, "limits file")
    with located(f"In the limits file {path}"):
        return _parse(document, path.name)


def _from_dict(given: Mapping[str, Any]) -> LimitSet:
    """Shaped as a file, or as its table of limits alone. Nothing stored it, so it is the newest."""
    document = _plain(given)
    heading = {key: document.pop(key) for key in ("format", *_FILE_KEYS) if key in document}
    with located("In the limits"):
        if "limits" in heading:
            heading |= document
        return _parse({"format": FORMAT, "limits": document} | heading, "custom")


def _plain(value: Any) -> Any:
    """As TOML would give it. A report's own criteria are taken too."""
    if isinstance(value, Limit):
        value = asdict(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items() if inner is not None}
    return value.item() if isinstance(value, np.generic) else value


def _parse(document: dict[str, Any], file_name: str) -> LimitSet:
    for key in document:
        if key.split(".")[0] in {known.split(".")[0] for known in catalogue()}:
            raise InputError(f"{key!r} must stand under the heading [limits].")
    version = checked_format(document, FORMAT, _FILE_KEYS)
    name, table = document.get("name", file_name), document.get("limits", {})
    if not isinstance(name, str) or not name.strip():
        raise InputError("name must be text in quotes.")
    if not isinstance(table, dict):
        raise InputError("limits must be a table, under the heading [limits].")
    base = _base(document.get("extends"), version)
    limits, optional, required = dict(base.limits), set(base.optional), set(base.required)
    seen = set()
    for key, entry in _entries(table):
        if key in seen:
            raise InputError(f"{key} is given twice.")
        seen.add(key)
        optional.discard(key)
        if entry is False:
            limits.pop(key, None)
            continue
        limits[key] = _limit(key, entry)
        if entry.get("optional"):
            optional.add(key)
        if "required" in entry and version < 2:
            raise InputError(f"required of {key} needs format = 2 at the top of the file.")
        # A new number for an inherited limit does not make it one that may be waived.
        is_required = entry.get("required", key in required or key == _NEVER_WAIVED)
        required = required | {key} if is_required and key not in optional else required - {key}
    if not limits:
        raise InputError('there are no limits. Under [limits], write "gray.steps" = { min = 10 }.')
    return LimitSet(name, limits, frozenset(optional), version >= 2, frozenset(required))


def _base(name: object, version: int) -> LimitSet:
    if name is None:
        return LimitSet("", {})
    return _builtin(known_name(name, builtin_sets(), "built-in set"), version)


def _entries(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a key with dots and no quotes as nested tables; people mean the same by both."""
    for name, entry in table.items():
        key = prefix + name
        is_group = isinstance(entry, dict) and entry and entry.keys().isdisjoint(_LIMIT_KEYS)
        if is_group and key not in catalogue() and key.count(".") < _MOST_DOTS:
            yield from _entries(entry, f"{key}.")
            continue
        check_known(key, catalogue(), "figure", "--json prints every figure's key.")
        yield key, entry


def _limit(key: str, entry: object) -> Limit:
    if not isinstance(entry, dict):
        raise InputError(f"{key} needs {{ min = … }}, {{ max = … }}, {{ within = … }} or false.")
    for word in entry:
        check_known(word, _LIMIT_KEYS, f"key of {key}")
    for switch in _SWITCHES:
        if not isinstance(entry.get(switch, False), bool):
            raise InputError(f"{switch} of {key} must be true or false.")
    if entry.get("optional") and entry.get("required"):
        raise InputError(f"{key} cannot be both optional and required.")
    least, most, within = (_number(key, end, entry.get(end)) for end in _ENDS)
    if within is not None:
        if least is not None or most is not None or within < 0:
            raise InputError(f"within of {key} must be positive, and stand without min and max.")
        return Limit(-within, within)
    if least is None and most is None:
        raise InputError(f"{key} needs min, max or within.")
    if least is not None and most is not None:
        if least > most:
            raise InputError(f"min of {key} is above its max, so nothing could pass.")
    elif catalogue()[key].signed:
        raise InputError(f"{key} can be at fault on either side of 0. Give within, or min and max.")
    return Limit(least, most)


def _number(key: str, end: str, value: Any) -> float | None:
    if value is None:
        return None
    if type(value) not in (int, float) or not abs(value) < 1e12:
        raise InputError(f"{end} of {key} must be a plain number, not {value!r}.")
    if catalogue()[key].style == "percent" and abs(value) > _LARGEST_FRACTION:
        raise InputError(f"{end} of {key} is a fraction: write {value / 100:g} for {value:g}%.")
    return value
