"""What a series of frames at known light gives."""

from dataclasses import asdict, dataclass
from typing import Any

from chartscan._core.estimate import Estimate
from chartscan._core.notices import Notice, sentences
from chartscan._core.results import measurement_of
from chartscan._core.version import __version__
from chartscan._limits.catalogue import published
from chartscan._report.model import SCHEMA

SWING, RESOLUTION = "sensitivity.swing", "resolution.horizontal.center"
# Gain and denoising flatter the swing, so these stand beside it, under these headings.
COLUMNS = {
    SWING: "Swing",
    "gray.snr": "SNR",
    "gray.steps": "Steps",
    RESOLUTION: "Resolution",
}


@dataclass(frozen=True)
class Reading:
    source: str
    lux: float
    # By the keys of COLUMNS.
    figures: dict[str, Estimate]
    is_white_clipped: bool = False

    @property
    def swing(self) -> Estimate:
        return self.figures[SWING]


@dataclass(frozen=True)
class Sensitivity:
    lux: Estimate
    # The swing at which `lux` is read.
    least_swing: float
    chart: str
    # Brightest first.
    readings: tuple[Reading, ...]
    notices: tuple[Notice, ...]
    assumptions: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "schema": SCHEMA,
            "version": __version__,
            "chart": self.chart,
            "swing": self.least_swing,
            "measurements": {"sensitivity.lux": asdict(measurement_of(self.lux, "lx"))},
            "frames": [
                {
                    "source": reading.source,
                    "lux": reading.lux,
                    "measurements": {
                        key: asdict(found) for key, found in published(reading.figures).items()
                    },
                }
                for reading in self.readings
            ],
            "warnings": sentences(self.notices),
            "notices": [asdict(notice) for notice in self.notices],
            "assumptions": list(self.assumptions),
        }
