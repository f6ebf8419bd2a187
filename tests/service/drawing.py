"""Importing this loads all that drawing a report needs."""

import eegtriage.report.html
import eegtriage.report.pdf
import eegtriage.service.viewing.preparing
import eegtriage.service.work.rendering  # noqa: F401
from eegtriage.assessment import warm_up

warm_up()
