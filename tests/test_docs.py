"""Every page's examples run in order, and print what the page shows.

- A block with a file name after its language is saved as that file.
- A ``python`` block is run. The blocks of a page share their variables.
- A ``text`` block directly after a ``python`` or ``sh`` block is that block's output. ``...``
  stands for any text, and all whitespace is alike. It may leave out standard error, as a whole.
- An ``sh`` block is run in full if it has an output, or is in a tutorial. In any other, sweeps get
  a dry run, and commands that are not ours are passed over.

Sweeps run in this process without Ray, unless they name ``$CLUSTER``: that is a Ray on loopback.
``make docs`` checks the links.
"""

import contextlib
import doctest
import io
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest
from markdown_it import MarkdownIt

import mmlp.__main__
import sweeps.grid
import sweeps.report
from tests.sweeps.support import ROOT, free_port, on_loopback, started

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
MODULE_OF_SCRIPT = {"mmlp": "mmlp", "mmlp-sweep": "sweeps.grid", "mmlp-report": "sweeps.report"}
MAIN_OF_MODULE = {
    "mmlp": mmlp.__main__.main,
    "sweeps.grid": sweeps.grid.main,
    "sweeps.report": sweeps.report.main,
}


class Block(NamedTuple):
    """A fenced block, with the output that the page shows for it, if any."""

    line: int
    language: str
    file: str
    code: str
    output: str | None


def blocks_of(text):
    tokens = MarkdownIt().parse(text)
    for token, following in zip(tokens, [*tokens[1:], None], strict=True):
        if token.type == "fence":
            language, _, file = token.info.partition(" ")
            has_output = following is not None and following.info == "text"
            output = following.content if has_output else None
            yield Block(token.map[0] + 1, language, file, token.content, output)


def commands_of(block):
    """Return the words of each command, with our scripts spelled as ``python -m MODULE``."""
    commands = []
    for line in block.code.replace("\\\n", "").splitlines():
        program, _, rest = line.strip().partition(" ")
        if program in MODULE_OF_SCRIPT:
            words = shlex.split(rest, comments=True)
            commands.append(["python", "-m", MODULE_OF_SCRIPT[program], *words])
        elif program in ("python", "head"):
            commands.append(shlex.split(line, comments=True))
        elif program and not program.startswith("#"):
            commands.append([program])  # It is never run, and its quotes may span lines.
    return commands


@contextlib.contextmanager
def cluster_on_loopback():
    """Start a head and one worker node, and yield the head's address."""
    with (
        tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as temp,
        started(
            ROOT / "tests/sweeps/running/head_node.py",
            free_port(),
            stdin=subprocess.PIPE,
            stderr=None,
            env=on_loopback(RAY_TMPDIR=temp, PYTHONPATH=str(ROOT)),
        ) as head,
    ):
        address = head.stdout.readline().strip()
        print("add", file=head.stdin, flush=True)
        assert head.stdout.readline() == "done\n"
        yield address


def run_process(words):
    """Run a command in a process of its own, pass on what it prints, and return its status."""
    program = sys.executable if words[0] == "python" else words[0]
    environment = on_loopback(PYTHONPATH=str(ROOT))
    process = subprocess.run([program, *words[1:]], env=environment, capture_output=True, text=True)
    sys.stderr.write(process.stderr)
    sys.stdout.write(process.stdout)
    return process.returncode


def run_command(words, in_full):
    """Run a command as the module's docstring says, and return its exit status."""
    if words[:2] == ["python", "-m"] and words[2] in MAIN_OF_MODULE:
        module, *arguments = words[2:]
        if module == "sweeps.grid" and not in_full:
            arguments.append("--dry-run")
        if "--dry-run" not in arguments:
            assert not any("://" in word for word in arguments), "a test must stay on this machine"
            if "$CLUSTER" in arguments:
                with cluster_on_loopback() as address:
                    return run_process([address if word == "$CLUSTER" else word for word in words])
        return MAIN_OF_MODULE[module](arguments)
    if not in_full:
        return 0
    is_example = words[0] == "python" and words[1].startswith("examples/")
    assert is_example or words[0] == "head", f"cannot run {shlex.join(words)}"
    return run_process(words)


class CopyingStream(io.StringIO):
    """A stream that keeps its text, and also writes it to another."""

    def __init__(self, copy):
        super().__init__()
        self.copy = copy

    def write(self, text):
        self.copy.write(text)
        return super().write(text)


def matches(shown, printed):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.OutputChecker().check_output(shown, printed, flags)


def check_block(block, page, variables):
    where = f"{page.name}, line {block.line}"
    both_streams = io.StringIO()
    standard_output = CopyingStream(both_streams)
    with contextlib.redirect_stdout(standard_output), contextlib.redirect_stderr(both_streams):
        if block.language == "python":
            # The blank lines make a traceback give the line of the page.
            exec(compile("\n" * block.line + block.code, page, "exec"), variables)
        else:
            in_full = block.output is not None or page.name.startswith("tutorial")
            may_fail = "error:" in (block.output or "")
            for words in commands_of(block):
                status = run_command(words, in_full)
                assert status == 0 or may_fail, f"{where} failed:\n{both_streams.getvalue()}"
    if block.output is not None:
        printed = [standard_output.getvalue(), both_streams.getvalue()]
        is_shown = any(matches(block.output, text) for text in printed)
        assert is_shown, f"{where} printed:\n{both_streams.getvalue()}"


@pytest.fixture
def check_page(without_ray, tmp_path, monkeypatch):
    """A function that checks a page, in a folder that holds nothing but ``examples``."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("examples").symlink_to(ROOT / "examples")

    def check(page):
        variables = {"__name__": "example"}
        with without_ray():
            for block in blocks_of(page.read_text("utf-8")):
                if block.file:
                    Path(block.file).write_text(block.code, "utf-8")
                elif block.language in ("python", "sh"):
                    check_block(block, page, variables)

    return check


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_examples_run_and_print_what_the_page_shows(page, check_page):
    check_page(page)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```python\nprint(1, 2)\n```\n\n```text\n1 3\n```", "line 1 printed:\\s+1 2"),
        ("```python\nprint(1, 2)\n```\n```text\n1\n```", "printed"),
        ("```sh\nmmlp-sweep --sizes 3 --dry-run\n```\n\n```text\n... size=4 ...\n```", "printed"),
        ("```sh\nmmlp solve missing.csv\n```", "failed"),
        ("```sh\npython -m sweeps.grid --no-such-flag\n```", "failed"),
        ("```sh\nmake coffee\n```\n\n```text\n...\n```", "cannot run make"),
    ],
)
def test_a_wrong_page_fails(text, complaint, check_page):
    page = Path("wrong.md")
    page.write_text(text)
    with pytest.raises(AssertionError, match=complaint):
        check_page(page)
