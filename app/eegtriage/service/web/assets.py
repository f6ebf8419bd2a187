"""The pages' style sheets and scripts. They hold no data, so they need no sign-in.

static/uplot holds uPlot 1.6.32 (MIT), unchanged from its npm package.
"""

from importlib.resources import files

from fastapi import APIRouter, Response

from eegtriage.report.html import STYLE

router = APIRouter()


def _joined(*names: str) -> str:
    folder = files("eegtriage.service.web") / "static"
    return "\n".join(folder.joinpath(name).read_text("utf-8") for name in names)


def _serve(path: str, content: str, media_type: str) -> None:
    async def asset() -> Response:
        return Response(content, media_type=media_type)

    router.add_api_route(path, asset)


_serve("/page.css", STYLE + _joined("page.css"), "text/css")
_serve("/page.js", _joined("page.js", "work.js"), "text/javascript")
_serve("/eeg.css", _joined("uplot/uPlot.min.css", "eeg.css"), "text/css")
_serve(
    "/eeg.js",
    _joined("uplot/uPlot.iife.min.js", "traces.js", "strip.js", "eeg.js"),
    "text/javascript",
)
