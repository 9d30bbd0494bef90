"""One small file of each format, and ways to save it. FILES gives each with its two ends."""

import gzip
import io
import unicodedata

import openpyxl

import mmlp

TABLE = """\
source,target,time_ms,capacity
Zürich,NA,1.5,2
NA,007,2,1
Zürich,NA,1200.25,2
Zürich,007,9,1
"""
TABLE_EDGES = (
    mmlp.Edge("Zürich", "NA", mmlp.Discrete([1.5, 1200.25]), 2),
    mmlp.Edge("NA", "007", mmlp.Discrete([2])),
    mmlp.Edge("Zürich", "007", mmlp.Discrete([9])),
)
JSON = """\
{"directed": true, "graph": {"source": "Zürich", "sink": "007"},
 "nodes": [{"id": "007"}, {"id": "Zürich"}, {"id": "NA"}],
 "edges": [{"source": "NA", "target": "007", "values": [1, 2], "probs": [0.25, 0.75]},
           {"source": "Zürich", "target": "NA", "samples": [3, 3, 4], "capacity": 2},
           {"source": "Zürich", "target": "007", "law": {"name": "gamma", "shape": 2, "scale": 3}},
           {"source": "NA", "target": "007", "time": 0}]}
"""
GML = """\
# Repeated labels, undeclared parallel edges, a self-loop, a node without coordinates.
graph [
  node [ id 0 label "Zürich" Latitude 0 Longitude 0 ]
  node [ id 1 label "None" Latitude 0 Longitude 1 ]
  node [ id 2 label "None" ]
  node [ id 3 label "007" Latitude 1.0 Longitude 1.0 ]
  edge [ source 0 target 1 cost 5 note "A &amp; [B]" ]
  edge [ source 0 target 1 cost 6 ]
  edge [ source 1 target 1 cost 7 ]
  edge [ source 1 target 2 cost 8 ]
  edge [ source 2 target 3 cost 9 ]
]
"""
GRAPHML = """\
<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="d0" for="node" attr.name="label"/>
  <key id="d1" for="edge" attr.name="delay_ms"><default>4.5</default></key>
  <key id="d2" for="edge" attr.name="capacity"><default>2</default></key>
  <graph edgedefault="directed">
    <node id="a"><data key="d0">Zürich</data></node>
    <node id="b"><data key="d0">007</data></node>
    <edge source="a" target="b"/>
    <edge source="a" target="b" directed="false">
      <data key="d1">0</data><data key="d2">1</data></edge>
  </graph>
</graphml>
"""
TNTP = """\
<NUMBER OF ZONES> 3
<FIRST THRU NODE> 4\t
<NUMBER OF LINKS> 4
<ORIGINAL HEADER>~ Init ; Term
<END OF METADATA>

~ init term capacity length time b power speed toll type ;
\t1\t2\t9000\t1\t0\t0.15\t4\t0\t0\t1\t;
\t2\t3\t9000\t1\t1\t0.15\t4\t0\t0\t1\t;
\t1\t4\t3600.5\t1\t0\t0.15\t4\t0\t0\t1\t;
\t4\t3\t100\t1\t10\t0.15\t4\t0\t0\t1;
"""
ENDS = ("Zürich", "007")
FILES = {
    "a.csv": (TABLE, ENDS),
    "a.json": (JSON, ENDS),
    "a.gml": (GML, ENDS),
    "a.graphml": (GRAPHML, ENDS),
    "a.tntp": (TNTP, (1, 3)),
}

SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be, no mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: text.encode("cp1252"),
    "accents apart": lambda text: unicodedata.normalize("NFD", text).encode(),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "fenced": lambda text: f"```text\n{text}\n```\n".encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def workbook(*sheets):
    """Return an xlsx file with an empty first sheet, and one more for each list of rows."""
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def means(network):
    return [law.mean() for law in network.laws()]
