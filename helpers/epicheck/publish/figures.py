"""A figure in a style, its bytes in each format, and the numbers that it plots."""

import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter
from PIL import Image

from epicheck.publish.files import csv_text, write_whole
from epicheck.publish.styles import MM_PER_INCH, STYLES, Style, formats_named, settings

SCREEN_DPI = 120
_NO_DATES: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {"Software": None}}
_current = [STYLES["default"]]


def use_style(style: Style) -> None:
    _current[0] = style


def current_style() -> Style:
    return _current[0]


@contextmanager
def styled() -> Iterator[None]:
    """The current style over Matplotlib's defaults, whatever the user's own settings are."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if key not in ("backend", "interactive")}
    with mpl.rc_context(defaults | settings(current_style())):
        yield


class Drawing(Figure):
    """A Matplotlib figure at its printed size, which shows itself in a notebook. `data` stands in for its curves."""

    def __init__(self, height_mm: float = 90, layout: Any = "constrained") -> None:
        style = current_style()
        height = min(height_mm * style.width_mm / 170, style.max_height_mm)
        super().__init__(figsize=(style.width_mm / MM_PER_INCH, height / MM_PER_INCH), layout=layout)
        self.data: list[Sequence[object]] | None = None

    def __repr__(self) -> str:
        return "<figure>"

    def _repr_png_(self) -> bytes:
        return figure_bytes(self, "png", SCREEN_DPI)


@contextmanager
def _fixed_date() -> Iterator[None]:
    before = os.environ.get("SOURCE_DATE_EPOCH")
    os.environ["SOURCE_DATE_EPOCH"] = before or "0"
    try:
        yield
    finally:
        if before is None:
            del os.environ["SOURCE_DATE_EPOCH"]


def _use_plain_ticks(figure: Drawing) -> None:
    """Typesetting is slow, and ticks need it only where a power of ten is set apart."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useMathText(True)
            formatter.set_locs(axis.get_majorticklocs().tolist())
            formatter.set_useMathText(bool(formatter.get_offset()))


def figure_bytes(figure: Figure, file_format: str, dpi: int | None = None) -> bytes:
    buffer, dpi = io.BytesIO(), dpi or current_style().dpi
    with styled(), _fixed_date():
        if isinstance(figure, Drawing):
            _use_plain_ticks(figure)
        if (engine := figure.get_layout_engine()) is not None:
            engine.execute(figure)  # once, so that every format has the same layout whichever is saved first
            figure.set_layout_engine(None)
        if file_format != "tiff":
            figure.savefig(buffer, format=file_format, dpi=dpi, metadata=_NO_DATES.get(file_format))
            return buffer.getvalue()
        figure.savefig(buffer, format="rgba", dpi=dpi)
    width = int(figure.get_figwidth() * dpi)
    image, tiff = Image.frombuffer("RGBA", (width, buffer.tell() // (4 * width)), buffer.getvalue()), io.BytesIO()
    image.convert("RGB").save(tiff, format="TIFF", compression="tiff_lzw", dpi=(dpi, dpi))
    return tiff.getvalue()


def plotted_data(figure: Figure) -> list[Sequence[object]]:
    """Read back from the figure itself, so that the file cannot disagree with the picture."""
    if data := getattr(figure, "data", None):
        return data
    rows: list[Sequence[object]] = [("panel", "series", "x", "y")]
    for number, axes in enumerate(figure.axes, 1):
        for line in axes.lines:
            if line.get_transform() == axes.transData:
                label = str(line.get_label()).replace("$", "").replace("\\", "").lstrip("_")
                rows += [(number, label, x, y) for x, y in np.asarray(line.get_xydata(), dtype=float).tolist()]
        for i, collection in enumerate(axes.collections, 1):
            if type(collection).__name__ == "PathCollection":
                rows += [
                    (number, f"points {i}", x, y) for x, y in np.asarray(collection.get_offsets(), dtype=float).tolist()
                ]
        for bars in (c for c in axes.containers if isinstance(c, BarContainer)):
            rows += [
                (number, bars.get_label(), i, float(value)) for i, value in enumerate(np.asarray(bars.datavalues), 1)
            ]
    return rows


def save_figure(figure: Figure, stem: Path, formats: Sequence[str] | None = None) -> list[Path]:
    """Writes the figure in each format, and its data as CSV."""
    chosen = formats_named(tuple(formats or current_style().formats))
    contents = {name: figure_bytes(figure, name) for name in chosen} | {
        "csv": csv_text(plotted_data(figure), 7).encode()
    }
    paths = [stem.with_name(f"{stem.name}.{suffix}") for suffix in contents]
    for path, content in zip(paths, contents.values(), strict=True):
        write_whole(path, content)
    return paths
