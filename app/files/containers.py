"""Tells a file's format from its content, and opens it."""

import gzip
import io
import json
import os
import re
import subprocess
import sys
import zipfile
import zlib
from contextlib import nullcontext

from volserve.app.files.decoding import decode
from volserve.app.files.delimited import split_text
from volserve.app.files.documents import is_document, read_document
from volserve.app.files.formulas import mark_unsaved_formulas
from volserve.app.files.schemas import FileOptions
from volserve.app.files.sheets import FileLimits, Sheet, as_cell, too_large, too_many_returns
from volserve.estimation.errors import InputError
from volserve.estimation.numerics.allowance import checkpoint

FORMATS = "CSV, TSV, xlsx, xls, Parquet or JSON"
_ZIP, _GZIP, _OLD_OFFICE, _PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"PAR1"
_MOST_MEMBERS, _READER_SECONDS = 2000, 45


def open_sheets(content: bytes, options: FileOptions, limits: FileLimits) -> list[Sheet]:
    sheets = _open(content, options, limits, may_unpack=True)
    for name, is_used in {
        "sheet": sheets[0].format == "workbook",
        "encoding": sheets[0].encoding is not None,
        "separator": sheets[0].format == "text",
    }.items():
        if getattr(options, name) is not None and not is_used:
            raise InputError(f"`{name}` has no meaning for this file, whose format is {sheets[0].format}. Remove it.")
    return sheets


def _open(content: bytes, options: FileOptions, limits: FileLimits, *, may_unpack: bool) -> list[Sheet]:
    if content.startswith((_ZIP, _GZIP)):
        limits.take_turn(len(content))
        members = _unpack(content, limits.unpacked_bytes)
        if members.keys() & {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}:
            return _read_apart("workbook", _repack(mark_unsaved_formulas(members)), limits)
        files = [member for name, member in members.items() if member and not name.startswith("__MACOSX")]
        if len(files) != 1 or not may_unpack:
            raise InputError("The archive does not hold exactly one file of data. Unpack it, and send that file.")
        return _open(files[0], options, limits, may_unpack=False)
    if content.startswith((_OLD_OFFICE, _PARQUET)):
        return _read_apart("parquet" if content.startswith(_PARQUET) else "workbook", content, limits)
    limits.take_turn(len(content))
    text, encoding = decode(content, options.encoding)
    # As copied from a chat or a README.
    text = re.sub(r"\A\s*```\w*|```\s*\Z", "", text) if text.lstrip().startswith("```") else text
    if not text.strip():
        raise InputError(f"The file is empty. Send {FORMATS} as the body; with curl, use --data-binary @FILE.")
    if text.lstrip()[:200].lower().startswith(("<!doctype", "<html", "<?xml", "<table", "%pdf")):
        raise InputError(f"The file is a web page, XML or PDF; a download may have failed. Save it as {FORMATS}.")
    if is_document(text):
        return [Sheet(read_document(text, limits), "json", encoding=encoding, first_number=0)]
    return [split_text(text, encoding, options.separator, limits)]


def _unpack(content: bytes, limit: int) -> dict[str, bytes]:
    over_limit = too_large(f"The file unpacks to more than the limit of {limit:,} bytes.")
    try:
        if content.startswith(_GZIP):
            if len(inner := gzip.GzipFile(fileobj=io.BytesIO(content)).read(limit + 1)) > limit:
                raise over_limit
            return {"": inner}
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = archive.infolist()
            if len(entries) > _MOST_MEMBERS or sum(entry.file_size for entry in entries) > limit:
                raise over_limit
            # The other methods are unpacked without a bound, whatever size the entry declares.
            if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
                raise NotImplementedError
            return {entry.filename: archive.open(entry).read(entry.file_size) for entry in entries}
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, ValueError, OverflowError):
        raise InputError("The workbook or archive is damaged, cut short or locked. Save it again.") from None


def _repack(members: dict[str, bytes]) -> bytes:
    """So that the workbook's reader sees only the bytes that were counted."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member)
    return buffer.getvalue()


def _read_apart(form: str, content: bytes, limits: FileLimits) -> list[Sheet]:
    """In a process with bounded memory: one far-off cell makes a compiled reader ask for gigabytes, and abort."""
    sizes = limits.unpacked_bytes, limits.cells, limits.returns + 1 if limits.returns else 0
    command = [sys.executable, "-P", "-m", "volserve.app.files.binary", form, *map(str, sizes)]
    variables = os.environ | {"ARROW_DEFAULT_MEMORY_POOL": "system", "OPENBLAS_NUM_THREADS": "1"}
    with limits.allowance.reader() if limits.allowance else nullcontext():
        # The caller may have gone while it waited.
        checkpoint()
        try:
            reader = subprocess.run(command, input=content, capture_output=True, timeout=_READER_SECONDS, env=variables)
        except subprocess.TimeoutExpired:
            raise too_large(f"The file could not be read in {_READER_SECONDS} seconds.") from None
    limits.take_turn(len(reader.stdout))
    if reader.returncode < 0 or reader.stdout == b"null":
        raise too_large(f"The file unpacks to more than {limits.unpacked_bytes:,} bytes or {limits.cells:,} cells.")
    if reader.returncode or not (found := json.loads(reader.stdout)):
        raise InputError(f"The {form} file is damaged, empty or locked by a password. Save it again as {FORMATS}.")
    if isinstance(found, int):
        raise too_many_returns(found - 1, limits.returns or 0)
    limits.check(max((len(rows) for _, is_hidden, rows in found if not is_hidden), default=0), 0)
    is_workbook = form == "workbook"
    return [
        Sheet(
            [list(map(as_cell, row)) for row in rows],
            form,
            str(as_cell(name)) if is_workbook else None,
            first_number=int(is_workbook),
            is_hidden=is_hidden,
        )
        for name, is_hidden, rows in found
    ]
