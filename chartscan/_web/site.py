"""A running survey, for the person who carries the chart or stands on the ladder."""

from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Route

from chartscan._batch.store import INDEX
from chartscan._core.errors import InputError
from chartscan._survey.survey import Survey


def survey_routes(survey: Survey) -> list[Route]:
    """A camera's name only picks one of the manifest's."""

    def progress(_: Request) -> Response:
        return JSONResponse(survey.snapshot().to_dict())

    def picture(request: Request) -> Response:
        view = survey.picture(_name(request))
        return Response(view, 200 if view else 204, media_type="image/jpeg")

    def report(request: Request) -> Response:
        if not (page := survey.page(_name(request))):
            raise InputError("This camera has not been measured yet.")
        return FileResponse(page)

    def handover(_: Request) -> Response:
        return FileResponse(survey.hand_over(), filename=INDEX)

    def readout(request: Request) -> Response:
        return JSONResponse(survey.readout(_name(request)))

    def reset(request: Request) -> Response:
        survey.reset_peaks(_name(request))
        return JSONResponse({})

    def again(request: Request) -> Response:
        survey.take_again(_name(request))
        return JSONResponse({})

    kinds = ("GET", (progress, picture, report, handover)), ("POST", (readout, reset, again))
    return [
        Route(f"/api/survey/{handler.__name__}", handler, methods=[method])
        for method, handlers in kinds
        for handler in handlers
    ]


def _name(request: Request) -> str:
    return request.query_params.get("name", "")
