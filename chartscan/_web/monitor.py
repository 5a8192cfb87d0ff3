"""One monitor's test, as the guide takes it. The folder is one that `cns7653` reads as it is."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from chartscan._conformance.assess import assess
from chartscan._conformance.html import render_conformance
from chartscan._conformance.model import Conformance
from chartscan._conformance.photographs import SIGNALS, Photograph, analyze_signal, photograph_of
from chartscan._conformance.readings import FORMAT, readings_of
from chartscan._conformance.retake import KEYS, reasons_to_retake
from chartscan._core.errors import ChartNotFoundError, InputError
from chartscan._core.files import write_atomically
from chartscan._core.options import Options
from chartscan._limits.catalogue import describe
from chartscan._report.pages import data_uri
from chartscan._report.text import printable
from chartscan._report.wording import value_text
from chartscan._sources.open import read_frame
from chartscan._web.folders import keep, set_aside
from chartscan._web.pictures import opening_of
from chartscan._web.uploads import Upload

SECOND_VIEW = "second_view"
STEPS = (*SIGNALS, SECOND_VIEW)


class MonitorTest:
    def __init__(self, folder: Path, profile: Path) -> None:
        self.folder, self._profile = folder, profile
        # By signal: what it was analysed from, and the result.
        self._analysed: dict[str, tuple[object, Photograph]] = {}

    def file_of(self, step: str) -> Path | None:
        return next(self.folder.glob(f"{step}.*"), None)

    def take(self, step: str, upload: Upload, options: Options) -> dict[str, Any]:
        """Keeps the photograph if it shows the signal, and says whether to retake it."""
        signal, frames = step, [upload.frame]
        options, second = self._with_profile(options), None
        if step == SECOND_VIEW:
            if not (first := self.file_of("crosshatch")):
                raise InputError("Take the crosshatch from the first place before this one.")
            signal, frames, second = "crosshatch", [read_frame(first, options)], upload.frame
            options = replace(options, faceplate=None)
        try:
            analysis = analyze_signal(signal, frames, options, second)
        except ChartNotFoundError:
            raise ChartNotFoundError(
                f"{upload.name} does not show this step's signal. Check what is on the screen, "
                "keep all of it in view, and expose it well; or drag the screen's corners."
            ) from None
        photograph = photograph_of(analysis, with_overlay=True)
        others = {name: each for name, (_, each) in self._analysed.items()}
        keep(self.folder / f"{step}{upload.suffix}", upload.data)
        self._analysed[signal] = self._stamp(signal, options, bool(second)), photograph
        report, keys = analysis.report, (*KEYS[signal], "geometry.faceplate")
        assert photograph.overlay is not None
        return {
            "retake": reasons_to_retake(signal, analysis, others | {signal: photograph}),
            "figures": [
                [describe(key).title, value_text(key, report[key]), report[key].verdict]
                for key in keys
                if key in report
            ],
            "overlay": data_uri(photograph.overlay),
            "corners": report.registration.corners,
            "opening": opening_of(analysis),
        }

    def conclude(
        self, entered: dict[str, Any], openings: dict[str, Any], options: Options
    ) -> tuple[Conformance, str]:
        """The report and its page, which is kept with the readings. `openings` are by signal."""
        readings = readings_of(entered | {"format": FORMAT}, "In the readings")
        options = self._with_profile(options)
        taken = [signal for signal in SIGNALS if self.file_of(signal)]
        photographs = {
            signal: self._photograph(signal, replace(options, screen_corners=openings.get(signal)))
            for signal in taken
        }
        report = assess(photographs, readings)
        page = render_conformance(report, photographs)
        stated = msgspec.structs.asdict(readings) | {"monitor": printable(readings.monitor or "")}
        lines = (
            f"{key} = {json.dumps(value, ensure_ascii=False)}\n"
            for key, value in stated.items()
            if value not in (None, "")
        )
        write_atomically(self.folder / "readings.toml", "".join(lines))
        write_atomically(self.folder / "report.html", page)
        return report, page

    def start_another(self) -> None:
        set_aside(self.folder)
        self._analysed.clear()

    def _photograph(self, signal: str, options: Options) -> Photograph:
        second = self.file_of(SECOND_VIEW) if signal == "crosshatch" else None
        second = second if options.faceplate is None else None
        if signal != "crosshatch":
            options = replace(options, faceplate=None)
        stamp = self._stamp(signal, options, bool(second))
        if self._analysed.get(signal, (None,))[0] != stamp:
            sources = [str(self.file_of(signal))]
            analysis = analyze_signal(signal, sources, options, second)
            self._analysed[signal] = stamp, photograph_of(analysis, with_overlay=True)
        return self._analysed[signal][1]

    def _with_profile(self, options: Options) -> Options:
        camera = str(self._profile) if self._profile.is_file() else None
        return replace(options, setup="monitor", camera=camera)

    def _stamp(self, signal: str, options: Options, has_second_view: bool) -> object:
        files = [self.file_of(signal), self._profile if options.camera else None]
        files += [self.file_of(SECOND_VIEW)] * has_second_view
        return options, [file and file.stat().st_mtime_ns for file in files]
