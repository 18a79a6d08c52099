"""The files are measured, not the settings that made them."""

import io
import re

import numpy as np
import pytest
import sympy as sp
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import FancyBboxPatch
from PIL import Image
from pypdf import PdfReader
from support import ROOT, SIR, SIR_VALUES

import epicheck as ec
from epicheck.collection.catalogue import Notebook
from epicheck.publish import figures, styles
from epicheck.publish.tables import grid, save_table

MODEL = ec.parse(SIR + SIR_VALUES)


@pytest.fixture(autouse=True)
def default_style_afterwards():
    yield
    ec.plot.use_style("default")


def saved(folder, style, formats):
    figures.use_style(styles.STYLES[style])
    run = ec.simulate(MODEL, 100, points=30)
    figure = ec.plot.lines(
        {"$S_h$": (run.t, run["S"]), r"$\beta_1$": (run.t, run["I"])}, "time (days)", "people", log="y"
    )
    return {path.suffix[1:]: path.read_bytes() for path in ec.plot.save(figure, folder / "figure", formats)}


def pdf_facts(data):
    page = PdfReader(io.BytesIO(data)).pages[0]
    sizes = {float(size) for size in re.findall(rb"/F\d+ ([\d.]+) Tf", page.get_contents().get_data())}
    return (
        float(page.mediabox.width) * 25.4 / 72,
        sizes,
        [font.get_object() for font in page["/Resources"]["/Font"].values()],
    )


def test_the_default_style_gives_the_same_bytes_twice(tmp_path):
    first = saved(tmp_path, "default", styles.FORMATS)
    assert saved(tmp_path, "default", styles.FORMATS[::-1]) == first
    assert not re.search(rb"20\d\d-\d\d-\d\d|D:20", first["svg"] + first["pdf"]) and b"1970" in first["eps"]
    _, sizes, fonts = pdf_facts(first["pdf"])
    assert min(sizes) >= 8 and all(font["/Subtype"] != "/Type3" and "STIX" in font["/BaseFont"] for font in fonts)
    assert b"/FontType 3" not in first["eps"]


def test_plos(tmp_path):
    files = saved(tmp_path, "plos", None)
    image = Image.open(io.BytesIO(files["tiff"]))
    dpi = image.info["dpi"][0]
    assert (image.mode, image.info["compression"]) == ("RGB", "tiff_lzw") and len(files["tiff"]) < 10**7
    assert 300 <= dpi <= 600 and 66.8 <= image.width / dpi * 25.4 <= 190.5 and image.height / dpi * 25.4 <= 222.3
    assert np.asarray(image)[:, -2:].min() == 255  # nothing is cut off, or sheared
    left, _, right, _ = map(float, re.search(rb"HiResBoundingBox: (.*)", files["eps"])[1].split())
    assert 66.8 <= (right - left) * 25.4 / 72 <= 190.5
    sizes = {float(size) for size in re.findall(rb"([\d.]+) selectfont", files["eps"])}
    assert 8 <= min(sizes) < max(sizes) <= 12


def test_elsevier(tmp_path):
    files = saved(tmp_path, "elsevier", None)
    width, sizes, fonts = pdf_facts(files["pdf"])
    assert width == pytest.approx(190, abs=0.05) and min(sizes) >= 7
    assert all("/FontFile2" in font["/DescendantFonts"][0]["/FontDescriptor"] for font in fonts)
    image = Image.open(io.BytesIO(files["tiff"]))
    assert image.info["dpi"] == (1000, 1000) and image.width / 1000 * 25.4 == pytest.approx(190, abs=0.05)


def test_a_missing_font_is_reported(monkeypatch):
    from matplotlib.font_manager import fontManager

    monkeypatch.setattr(fontManager, "ttflist", [font for font in fontManager.ttflist if "STIX" in font.name])
    with pytest.warns(UserWarning, match="Arial is not installed"):
        ec.plot.use_style("plos")


def test_the_saved_data_are_the_plotted_curves(tmp_path):
    ec.plot.save(ec.plot.lines({"=1+1": ([0, 1], [2.5, -3])}, "x", "y"), tmp_path / "f", ["png"])
    assert (tmp_path / "f.csv").read_text() == "panel,series,x,y\n1,'=1+1,0,2.5\n1,'=1+1,1,-3\n"


def test_contours_hold_r0():
    figure = ec.plot.r0_contours(ec.next_generation(MODEL), {"beta": (0.0001, 0.001), "gamma": (0.1, 0.5)})
    assert all(r0 == pytest.approx(1000 * beta / (gamma + 0.01)) for beta, gamma, r0 in figure.data[1:])


def test_tables(tmp_path):
    table = grid(["50% of", sp.Symbol("beta_1")], [("@cmd | a_b", 1 / 3), ("x", None)])
    csv, tex, markdown = (path.read_text() for path in save_table(table, tmp_path / "t"))
    assert csv == "50% of,beta_1\n'@cmd | a_b,0.333333\nx,\n"
    assert r"50\% of & $\beta_{1}$" in tex and r"\toprule" in tex and r"a\_b" in tex
    assert r"| @cmd \| a\_b | 0.333333 |" in markdown


def test_a_diagram_has_the_arrows_of_the_equations():
    arrows = {(str(a), str(b), rate) for a, b, rate in ec.plot.diagram(MODEL).data[1:]}
    assert arrows == {
        ("None", "S", "Lambda"),
        ("S", "I", "beta*I"),
        ("I", "R", "gamma"),
        *((s, "None", "mu") for s in "SIR"),
    }


@pytest.mark.parametrize("style", styles.STYLES)
@pytest.mark.parametrize("name", ["ashezua2024_recruitment", "akinwande2024_appraisal"])
def test_nothing_overlaps_in_the_largest_diagrams(name, style):
    figures.use_style(styles.STYLES[style])
    model = max(
        (model for _, model in Notebook(ROOT / "notebooks" / f"{name}.ipynb").models()), key=lambda m: len(m.states)
    )
    figure = ec.plot.diagram(model)
    with figures.styled():
        FigureCanvasAgg(figure).draw()
        (axes,) = figure.axes
        texts = [text.get_window_extent().padded(-1) for text in axes.texts]
    boxes = [patch.get_window_extent().padded(-1) for patch in axes.patches if isinstance(patch, FancyBboxPatch)]
    points = np.vstack([axes.transData.transform(line.get_xydata()) for line in axes.lines])
    assert len(boxes) >= 9 and all(text.count_overlaps(texts) == 1 for text in texts)
    assert all(area.count_contains(points) == 0 for area in (*texts, *boxes))
    assert all(figure.bbox.count_contains(text.corners()) == 4 for text in texts)


def test_a_power_of_ten_beside_the_ticks_is_typeset_and_follows_new_limits():
    figure = ec.plot.lines({"": ([0, 1], [0, 4e7])}, "time", "people")

    def printed():
        return "".join(PdfReader(io.BytesIO(figures.figure_bytes(figure, "pdf"))).pages[0].extract_text().split())

    assert "×107" in printed()
    figure.axes[0].set_ylim(0, 400)
    assert "400" in printed() and "×" not in printed()
    figure.axes[0].set_ylim(0, 4e8)
    assert "×108" in printed()
