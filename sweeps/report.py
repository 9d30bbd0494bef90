"""``python -m sweeps.report``: from a result folder to one page that opens offline."""

import os
import sys
from collections.abc import Sequence

from mmlp.frontend import Parser, one_of, printable, run_command
from sweeps._storage.folder import Folder
from sweeps._storage.tables import Location, folders_of

__all__ = ["main", "write_report"]

_FIGURES, _TABLES = ("pdf", "svg"), ("csv", "latex")
_EXAMPLES = """examples:
  python -m sweeps.report results/paper
  python -m sweeps.report results/paper --figures pdf --tables csv latex
"""


def write_report(
    out: Location,
    *,
    figures: Sequence[str] = (),
    tables: Sequence[str] = (),
    include_unproven: bool = False,
    to: str | os.PathLike[str] | None = None,
) -> str:
    """Write ``report.html`` into a result folder, and return its path.

    ``out`` may list several folders. The report goes into the first, or into ``to``.
    ``figures`` (pdf, svg) and ``tables`` (csv, latex) are also saved, under ``report/``. Unproven
    runs are included on request, or if there are no others.
    """
    from sweeps._report.content import Content
    from sweeps._report.page import build_files

    figures = [one_of("figure format", kind, _FIGURES) for kind in _listed(figures)]
    tables = [one_of("table format", kind, _TABLES) for kind in _listed(tables)]
    folder = folders_of(out)[0] if to is None else Folder(to)
    folder.write(build_files(Content(out, include_unproven), figures, tables))
    return folder.describe("report.html")


def _listed(kinds: Sequence[str]) -> Sequence[str]:
    return [kinds] if isinstance(kinds, str) else kinds


def _report(arguments: Sequence[str] | None) -> int:
    about = "Write DIR/report.html, one page that opens offline."
    parser = Parser(prog="python -m sweeps.report", description=about, epilog=_EXAMPLES)
    add = parser.add_argument
    add("out", nargs="+", metavar="DIR", help="result folders or URIs; each run counts once")
    add("--to", metavar="DIR", help="where to write the report (default: the first folder)")
    add("--figures", nargs="+", default=(), metavar="KIND", help="also save each figure: pdf, svg")
    add("--tables", nargs="+", default=(), metavar="KIND", help="also save each table: csv, latex")
    add("--include-unproven", action="store_true", help="average in runs with no proven optimum")
    print(printable(write_report(**vars(parser.parse_args(arguments)))))
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    return run_command(_report, arguments)


if __name__ == "__main__":
    sys.exit(main())
