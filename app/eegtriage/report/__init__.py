"""A result for people and for hospital systems: HTML, PDF and FHIR.

The renderers load on first use, so that scoring pays for none of them.
"""

from typing import TYPE_CHECKING

from eegtriage.base.lazy import on_first_use
from eegtriage.report.case import Case, Earlier

if TYPE_CHECKING:
    from eegtriage.report.fhir import fhir_bundle
    from eegtriage.report.html import REPORT_CSP, render_html
    from eegtriage.report.pdf import render_pdf

__all__ = ["REPORT_CSP", "Case", "Earlier", "fhir_bundle", "render_html", "render_pdf"]

__getattr__ = on_first_use(
    __name__,
    {"REPORT_CSP": "html", "fhir_bundle": "fhir", "render_html": "html", "render_pdf": "pdf"},
)
