"""The OpenAPI document, as generators of clients need it, and the page that shows it."""

from collections.abc import Collection
from functools import cache
from typing import Any

from fastapi import FastAPI, Request
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import HTMLResponse, JSONResponse

from volserve.app.http.outermost import prefix_of
from volserve.app.http.problems import Problem

_KEY_SCHEME = {
    "type": "http",
    "scheme": "bearer",
    "description": "From `volserve keys create TEAM`. A service that has no keys yet needs none from its own machine.",
}
# Without these, generated clients take 32 bits.
_FORMATS = {"integer": "int64", "number": "double"}
_LOCATION = {"description": "The path of what was made.", "schema": {"type": "string"}}
_RETRY_AFTER = {"description": "The seconds to wait before asking again.", "schema": {"type": "integer"}}
_NOT_SCHEMAS = ("example", "examples", "default", "enum", "const")


def add_openapi(api: FastAPI, public_paths: Collection[str], static_path: str) -> None:
    """FastAPI collects only the schemas of plain JSON answers, and knows nothing of the gate."""
    generate = api.openapi

    @cache
    def openapi() -> dict[str, Any]:
        document = generate()
        document["components"]["schemas"]["Problem"] = Problem.model_json_schema()
        document["components"]["securitySchemes"] = {"key": _KEY_SCHEME}
        for path, operations in document["paths"].items():
            for operation in operations.values():
                operation["security"] = [] if path in public_paths else [{"key": []}]
                _declare_headers(path, operation["responses"])
                for parameter in operation.get("parameters", []):
                    _describe_default_of_union(parameter)
        for name, schema in document["components"]["schemas"].items():
            # Go puts the constants of all enumerations into one namespace.
            if "enum" in schema:
                schema["x-enum-varnames"] = [name + each.title().replace("_", "") for each in schema["enum"]]
        _widen_numbers(document)
        return document

    def read_document(request: Request) -> JSONResponse:
        """For the page, the server is wherever the document was found."""
        server = prefix_of(request.headers) or ("." if "relative" in request.query_params else None)
        return JSONResponse(openapi() | ({"servers": [{"url": server}]} if server else {}))

    async def show_page() -> HTMLResponse:
        """Its links are relative, so that it works below any path."""
        files = static_path.lstrip("/")
        return get_swagger_ui_html(
            openapi_url="openapi.json?relative",
            title=api.title,
            swagger_js_url=f"{files}/swagger-ui-bundle.js",
            swagger_css_url=f"{files}/swagger-ui.css",
            swagger_favicon_url=f"{files}/favicon.png",
            # It would call an online validator.
            swagger_ui_parameters={"validatorUrl": None},
        )

    api.openapi = openapi  # type: ignore[method-assign]
    api.router.routes[:] = [each for each in api.router.routes if getattr(each, "path", None) != api.openapi_url]
    api.add_api_route("/openapi.json", read_document, include_in_schema=False)
    api.add_api_route("/docs", show_page, include_in_schema=False)


def _declare_headers(path: str, responses: dict[str, Any]) -> None:
    for status, response in responses.items():
        is_job = str(response.get("content", {}).get("application/json", {}).get("schema", {}).get("$ref")).endswith(
            "Job"
        )
        has_location = (status == "201" and "{" not in path) or (status == "202" and is_job)
        headers = {"Location": _LOCATION} if has_location else {}
        if headers := headers | ({"Retry-After": _RETRY_AFTER} if is_job or status in ("409", "429", "503") else {}):
            response["headers"] = headers


def _describe_default_of_union(parameter: dict[str, Any]) -> None:
    """Go's generator assigns the bare default to the union's own type, which does not compile."""
    schema = parameter["schema"]
    if "default" in schema and sum(each.get("type") != "null" for each in schema.get("anyOf", ())) > 1:
        schema["x-default"] = schema.pop("default")
        parameter["description"] += f" By default {schema['x-default']}."


def _widen_numbers(node: Any, is_names: bool = False) -> None:
    if isinstance(node, dict):
        if isinstance(kind := node.get("type"), str) and kind in _FORMATS:
            node.setdefault("format", _FORMATS[kind])
        for key in [each for each in node if is_names or each not in _NOT_SCHEMAS]:
            _widen_numbers(node[key], key == "properties" and not is_names)
    elif isinstance(node, list):
        for each in node:
            _widen_numbers(each)
