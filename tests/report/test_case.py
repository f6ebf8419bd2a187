"""What a report says about the patient, and about what people did with the result."""

import json
import re
from dataclasses import replace
from xml.etree import ElementTree

from fhir.resources.R4B.bundle import Bundle

from eegtriage.report import Earlier, fhir_bundle, render_html
from eegtriage.report.clinical import WITHDRAWN, CaseEvent, ClinicalContext, context_notices
from tests.report import cases
from tests.report.test_fhir import observed
from tests.report.test_rendering import pdf_pages, squeezed

WORDS = '<b>Bold</b> & "1.0 to 2.0 s"\n</div><!-- details -->\ufffe'
CONTEXT = ClinicalContext(
    injured_at="2026-03-14T04:30:00+01:00",
    gcs=7,
    amnesia=False,
    sedation_or_intoxication=True,
    anticoagulants=True,
    sex="female",
)


def told(case, *events):
    said = [CaseEvent(assessment_id="a", by="key:ana", at=cases.NOW, **event) for event in events]
    return replace(case, context=CONTEXT, recorded_at="2026-03-14T08:00:00+00:00", events=said)


def test_the_context_is_in_the_page_the_pdf_and_fhir():
    case = told(cases.result_alone())
    for text in (render_html(case), "".join(pdf_pages(case))):
        for words in ("4.5 hours before the recording", "Outside the studied population", "Female"):
            assert squeezed(words) in squeezed(text)
        assert "consciousness" not in text
    Bundle.model_validate(fhir_bundle(case))
    values = observed(case)
    assert (values["gcs"]["valueInteger"], values["amnesia"]["valueBoolean"]) == (7, False)
    assert values["injured-at"]["valueDateTime"] == CONTEXT.injured_at
    assert {each["effectiveDateTime"] for each in values.values()} == {case.recorded_at}


def test_a_drug_is_named_as_a_cause_only_of_a_finding_and_no_warning_advises_against_a_scan():
    def messages(case):
        return " ".join(each.message for each in context_notices(CONTEXT, 90, None, case.result))

    assert "could explain this finding" in messages(cases.review())
    assert "could explain" not in messages(cases.clean())
    assert re.findall(r"[^.]*\b(?:scan|CT|imaging)\b[^.]*", messages(cases.clean())) == [
        " Do not let it delay a scan or treatment"
    ]


def test_a_withdrawal_is_on_every_page_and_peoples_words_stay_text():
    case = told(
        cases.result_alone(),
        {"kind": "outcome", "category": 1, "note": "x" * 1000},
        {"kind": "outcome", "category": 3, "note": "\n".join("y" * 500)},
        {"kind": "withdrawal", "reason": WORDS},
    )
    page, pages = render_html(case, viewer="eeg"), pdf_pages(case)
    assert page.index(WITHDRAWN) < page.index("<h1>")
    assert ("<b>" in page, "#t=1.0" in page, page.count("<!-- details -->")) == (False, False, 1)
    assert page.count("since changed") == 1
    assert len(pages) > 1
    assert all(WITHDRAWN.upper() in each for each in pages)
    assert squeezed(WORDS[:-1]) in squeezed(pages[0])

    bundle = fhir_bundle(case)
    Bundle.model_validate_json(json.dumps(bundle))
    narrative = ElementTree.fromstring(bundle["entry"][0]["resource"]["text"]["div"])
    assert narrative[0].text.startswith(f"{WITHDRAWN}. Reason: <b>Bold</b> &")
    urls = [
        [e["fullUrl"] for e in b["entry"]] for b in (bundle, fhir_bundle(replace(case, events=())))
    ]
    assert urls[0] == urls[1], "a receiver must be able to replace each resource"


def test_a_finding_links_to_the_viewer_only_where_there_is_one():
    case = cases.review()
    assert "<a " not in render_html(case)
    linked = set(re.findall(r'href="eeg#t=([\d.]+)"', render_html(case, viewer="eeg")))
    assert linked >= {f"{span.start_s:.1f}" for span in case.result.quality.review} != set()


def test_earlier_results_are_in_the_order_of_recording():
    case = cases.result_alone()
    times = ("2026-03-02T08:00:00", "2026-03-01")
    page = render_html(replace(case, history=[Earlier(cases.NOW, case.result, t) for t in times]))
    assert re.findall(r'"row">\d\. ([^<;]*)', page) == [
        *("2026-03-01", "2026-03-02 08:00, zone unknown", "Not known"),
    ]
