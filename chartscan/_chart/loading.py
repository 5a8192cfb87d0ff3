"""From a chart file to its variants."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import msgspec

from chartscan._chart import parts
from chartscan._chart.copies import copies
from chartscan._chart.model import Chart, Row
from chartscan._core.errors import InputError
from chartscan._core.files import read_toml


@dataclass(frozen=True, eq=False)
class Definition:
    path: Path
    table: dict[str, Any]
    artwork: Path | None = None


class Settings(msgspec.Struct, forbid_unknown_fields=True):
    picture: tuple[float, float]
    title: str = ""
    ground: parts.Color = 0.5
    medium: Literal["signal", "print"] = "signal"
    locate: Literal["artwork", "field"] = "artwork"
    tvl_per_mhz: float = 78.0
    rows: tuple[Row, ...] = ()


def read_definition(path: Path, builtin: Callable[[str], Definition]) -> Definition:
    return Definition(path, read_toml(path, "chart file"))


def build_variants(definition: Definition) -> tuple[Chart, ...]:
    table = dict(definition.table)
    table.pop("format")
    name, entries = table.pop("name"), table.pop("part", [])
    charts = []
    try:
        for variant, changes in table.pop("variant", {"standard": {}}).items():
            top = msgspec.convert(table | changes, Settings)
            made: list[parts.Part] = []
            for entry in map(dict, entries):
                if variant not in entry.pop("only", [variant]):
                    continue
                how = entry.pop("mirror", ""), entry.pop("turns", [0]), entry.pop("at", [(0, 0)])
                part = msgspec.convert(entry, parts.AnyPart)
                if isinstance(part, parts.Packet) and part.mhz:
                    part = msgspec.structs.replace(part, tvl=part.mhz * top.tvl_per_mhz)
                made += copies(part, *how, top.picture[1])
            rest = top.medium, top.locate, top.tvl_per_mhz, top.rows
            charts.append(
                Chart(name, top.title, variant, *top.picture, top.ground, tuple(made), *rest)
            )
    except msgspec.ValidationError as error:
        raise InputError(f"{definition.path}: {error}") from None
    return tuple(charts)
