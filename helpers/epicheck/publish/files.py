"""Writing files whole or not at all, and CSV that no spreadsheet will run."""

import csv
import io
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from epicheck.errors import InputError


def write_whole(path: Path, content: str | bytes) -> None:
    """An unchanged file is left alone."""
    data = content.encode() if isinstance(content, str) else content
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        if path.is_file() and path.read_bytes() == data:
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(data)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _cell(value: object, digits: int) -> str:
    if isinstance(value, float):
        return f"{value + 0.0:.{digits}g}"
    text = "" if value is None else str(value)
    is_formula = re.match(r"\s*[-=+@]", text) and not re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", text)
    return "'" + text if is_formula else text


def csv_text(rows: Iterable[Sequence[object]], digits: int = 8) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([_cell(value, digits) for value in row] for row in rows)
    return buffer.getvalue()
