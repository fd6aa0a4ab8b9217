"""The generated modules' text, from the application's document."""

import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import Any, cast

from codegen.answers import answers_module
from codegen.model_parts import keywords_module, model_parts_module
from codegen.source import Json

FOLDER = Path(__file__).parents[1] / "volserve" / "client" / "generated"
_HEADER = "# Generated from the OpenAPI document by `make client`. Do not edit.\n"


def openapi_document() -> Json:
    from volserve.app.main import create_app
    from volserve.app.settings import Settings

    # Only a request would use the other services.
    return create_app(cast(Any, SimpleNamespace(settings=Settings.model_construct()))).openapi()


def modules_of(document: Json) -> dict[str, str]:
    """By file name."""
    schemas = document["components"]["schemas"]
    sources = {
        "answers.py": answers_module(schemas),
        "keywords.py": keywords_module(schemas["Model"]),
        "model_parts.py": model_parts_module(schemas["Model"]),
    }
    return {name: _tidied(_HEADER + source, FOLDER / name) for name, source in sources.items()}


def _tidied(source: str, path: Path) -> str:
    """Without unused imports, and formatted as the rest of the repository is."""
    for step in (["check", "--fix-only", "--select", "F401,I"], ["format"]):
        command = [sys.executable, "-m", "ruff", *step, "--quiet", "--stdin-filename", str(path), "-"]
        source = subprocess.run(command, input=source, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout
    return source
