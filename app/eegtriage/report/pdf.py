"""The report as an A4 PDF."""

import threading
from collections.abc import Iterator, Sequence
from functools import partial
from io import BytesIO
from typing import Any

from reportlab import platypus
from reportlab.graphics import shapes
from reportlab.lib.colors import HexColor
from reportlab.lib.enums import TA_CENTER, TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import A4

from eegtriage.report.case import Case
from eegtriage.report.compose import compose
from eegtriage.report.document import (
    Block,
    Document,
    Facts,
    Figure,
    Heading,
    Remark,
    Section,
    Summary,
    Table,
    Text,
)
from eegtriage.report.pdf_text import BOLD, CODE_POINT_NOTE, REGULAR, legible, paragraph
from eegtriage.report.picture import (
    AMBER,
    BLUE,
    INK,
    MM,
    MUTED,
    RED,
    RULE,
    WASH,
    WHITE,
    WIDTH,
    Dot,
    Picture,
    blend,
)

_MARGIN = 15 * MM
_TONES = {"alert": RED, "caution": AMBER, "calm": BLUE}
_FOOTER_CHARACTERS = 48
_LOCK = threading.Lock()
"""ReportLab's fonts are shared by the process, and embedding one moves its read position."""


def render_pdf(case: Case) -> bytes:
    document = compose(case)
    output = BytesIO()
    with _LOCK:
        frame = platypus.Frame(_MARGIN, 18 * MM, WIDTH, A4[1] - 31 * MM, 0, 0, 0, 0)
        page = platypus.PageTemplate(frames=[frame], onPage=partial(_footer, document))
        story = [*_header(document), *_summary(document.summary)]
        for section in document.sections:
            story += _section(section)
        platypus.BaseDocTemplate(
            output,
            pagesize=A4,
            pageTemplates=[page],
            title=document.title,
            author="",
            subject="",
            creator="eegtriage",
            lang="en",
        ).build(story)
    return output.getvalue()


def _footer(document: Document, canvas: Any, template: Any) -> None:
    """A loose page still says whose it is, and whether it may be used."""
    patient = legible(document.patient)
    if len(patient) > _FOOTER_CHARACTERS:
        patient = f"{patient[:_FOOTER_CHARACTERS]}… (cut short)"
    details = " · ".join(
        f"{name}: {value}" for name, value in document.identity if name != "Recorded"
    )
    canvas.setFillColor(MUTED)
    canvas.setFont(REGULAR, 7)
    canvas.drawString(_MARGIN, 12 * MM, f"Patient: {patient}")
    canvas.drawString(_MARGIN, 8.5 * MM, details)
    canvas.drawRightString(_MARGIN + WIDTH, 12 * MM, f"Page {template.page}")
    canvas.setFillColor(INK)
    canvas.setFont(BOLD, 7)
    canvas.drawRightString(_MARGIN + WIDTH, 8.5 * MM, document.banner)
    if document.withdrawn:
        canvas.setFillColor(RED)
        canvas.setFont(BOLD, 10)
        canvas.drawCentredString(A4[0] / 2, A4[1] - 10 * MM, document.withdrawn.title.upper())


def _header(document: Document) -> Iterator[platypus.Flowable]:
    if document.withdrawn:
        yield _grid(
            [[_remark(document.withdrawn, 13, RED)]], [1], _all("BOX", 3, RED), *_padding(10, 6)
        )
    if document.banner:
        banner = paragraph(document.banner, 9.5, bold=True, alignment=TA_CENTER)
        yield _grid([[banner]], [1], _all("BOX", 1.2, INK))
    yield paragraph(document.title, 12, bold=True, spaceBefore=8, spaceAfter=2)
    cells = [
        [paragraph(name, 7.5, MUTED), paragraph(value, 9, bold=True)]
        for name, value in (("Patient", document.patient), *document.identity)
    ]
    if "[U+" in legible(document.patient):
        cells[0].append(paragraph(CODE_POINT_NOTE, 7, MUTED))
    yield _grid([cells[:1]], [1], _all("LEFTPADDING", 0), _all("BOTTOMPADDING", 0))
    yield _grid([cells[1:]], [18, 52, 30], _all("LEFTPADDING", 0), _all("TOPPADDING", 0))


def _summary(summary: Summary) -> Iterator[platypus.Flowable]:
    tone = _TONES[summary.tone]
    finding = [
        paragraph(summary.kicker, 9, tone, bold=True),
        paragraph(summary.headline, 17, bold=True, spaceAfter=3),
        paragraph(summary.meaning, 9),
    ]
    tint = _all("BACKGROUND", blend(WHITE, tone, 0.08))
    yield _grid([[finding]], [1], tint, _all("LINEBEFORE", 5, tone, "butt"), *_padding(12, 8))
    for action in summary.actions:
        tone = _TONES[action.tone]
        words = [paragraph(f"▲ {action.title}", 9.5, tone, bold=True), paragraph(action.text, 9)]
        yield _grid([[words]], [1], _all("BOX", 1.2, tone), *_padding(10, 5))
    tiles = [
        [paragraph(t.name, 7.5, MUTED), paragraph(t.value, 11, bold=True), paragraph(t.note, 7.5)]
        for t in summary.tiles
    ]
    gaps = _all("INNERGRID", 5, WHITE)
    yield _grid([tiles], [1] * len(tiles), _all("BACKGROUND", WASH), gaps, *_padding(10, 6))
    if summary.limits:
        yield _heading("Limits of this result")
    for limit in summary.limits:
        yield paragraph(f"• {limit}", leftIndent=8, firstLineIndent=-8, spaceAfter=2)


def _section(section: Section) -> Iterator[platypus.Flowable]:
    """A heading stays with what it heads, and a figure with its caption."""
    held = [
        paragraph(section.title, 11, bold=True, spaceBefore=14),
        platypus.HRFlowable("100%", 0.6, color=INK, spaceBefore=2, spaceAfter=2),
    ]
    for block in section.blocks:
        held += _flowables(block)
        if not isinstance(block, Heading | Text):
            yield platypus.KeepTogether(held)
            held = []
    yield from held


def _flowables(block: Block) -> list[platypus.Flowable]:
    match block:
        case Text(text):
            return [paragraph(text, spaceBefore=4)]
        case Heading(text):
            return [_heading(text)]
        case Figure(picture, caption, title):
            top = _heading(title) if title else platypus.Spacer(0, 6)
            return [top, _drawing(picture), paragraph(caption, 7.5, MUTED, spaceBefore=3)]
        case Facts(rows):
            cells = [[paragraph(name, colour=MUTED), paragraph(value)] for name, value in rows]
            return [_ruled(cells, [27, 73])]
        case Table():
            return [_table(block)]
        case Remark():
            return [_ruled([[_remark(block)]], [1])]


def _remark(remark: Remark, size: float = 8.5, colour: str = INK) -> list[platypus.Paragraph]:
    return [
        paragraph(remark.title, size, colour, bold=True),
        paragraph(remark.origin, 7.5, MUTED),
        *(paragraph(line) for line in remark.words.splitlines()),
    ]


def _heading(text: str) -> platypus.Paragraph:
    return paragraph(text, 9, bold=True, spaceBefore=8, spaceAfter=3)


def _table(table: Table) -> platypus.Table:
    sides = [TA_RIGHT if column.numeric else TA_LEFT for column in table.columns]
    titles = zip(table.columns, sides, strict=True)
    cells = [[paragraph(column.title, 7.5, MUTED, alignment=side) for column, side in titles]]
    for row in table.rows:
        bold = table.stress_last and row is table.rows[-1]
        cells.append(
            [
                paragraph(cell, 8, bold=bold, alignment=side)
                if isinstance(cell, str)
                else _drawing(cell)
                for cell, side in zip(row, sides, strict=True)
            ]
        )
    ruled = _ruled(cells, [column.share for column in table.columns])
    ruled.repeatRows = 1
    return ruled


def _ruled(cells: Sequence[Sequence[Any]], shares: Sequence[float]) -> platypus.Table:
    flush = ("LEFTPADDING", (0, 0), (0, -1), 0)
    return _grid(cells, shares, _all("LINEBELOW", 0.3, RULE), *_padding(4, 2.5), flush)


def _grid(
    cells: Sequence[Sequence[Any]], shares: Sequence[float], *style: tuple[Any, ...]
) -> platypus.Table:
    widths = [WIDTH * share / sum(shares) for share in shares]
    styles = [_all("VALIGN", "TOP"), *style]
    return platypus.Table(cells, widths, style=styles, spaceBefore=5, splitInRow=1)


def _all(command: str, *values: object) -> tuple[Any, ...]:
    return (command, (0, 0), (-1, -1), *values)


def _padding(across: float, down: float) -> list[tuple[Any, ...]]:
    sides = {"LEFT": across, "RIGHT": across, "TOP": down, "BOTTOM": down}
    return [_all(f"{side}PADDING", size) for side, size in sides.items()]


def _drawing(picture: Picture) -> shapes.Drawing:
    drawing, top = shapes.Drawing(picture.width, picture.height), picture.height
    for mark in picture.marks:
        paint = {
            "strokeColor": mark.stroke and HexColor(mark.stroke),
            "fillColor": mark.fill and HexColor(mark.fill),
            "strokeWidth": mark.width,
            "strokeLineJoin": 1,
        }
        if isinstance(mark, Dot):
            drawing.add(shapes.Circle(mark.x, top - mark.y, mark.radius, **paint))
            continue
        flat = [round(value, 2) for x, y in mark.points for value in (x, top - y)]
        if mark.fill:
            drawing.add(shapes.Polygon(flat, **paint))
        elif len(mark.points) > 1:
            del paint["fillColor"]
            dashes = [3, 2] if mark.dashed else None
            drawing.add(shapes.PolyLine(flat, strokeDashArray=dashes, **paint))
    for label in picture.labels:
        drawing.add(
            shapes.String(
                label.x,
                top - label.y,
                legible(label.text),
                fontName=BOLD if label.bold else REGULAR,
                fontSize=label.size,
                fillColor=HexColor(label.colour),
                textAnchor=label.anchor,
            )
        )
    return drawing
