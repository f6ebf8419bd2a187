"""Reports and downloads as HTTP responses, for the API and the web pages alike."""

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse, StreamingResponse

from eegtriage import report
from eegtriage.service.access.principal import Principal
from eegtriage.service.assessments.downloads import Download
from eegtriage.service.assessments.lookup import open_result
from eegtriage.service.work.rendering import Format


def attachment(download: Download) -> Response:
    is_zip = download.name.endswith(".zip")
    return StreamingResponse(
        download.blocks,
        media_type="application/zip" if is_zip else "application/octet-stream",
        headers={"Content-Disposition": f'attachment; filename="{download.name}"'},
    )


async def report_response(
    request: Request, principal: Principal, assessment_id: str, format: Format
) -> Response:
    state = request.app.state
    view_name = "report.pdf" if format == "pdf" else "report"
    row = await run_in_threadpool(open_result, state.service, principal, assessment_id, view_name)
    content = await state.renderer.render(row.id, format)
    if format != "pdf":
        return HTMLResponse(content, headers={"Content-Security-Policy": report.REPORT_CSP})
    disposition = f'inline; filename="eegtriage-{row.id}.pdf"'
    return Response(
        content, media_type="application/pdf", headers={"Content-Disposition": disposition}
    )
