"""The report as one self-contained page, without a script."""

import base64
import hashlib
import re
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from jinja2.runtime import Context
from markupsafe import Markup, escape

from eegtriage.report.case import Case
from eegtriage.report.compose import compose
from eegtriage.report.picture import Point

STYLE = files("eegtriage.report").joinpath("templates/report.css").read_text("utf-8")
_STYLE_HASH = base64.b64encode(hashlib.sha256(STYLE.encode()).digest()).decode()
_PAGE_CSP = (
    f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; base-uri 'none'; form-action 'none'"
)
REPORT_CSP = f"{_PAGE_CSP}; frame-ancestors 'none'"
"""For the HTTP header. The page itself carries all that a <meta> element can."""


def _coordinates(points: tuple[Point, ...]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


_STRETCH = re.compile(r"\b(\d+\.\d) to \d+\.\d s\b")
"""As `wording.span` writes one."""
_OTHER = re.compile(r"(?<=ssessment )[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")


@pass_context
def _linked(context: Context, text: str) -> str:
    """Beside a viewer, a stretch of time links to its place, and an assessment to its page."""
    if not (viewer := context["viewer"]):
        return text
    link = Markup('<a href="{}#t={}">{}</a>')
    html = _STRETCH.sub(lambda m: link.format(viewer, m[1], m[0]), escape(text))
    return Markup(_OTHER.sub(r'<a href="\g<0>">\g<0></a>', html))


_TEMPLATES = Environment(
    loader=PackageLoader("eegtriage.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {"coordinates": _coordinates, "kind": lambda value: type(value).__name__}
_TEMPLATES.filters["linked"] = _linked


def render_html(case: Case, *, viewer: str | None = None) -> str:
    """`viewer` is the address of a page that shows the EEG from `#t=SECONDS`."""
    template = _TEMPLATES.get_template("report.html")
    return template.render(
        document=compose(case), style=Markup(STYLE), policy=_PAGE_CSP, viewer=viewer
    )


def article_of(page: str) -> list[Markup]:
    """A rendered report's summary and its details, for a page of one's own that includes STYLE."""
    return Markup(page[page.index("<article") : page.rindex("</main>")]).split("<!-- details -->")
