"""Names in other scripts are drawn in a font that has them, if the machine has one."""

import io

import matplotlib as mpl
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

import mmlp
import mmlp.plotting
from mmlp._drawing import fonts

# Two letters of Mende Kikakui, of which only the first is in the font that is made here.
LETTER = "\U0001e800"
OTHER_LETTER = "\U0001e801"


def save_font(file):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((400, 700))
    pen.lineTo((800, 0))
    pen.closePath()
    builder = FontBuilder(1000)
    builder.setupGlyphOrder([".notdef", "letter"])
    builder.setupCharacterMap({ord(LETTER): "letter"})
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "letter": pen.glyph()})
    builder.setupHorizontalMetrics({".notdef": (800, 0), "letter": (800, 0)})
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Triangle", "styleName": "Regular", "psName": "Triangle"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(file)


@pytest.fixture
def machine_with_font(tmp_path, monkeypatch):
    """Give the machine one font, of which matplotlib has not heard, and one damaged file."""
    save_font(tmp_path / "triangle.ttf")
    (tmp_path / "damaged.ttf").write_text("no font")
    monkeypatch.setattr(fonts, "_font_files", lambda: sorted(map(str, tmp_path.glob("*.ttf"))))
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])
    yield
    fonts._family_with.cache_clear()


def draw(name):
    """Return the SVG of a route through a node with this name, as the glyphs' ids name fonts."""
    law = mmlp.Discrete([1, 2])
    network = mmlp.Network([mmlp.Edge(name, "b", law)], source=name, sink="b")
    buffer = io.StringIO()
    with mmlp.plotting.style():
        mmlp.plotting.plot_routes(network, [(0,)]).savefig(buffer, format="svg")
        assert mpl.rcParams["pdf.fonttype"] == (3 if LETTER in name else 42)
    return buffer.getvalue()


def test_a_name_is_drawn_in_the_font_that_has_it(machine_with_font, caplog):
    families = list(mpl.rcParams["font.family"])
    svg = draw(LETTER + OTHER_LETTER)
    assert svg.count('href="#Triangle') == 2  # In the title, and beside the node.
    assert mpl.rcParams["font.family"] == families
    assert not caplog.records


def test_latin_names_need_no_search(monkeypatch):
    monkeypatch.delattr(fonts, "_family_with")
    assert "DejaVuSans" in draw("Zürich")
