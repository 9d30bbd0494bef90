"""Columns that tell of lost measurements, and what their cells mean.

A status says whether its row was lost. Counts say how many of the probes behind a row were.
"""

import http
import itertools
import re
from collections.abc import Iterable, Sequence

from mmlp._model.errors import InputError
from mmlp._reading.messages import some_of
from mmlp._reading.roles import candidates
from mmlp._reading.roles.candidates import FAILURE_WORDS, SUCCESS_WORDS, status_words
from mmlp._reading.roles.cell_kinds import CellKind, Column
from mmlp._reading.roles.headings import Heading
from mmlp._reading.values.loss_marks import FALSE_CELLS, TRUE_CELLS, LossMarks, fold_cell
from mmlp._reading.values.numbers import UNREADABLE, parse_numbers

# An HTTP code may stand in its status line. curl writes 000 if it got no answer.
_HTTP_LINE = r"(http(/[\d.]+)? ?)?({})( [a-z][a-z' -]*)?"
_DELIVERED = re.compile(
    r"ok|success(ful)?|succeeded|up|good|reply|received|alive|done|noerror|"
    + _HTTP_LINE.format(r"[23]\d\d")
)
_FAILED_REQUEST = re.compile(_HTTP_LINE.format(r"[45]\d\d|000"))
# nginx adds 499 to the standard codes, and Cloudflare those from 520.
_HTTP_CODES = frozenset(map(str, [*map(int, http.HTTPStatus), 499, *range(520, 531), 0, "000"]))

# A name that ends in one of these, such as "upstream_status" or "zip_code", is judged by its cells.
_POSSIBLE_ENDINGS = frozenset("status code result outcome response resp reply rcode".split())
# In these columns, any number but 0 is a failure.
_ERROR_NUMBER_NAMES = frozenset(
    "exitcode exitstatus exit returncode retcode rc errno errorcode errcode".split()
)

_COUNT_FILLERS = frozenset(
    """packet packets pkt pkts ping pings probe probes request requests datagrams icmp echo n no nr
    num number count cnt total samples stats""".split()
)
_SHARE_WORDS = frozenset("pct percent percentage rate ratio fraction frac".split())
_SENT_WORDS = frozenset(
    "sent nsent snt transmit transmitted xmt tx attempts attempted tries".split()
)
_LOST_WORDS = frozenset(
    "lost nlost losses dropped drop drops failed failures timeouts timedout errors missed".split()
)
_RECEIVED_WORDS = SUCCESS_WORDS | frozenset(
    "receive rcvd rcv recv nrecv rx replies responses successes".split()
)
# With only 0 and 1 in them, these speak of the whole row.
_FLAG_NAMES = frozenset("success successful succeeded ok reachable alive".split())
# So many rising steps show that a column is no count. A vague name such as "n" needs fewer.
_RUNNING_STEPS = {"sent": 8, "total": 2}


def status_candidates(columns: Sequence[Column]) -> list[Column]:
    """Return the columns that may say whether a row was lost."""
    return [
        column
        for column in columns
        if candidates.may_be_status(column.heading)
        or column.heading.joined in _ERROR_NUMBER_NAMES
        or _holds_statuses(column)
    ]


def are_http_codes(cells: Iterable[str]) -> bool:
    """Tell whether cells are HTTP codes. Area codes and sizes seldom include 200 and no others."""
    codes = {fold_cell(cell) for cell in cells if cell}
    return "200" in codes and codes <= _HTTP_CODES


def _holds_statuses(column: Column) -> bool:
    """Judge a column whose name only hints at a status. A vaguer hint needs every cell known."""
    words = column.heading.words
    says_status = "status" in words or "rcode" in words
    if not says_status and not _POSSIBLE_ENDINGS.intersection(words[-1:]):
        return False
    cells = {fold_cell(cell) for cell in column.sample.cells if cell}
    if all(cell.isdigit() for cell in cells):
        return are_http_codes(cells)
    lost, delivered = _sort_by_wording(cells, LossMarks())
    return bool(delivered - TRUE_CELLS) and (says_status or cells == lost | delivered)


def lost_cells(cells: set[str], column: Column, marks: LossMarks) -> set[str] | None:
    """Return those of a status column's distinct, folded cells that mean a loss.

    The result is None if the column says nothing about losses.
    """
    words = status_words(column.heading)
    values = parse_numbers([cell.removesuffix("%") for cell in cells]).values
    number_of = dict(zip(cells, values, strict=True))
    are_numbers = UNREADABLE not in values
    are_booleans = cells <= TRUE_CELLS | FALSE_CELLS

    if are_http_codes(cells) and not words & (SUCCESS_WORDS | FAILURE_WORDS - {"error"}):
        return _sort_by_wording(cells, marks)[0] | (cells & {"0"})
    if column.heading.joined in _ERROR_NUMBER_NAMES and are_numbers:
        return {cell for cell in cells if abs(number_of[cell]) > 0}
    if words & SUCCESS_WORDS and (are_numbers or are_booleans):
        return {cell for cell in cells if cell in FALSE_CELLS or number_of[cell] == 0}
    if words & FAILURE_WORDS and are_booleans and "loss" not in words:
        return cells & TRUE_CELLS
    if words & FAILURE_WORDS and are_numbers:
        # These are counts or percentages. Only a loss of 100% means that the row has no time.
        total_losses = {cell for cell in cells if number_of[cell] == 100}
        return total_losses if total_losses and "loss" in words else None
    if words == {"error"}:  # Any message is a failure.
        messages = {cell for cell in cells - FALSE_CELLS if number_of[cell] == UNREADABLE}
        return {message for message in messages if not _DELIVERED.fullmatch(message)}
    return _lost_cells_by_wording(cells, marks, column.name)


def _sort_by_wording(cells: set[str], marks: LossMarks) -> tuple[set[str], set[str]]:
    """Return the cells that mean a loss, and those that mean a delivery. 0 and 1 are neither."""
    lost = {cell for cell in cells if marks.matches(cell) or _FAILED_REQUEST.fullmatch(cell)}
    lost |= cells & (FALSE_CELLS - {"0"})
    delivered = {cell for cell in cells if _DELIVERED.fullmatch(cell)}
    delivered |= cells & (TRUE_CELLS - {"1"})
    return lost, delivered


def _lost_cells_by_wording(cells: set[str], marks: LossMarks, name: str) -> set[str] | None:
    """Judge a column such as ``status``, whose name does not say which value is the good one.

    Once one of the user's marks appears, unknown cells count as delivered. If no cell is known,
    the column is about something else, and the result is None.
    """
    lost, delivered = _sort_by_wording(cells, marks)
    unknown = cells - lost - delivered
    if not unknown or cells & marks.given:
        return lost
    if unknown == cells and cells != {"0", "1"}:
        return None
    raise InputError(
        f"{name!r} holds {some_of(sorted(unknown))}, and it is not known which mean a lost "
        "measurement; name those with --lost (lost= in Python), or give --status-column none"
    )


def count_role(column: Column) -> str | None:
    """Return what a column counts: "sent", "lost", "received", or a "loss" that may be a share.

    A name such as ``probes`` or ``count``, which does not say what became of them, gives "total".
    """
    heading = column.heading
    words = set(heading.words) - _COUNT_FILLERS - {"of"}
    if "loss" in words or (words & _LOST_WORDS and words & _SHARE_WORDS):
        is_named = words <= _LOST_WORDS | _SHARE_WORDS | {"loss"}
        return "loss" if is_named and column.sample.kind is CellKind.NUMBERS else None
    role = _role_by_words(words, heading)
    if role is None or not column.sample.are_whole_numbers:
        return None
    if heading.joined in _FLAG_NAMES and set(column.sample.numbers) <= {0, 1}:
        return None
    return None if role in _RUNNING_STEPS and _runs_on(column, _RUNNING_STEPS[role]) else role


def _runs_on(column: Column, least_steps: int) -> bool:
    """Tell whether a column numbers the probes or times them: it rises, or mostly goes up by 1."""
    numbers = column.sample.numbers
    steps = [after - before for before, after in itertools.pairwise(numbers) if after != before]
    return len(steps) >= least_steps and (min(steps) > 0 or 3 * steps.count(1) > 2 * len(steps))


def _role_by_words(words: set[str], heading: Heading) -> str | None:
    if heading.joined in ("", "tx", "rx", "total", "packet", "ping", "probe", "request"):
        return None  # These are as often bytes, times or ids.
    if not words:
        is_id = heading.words[-1] in ("no", "nr", "num", "number")
        return None if is_id else "total"
    by_role = {"sent": _SENT_WORDS, "lost": _LOST_WORDS, "received": _RECEIVED_WORDS}
    return next((role for role, known in by_role.items() if words <= known), None)


def count_candidates(columns: Sequence[Column]) -> dict[str, list[Column]]:
    """Return two roles that together give each row's sent and lost probes, or none.

    The roles are those of ``count_role``, but for "total". Each comes with its candidates.
    """
    found: dict[str | None, list[Column]] = {}
    for column in columns:
        found.setdefault(count_role(column), []).append(column)
    for whole in ("sent", "total"):
        for part in ("lost", "received", "loss"):
            if whole not in found or part not in found:
                continue
            if part == "received" and not _is_part_of(found[part][0], found[whole][0]):
                continue
            if len(found[part]) > 1 and "received" in found and part == "lost":
                continue  # There are several kinds of loss, and the received probes sum them up.
            return {"sent": found[whole], part: found[part]}
        if "received" in found and "lost" in found:
            return {"received": found["received"], "lost": found["lost"]}
    return {}


def _is_part_of(received: Column, sent: Column) -> bool:
    """Tell counts from moments, at which a probe is received after it is sent.

    Duplicates may make a few rows receive more than they sent.
    """
    pairs = list(zip(received.sample.values, sent.sample.values, strict=True))
    return 2 * sum(1 for part, whole in pairs if part > whole) < len(pairs)


def loss_scales(column: Column) -> list[float | None]:
    """Return what the numbers of a "loss" may be out of: 100, 1, or None if they count probes."""
    words = set(column.heading.words)
    if words & {"pct", "percent", "percentage"} or any("%" in cell for cell in column.sample.cells):
        return [100]
    if words & {"count", "cnt"}:
        return [None]
    if words & {"fraction", "frac"}:
        return [1]
    return [100, 1] if words & _SHARE_WORDS else [None, 100, 1]
