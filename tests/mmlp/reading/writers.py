"""One network in many shapes, as pandas, openpyxl, networkx and services write them.

Each writer takes the links as ``{(source, target): time}``, and returns a file's content or a
DataFrame. Its name in WRITERS ends in the file's suffix.
"""

import io
import json

import networkx as nx
import openpyxl
import pandas as pd

from tests.mmlp.reading.samples import workbook


def frame(links):
    rows = [(*ends, time) for ends, time in links.items()]
    return pd.DataFrame(rows, columns=["source", "target", "rtt_ms"])


def pivot(links, index="source", columns="target", values="rtt_ms", **options):
    return frame(links).pivot_table(index=index, columns=columns, values=values, **options)


def unnamed(links):
    return pivot(links).rename_axis(index=None, columns=None)


def excel(table, **options):
    buffer = io.BytesIO()
    table.to_excel(buffer, **options)
    return buffer.getvalue()


def edited(data, edit):
    """Return a workbook after a function has changed its last sheet."""
    book = openpyxl.load_workbook(io.BytesIO(data))
    edit(book.worksheets[-1])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def inset(links):
    """A matrix away from the corner, with a merged title, the names of its axes and footnotes."""
    table = unnamed(links)
    height, width = table.shape

    def decorate(sheet):
        sheet["B1"] = "Round trips (ms)"
        sheet.merge_cells("B1:E1")
        sheet["D3"] = "To"
        sheet.merge_cells(start_row=3, end_row=3, start_column=4, end_column=3 + width)
        sheet["B5"] = "From"
        sheet.merge_cells(start_row=5, end_row=4 + height, start_column=2, end_column=2)
        sheet.cell(6 + height, 3, "* measured in March")
        sheet.cell(7 + height, 3, "Compiled by the network team")

    return edited(excel(table, startrow=3, startcol=2), decorate)


def statistics(links):
    return frame(links).groupby(["source", "target"]).agg({"rtt_ms": ["mean", "max"]})


def graph(links):
    return nx.DiGraph([(*ends, {"weight": time}) for ends, time in links.items()])


def lines(links, separator=" "):
    return "".join(f"{u}{separator}{v}{separator}{time}\n" for (u, v), time in links.items())


def neighbours(links, value=lambda time: time):
    nested = {}
    for (source, target), time in links.items():
        nested.setdefault(source, {})[target] = value(time)
    return nested


def probes(links):
    return {
        source: [{"dst": target, "rtt": time} for target, time in times.items()]
        for source, times in neighbours(links).items()
    }


def labelled_rows(links):
    nodes = sorted({node for ends in links for node in ends})
    rows = [[links.get((u, v), 0 if u == v else None) for v in nodes] for u in nodes]
    return {"nodes": nodes, "latency_ms": rows, "hops": [[1] * len(nodes)] * len(nodes)}


def with_lists(links):
    table = frame(links)
    return table.assign(rtts_ms=[[time, time] for time in table.pop("rtt_ms")])


def prometheus(links):
    series = [
        {
            "metric": {"__name__": "ping_rtt_seconds", "job": "ping", "instance": u, "target": v},
            "values": [[1760000000, str(time)], [1760000015.5, str(time)]],
        }
        for (u, v), time in links.items()
    ]
    return {"status": "success", "data": {"resultType": "matrix", "result": series}}


def markdown(links):
    rows = "".join(f"| **{u}** | `{v}` | {time} |\n" for (u, v), time in links.items())
    return (
        "# Report\n\n| who | what |\n|---|---|\n| Al | cables |\n\nTimes, from Monday:\n\n"
        f"| from | to | latency (ms) |\n|:--|:-:|--:|\n{rows}\nThat is all, from us.\n"
    )


def markdown_matrix(links):
    header, *rows = unnamed(links).to_csv(sep="|").splitlines()
    rule = "|".join(["---"] * (header.count("|") + 1))
    return "## RTT in ms\n\n" + "".join(f"|{row}|\n" for row in [header, rule, *rows])


WRITERS = {
    "pivot": pivot,
    "pivot of a list": lambda links: pivot(links, values=["rtt_ms"]),
    "pivot with margins": lambda links: pivot(links, margins=True),
    "pivot, transposed": lambda links: pivot(links, "target", "source"),
    "pivot, index reset": lambda links: pivot(links).reset_index(),
    "pivot, unnamed": unnamed,
    "statistics": statistics,
    "lists": with_lists,
    "no names": lambda links: pd.DataFrame(frame(links).to_numpy()),
    "read_excel of an inset": lambda links: pd.read_excel(io.BytesIO(inset(links))),
    "read_csv of a pivot": lambda links: pd.read_csv(io.StringIO(pivot(links).to_csv())),
    "pivot.csv": lambda links: pivot(links).to_csv(),
    "pivot of a list.csv": lambda links: pivot(links, values=["rtt_ms"]).to_csv(),
    "margins.csv": lambda links: pivot(links, margins=True).to_csv(),
    "transposed.csv": lambda links: pivot(links, "target", "source").to_csv(),
    "german.csv": lambda links: unnamed(links).to_csv(sep=";", decimal=","),
    "footnotes.csv": lambda links: (
        f"Latency, by city\n\n{unnamed(links).to_csv()}\n* in March, at noon\nSource: our probes\n"
    ),
    "long with footnotes.csv": lambda links: (
        f"{frame(links).to_csv(index=False)}\n* in March, at noon, by Al, in the rain\n"
    ),
    "statistics.csv": lambda links: statistics(links).to_csv(),
    "lists.csv": lambda links: with_lists(links).to_csv(index=False),
    "printed pivot.txt": lambda links: pivot(links).to_string(),
    "printed matrix.txt": lambda links: unnamed(links).to_string(),
    "counted.txt": lambda links: f"{len(graph(links))} {len(links)}\n{lines(links)}",
    "nodes counted.txt": lambda links: f"{len(graph(links))}\n{lines(links)}",
    "counted.csv": lambda links: f"{len(graph(links))},{len(links)}\n{lines(links, ',')}",
    "commented.txt": lambda links: f"# Our links\n# u v w\n{lines(links)}# the end\n",
    "commented.tsv": lambda links: "#FromNodeId\tToNodeId\tWeight\n" + lines(links, "\t"),
    "percent.txt": lambda links: f"% asym posweighted\n% from to rtt\n{lines(links)}",
    "titled.csv": lambda links: f"Our links\n{lines(links, ',')}",
    "report.md": markdown,
    "matrix.md": markdown_matrix,
    "psql.txt": lambda links: (
        f" src | dst | rtt \n-----+-----+-----\n{lines(links, ' | ')}({len(links)} rows)\n"
    ),
    "pivot.xlsx": lambda links: excel(pivot(links)),
    "pivot of a list.xlsx": lambda links: excel(pivot(links, values=["rtt_ms"])),
    "inset.xlsx": inset,
    "inset table.xlsx": lambda links: excel(frame(links), startrow=4, startcol=3, index=False),
    "inset list.xlsx": lambda links: workbook([[], *([None, *row] for row in frame(links).values)]),
    "merged.xlsx": lambda links: excel(frame(links).set_index(["source", "target"])),
    "statistics.xlsx": lambda links: excel(statistics(links)),
    "pivot.parquet": lambda links: pivot(links).to_parquet(),
    "lists.parquet": lambda links: with_lists(links).to_parquet(),
    "lists.jsonl": lambda links: with_lists(links).to_json(orient="records", lines=True),
    **{
        f"{orient}.json": lambda links, orient=orient: frame(links).to_json(orient=orient)
        for orient in ("columns", "index", "split", "table", "values")
    },
    "split pivot.json": lambda links: pivot(links).to_json(orient="split"),
    "index pivot.json": lambda links: pivot(links).to_json(orient="index"),
    "lists of columns.json": lambda links: json.dumps(frame(links).to_dict("list")),
    "nested.json": lambda links: json.dumps(neighbours(links)),
    "nested lists.json": lambda links: json.dumps(neighbours(links, lambda time: [time, time])),
    "nested fields.json": lambda links: json.dumps(neighbours(links, lambda t: {"avg": t, "n": 9})),
    "dict of dicts.json": lambda links: json.dumps(nx.to_dict_of_dicts(graph(links))),
    "wrapped.json": lambda links: json.dumps({"meta": {"v": 1}, "data": {"ms": neighbours(links)}}),
    "probes by key.json": lambda links: json.dumps(probes(links)),
    "probes.jsonl": lambda links: "\n".join(
        json.dumps({"src": source, "tags": ["x", "y"], "probes": inner})
        for source, inner in probes(links).items()
    ),
    "deep records.json": lambda links: json.dumps(
        {"data": {"rows": frame(links).to_dict("records")}}
    ),
    "src and dst.json": lambda links: json.dumps(
        {
            "nodes": [{"id": node} for node in graph(links)],
            "links": [{"src": u, "dst": v, "rtt": time} for (u, v), time in links.items()],
        }
    ),
    "labelled rows.json": lambda links: json.dumps(labelled_rows(links)),
    "prometheus.json": lambda links: json.dumps(prometheus(links)),
}
