"""What a caller can do with assessments. Each function checks the scope and writes the audit."""

from eegtriage.service.assessments.acts import acknowledge, record_outcome, withdraw
from eegtriage.service.assessments.deletion import delete
from eegtriage.service.assessments.forms import (
    Acknowledgement,
    Outcome,
    Refiling,
    Rescore,
    Withdrawal,
)
from eegtriage.service.assessments.listing import Filters, Page, list_page
from eegtriage.service.assessments.lookup import get, get_features
from eegtriage.service.assessments.submission import Accepted, refile, rescore, submit
from eegtriage.service.assessments.views import Assessment

__all__ = [
    "Accepted",
    "Acknowledgement",
    "Assessment",
    "Filters",
    "Outcome",
    "Page",
    "Refiling",
    "Rescore",
    "Withdrawal",
    "acknowledge",
    "delete",
    "get",
    "get_features",
    "list_page",
    "record_outcome",
    "refile",
    "rescore",
    "submit",
    "withdraw",
]
