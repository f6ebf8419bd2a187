"""The pages for clinicians. They call the API's functions, and so share its scopes and audit."""

from fastapi import APIRouter

from eegtriage.service.web import (
    acts,
    assessment,
    assets,
    eeg,
    home,
    outcomes,
    sign_in,
    upload,
    work,
)

__all__ = ["router"]

router = APIRouter(include_in_schema=False)
for _module in (home, work, sign_in, upload, assessment, acts, eeg, outcomes, assets):
    router.include_router(_module.router)
