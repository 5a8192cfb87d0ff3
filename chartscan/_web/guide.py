"""The guide's requests. One device may show the signals while another takes the photographs."""

from dataclasses import asdict
from functools import lru_cache
from pathlib import Path

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from chartscan._chart.library import load_chart
from chartscan._chart.video import render_frame, rendered_size
from chartscan._conformance.photographs import SIGNALS
from chartscan._core.errors import InputError
from chartscan._core.options import Options
from chartscan._core.tables import known_name
from chartscan._sources.encode import encode_image
from chartscan._web import calibration, monitor
from chartscan._web.uploads import form_of, number, options_of, upload_of
from chartscan._web.work import in_turn

# Pixels: the side of the largest screen that signals are drawn for.
_LARGEST_SCREEN = 8192


class Guide:
    def __init__(self, out: Path, profile: Path, base: Options) -> None:
        self._base, self._showing = base, "crosshatch"
        self._test = monitor.MonitorTest(out / "monitor", profile)
        self._calibration = calibration.Calibration(out / "calibration", profile)

    @property
    def routes(self) -> list[Route]:
        gets = {
            "": self._state,
            "/showing": self._show,
            "/signals/{signal}": self._signal,
            "/board.pdf": self._board,
            "/camera.json": self._profile,
        }
        posts = {
            "/showing": self._show,
            "/photographs/{step}": self._photograph,
            "/report": self._report,
            "/another/{kind}": self._another,
            "/calibration/{step}/photographs": self._calibration_photograph,
            "/calibration/{step}/finish": self._finish,
            "/calibration/{step}/restart": self._restart,
        }
        return [
            Route(f"/api/guide{path}", handler, methods=[method])
            for method, handlers in (("GET", gets), ("POST", posts))
            for path, handler in handlers.items()
        ]

    def _state(self, _: Request) -> Response:
        return JSONResponse(
            {
                "taken": [step for step in monitor.STEPS if self._test.file_of(step)],
                "calibration": self._calibration.state(),
                "folder": str(self._test.folder),
            }
        )

    async def _show(self, request: Request) -> Response:
        if request.method == "POST":
            self._showing = known_name(request.query_params.get("signal", ""), SIGNALS, "signal")
        return JSONResponse({"signal": self._showing})

    async def _signal(self, request: Request) -> Response:
        signal = known_name(request.path_params["signal"], SIGNALS, "signal")
        size = [number(request.query_params.get(side, ""), side) for side in ("width", "height")]
        if not all(0 < side <= _LARGEST_SCREEN for side in size):
            raise InputError(f"A signal is drawn up to {_LARGEST_SCREEN} pixels a side.")
        picture = await run_in_threadpool(_drawn, signal, round(size[0]), round(size[1]))
        return Response(picture, media_type="image/png")

    def _board(self, request: Request) -> Response:
        page = calibration.BOARD.pdf(request.query_params.get("paper", "A4"))
        return Response(page, media_type="application/pdf")

    def _profile(self, _: Request) -> Response:
        if not self._calibration.profile.is_file():
            raise InputError("There is no camera profile yet.")
        return FileResponse(self._calibration.profile, filename="camera.json")

    async def _photograph(self, request: Request) -> Response:
        step = known_name(request.path_params["step"], monitor.STEPS, "signal")
        options, upload = options_of(request, self._base), await upload_of(request)
        return JSONResponse(await in_turn(lambda: self._test.take(step, upload, options)))

    async def _report(self, request: Request) -> Response:
        options, form = options_of(request, self._base), await form_of(request)
        readings, openings = form.get("readings", {}), form.get("openings", {})
        if not (isinstance(readings, dict) and isinstance(openings, dict)):
            raise InputError("readings and openings must be JSON objects.")
        report, page = await in_turn(lambda: self._test.conclude(readings, openings, options))
        return JSONResponse({"report": report.to_dict(), "page": page})

    async def _another(self, request: Request) -> Response:
        starts = {"monitor": self._test.start_another, "camera": self._calibration.start_another}
        await in_turn(starts[known_name(request.path_params["kind"], starts, "device")])
        return JSONResponse({})

    async def _calibration_photograph(self, request: Request) -> Response:
        step, upload = _calibration_step(request), await upload_of(request)
        return JSONResponse({"remark": await in_turn(lambda: self._calibration.take(step, upload))})

    async def _finish(self, request: Request) -> Response:
        step, form = _calibration_step(request), await form_of(request)
        return JSONResponse(asdict(await in_turn(lambda: self._calibration.finish(step, form))))

    async def _restart(self, request: Request) -> Response:
        step = _calibration_step(request)
        await in_turn(lambda: self._calibration.start_over(step))
        return JSONResponse({})


def _calibration_step(request: Request) -> str:
    return known_name(request.path_params["step"], calibration.STEPS, "step")


@lru_cache(len(SIGNALS))
def _drawn(signal: str, width: int, height: int) -> bytes:
    """With square pixels. A small screen gets the multiburst of a video input."""
    name, variant = SIGNALS[signal]
    for tried in ("tvl", "625") if name == "multiburst" else (variant,):
        chart = load_chart(name, tried)
        drawing = render_frame(chart, *rendered_size(chart, (width, height), 1.0), 1.0)
        if drawing.lost_tvl is None:
            break
    return encode_image(drawing.pixels)
