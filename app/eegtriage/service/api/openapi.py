"""Our own parts of the OpenAPI document: problems, bodies that routes read themselves, examples."""

import json
from importlib.resources import files
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel

from eegtriage.recording import MAX_PARTS
from eegtriage.service.assessments import Assessment
from eegtriage.service.assessments.forms import (
    Acknowledgement,
    Circumstances,
    Outcome,
    Refiling,
    Rescore,
    UploadForm,
    Withdrawal,
)
from eegtriage.service.problems import (
    MEDIA_TYPE,
    DatabaseUnavailable,
    Forbidden,
    InternalError,
    InvalidRequest,
    Problem,
    ProblemDetails,
    ProviderUnavailable,
    RateLimited,
    Unauthorized,
)

Responses = dict[int | str, dict[str, Any]]

GUARDED = (
    *(Unauthorized, Forbidden, InvalidRequest, RateLimited),
    *(InternalError, DatabaseUnavailable, ProviderUnavailable),
)
"""What any operation behind a key can answer."""

_JSON_BODIES = (Rescore, Refiling, Acknowledgement, Withdrawal, Outcome)
_STORED = json.loads((files("eegtriage.service.api") / "examples.json").read_bytes())
EXAMPLES = {
    status: Assessment.model_validate(example).model_dump(mode="json")
    for status, example in _STORED.items()
}
"""Assessments of a simulated recording, by status. Long lists are cut short."""


def documented(*problems: type[Problem]) -> Responses:
    """One response for each status, with an example of each problem under it."""
    responses: Responses = {}
    for kind in problems:
        problem = kind()
        response = responses.setdefault(
            problem.status,
            {"description": "", "content": {MEDIA_TYPE: {"schema": _ref(ProblemDetails)}}},
        )
        line = f"`{problem.code}`: {problem.detail}"
        if kind.other_codes:
            line += f" Others: {', '.join(f'`{code}`' for code in kind.other_codes)}."
        response["description"] = f"{response['description']}\n\n{line}".strip()
        examples = response["content"][MEDIA_TYPE].setdefault("examples", {})
        examples[problem.code] = {"value": problem.details().model_dump(exclude_none=True)}
        for name in problem.headers:
            response.setdefault("headers", {})[name] = {"schema": {"type": "string"}}
    return responses


def binary(*media_types: str) -> Responses:
    schema = {"schema": {"type": "string", "format": "binary"}}
    return {200: {"content": dict.fromkeys(media_types, schema)}}


def _ref(record: type[BaseModel]) -> dict[str, str]:
    return {"$ref": f"#/components/schemas/{record.__name__}"}


UPLOAD_BODY = {
    "requestBody": {
        "required": True,
        "content": {"multipart/form-data": {"schema": _ref(UploadForm)}},
    }
}


def json_body(record: type[BaseModel], example: dict[str, Any]) -> dict[str, Any]:
    content = {"application/json": {"schema": _ref(record), "example": example}}
    is_required = any(field.is_required() for field in record.model_fields.values())
    return {"requestBody": {"required": is_required, "content": content}}


def _upload_schema() -> dict[str, Any]:
    """A form has no null, and generated clients would send one as the word None."""
    schema = UploadForm.model_json_schema()
    for field in schema["properties"].values():
        if "anyOf" in field:
            field.update(field.pop("anyOf")[0])
            del field["default"]
    file = {
        "type": "array",
        "items": {"type": "string", "format": "binary"},
        "minItems": 1,
        "maxItems": MAX_PARTS,
        "description": "The recording: one file, a zip, or each of its files as a part of this "
        "name. For a model of postures, one file for each.",
    }
    fields = sorted(schema["properties"].items(), key=lambda f: f[0] in Circumstances.model_fields)
    return {**schema, "properties": {"file": file, **dict(fields)}, "required": ["file"]}


def complete_document(app: FastAPI) -> None:
    """Add what FastAPI cannot see to its document, when that is first asked for."""
    generate = app.openapi

    def document() -> dict[str, Any]:
        made = generate()
        schemas = made["components"]["schemas"]
        for schema in schemas.values():
            # These are responses, which may gain fields. A client must not refuse those.
            if schema.get("additionalProperties") is False:
                del schema["additionalProperties"]
        schemas |= {
            ProblemDetails.__name__: ProblemDetails.model_json_schema(),
            **{record.__name__: record.model_json_schema() for record in _JSON_BODIES},
            UploadForm.__name__: _upload_schema(),
        }
        # Set here, because FastAPI drops the nulls from an example that passes through it.
        schemas["Assessment"]["examples"] = list(EXAMPLES.values())
        for path in (
            "/v1/assessments",
            "/v1/assessments/{id}/rescore",
            "/v1/assessments/{id}/refile",
        ):
            accepted = made["paths"][path]["post"]["responses"]["202"]
            accepted["content"]["application/json"]["example"] = EXAMPLES["queued"]
        return made

    app.openapi = document  # type: ignore[method-assign]
