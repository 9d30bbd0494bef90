"""``python -m sweeps.report``: from result folders to one page that opens offline."""

import os
import sys
from collections.abc import Sequence

from mmlp.frontend import Parser, one_of, printable, run_command
from sweeps._storage.folder import ResultFolder
from sweeps._storage.reading.scanning import Location, open_folders

__all__ = ["main", "write_report"]

_FIGURE_FORMATS = ("pdf", "svg")
_TABLE_FORMATS = ("csv", "latex")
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
    """Write ``report.html``, one page on a sweep's results that opens offline.

    It says which policy leads and how surely, draws regret and routes, lists all results, and gives
    the commands that reproduce them. An earlier report is replaced.

    Parameters
    ----------
    out : str, path, or list of them
        One or more result folders, each a path or an ``s3://`` URI. Each run counts once.
    figures : sequence of {"pdf", "svg"}, optional
        Formats in which each figure is also saved, under ``report/``.
    tables : sequence of {"csv", "latex"}, optional
        Formats in which each table is also saved, under ``report/``. LaTeX needs ``booktabs``.
    include_unproven : bool, default False
        Whether to average in the runs whose optimum has no proof. If no run has a proof, they are
        averaged in anyway. The page says when they are.
    to : str or path, optional
        The folder or URI to write into, by default the first of ``out``.

    Returns
    -------
    str
        The path or URI of the page.

    Raises
    ------
    mmlp.InputError
        If a folder holds no results, or a format is unknown.
    sweeps.StorageError
        If the results cannot be read, or the report cannot be written.

    Examples
    --------
    >>> from sweeps.report import write_report
    >>> write_report("results/paper", figures=["pdf"], tables=["csv"])  # doctest: +SKIP
    'results/paper/report.html'
    """
    # These import matplotlib, which is slow, and which ``--help`` does not need.
    from sweeps._report.content import ReportContent
    from sweeps._report.page import PAGE, build_files

    figure_formats = _checked_formats("figure format", figures, _FIGURE_FORMATS)
    table_formats = _checked_formats("table format", tables, _TABLE_FORMATS)
    folder = open_folders(out)[0] if to is None else ResultFolder(to)
    content = ReportContent(out, include_unproven)
    folder.write(build_files(content, figure_formats, table_formats))
    return folder.path_of(PAGE)


def _checked_formats(what: str, given: Sequence[str], choices: Sequence[str]) -> list[str]:
    """Return the formats as a list. A single string is one format."""
    names = [given] if isinstance(given, str) else given
    return [one_of(what, name, choices) for name in names]


def _parser() -> Parser:
    parser = Parser(
        prog="python -m sweeps.report",
        description="Write DIR/report.html, one page that opens offline.",
        epilog=_EXAMPLES,
    )
    add = parser.add_argument
    add("out", nargs="+", metavar="DIR", help="result folders or URIs; each run counts once")
    add("--to", metavar="DIR", help="where to write the report (default: the first folder)")
    add("--figures", nargs="+", default=(), metavar="KIND", help="also save each figure: pdf, svg")
    add("--tables", nargs="+", default=(), metavar="KIND", help="also save each table: csv, latex")
    add("--include-unproven", action="store_true", help="average in runs with no proven optimum")
    return parser


def _report(arguments: Sequence[str] | None) -> int:
    flags = vars(_parser().parse_args(arguments))
    print(printable(write_report(**flags)))
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command ``python -m sweeps.report``, which prints where it wrote the page.

    Parameters
    ----------
    arguments : sequence of str, optional
        The words after the command's name, by default those of ``sys.argv``.

    Returns
    -------
    int
        The exit status: 0 when done, 2 for bad input or an unusable folder, 130 when interrupted.
    """
    return run_command(_report, arguments)


if __name__ == "__main__":
    sys.exit(main())
