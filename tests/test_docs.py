"""Runs the examples in the README and the manual, and follows their links.

A page's ```python and ```sh blocks run in order, in a scratch folder that holds a copy of
examples/. The Python blocks share one namespace, and each shell block has its own bash. On the line
before a block, `<!-- not run -->` leaves it out, and `<!-- needs MODULE -->` leaves it out where
that module is not installed. After `<!-- second terminal -->`, a command is left running once it
prints "ready". The operator answers every request with Enter.
"""

import contextlib
import importlib.util
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import sysconfig
import textwrap
from dataclasses import dataclass
from inspect import ismodule
from pathlib import Path

import pytest

import meap
from meap._cli import cli

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(
    r"^(?: *<!-- (?P<mark>[^\n]*) -->\n+)? *```(?P<language>\S*)\n(?P<code>.*?)^ *```$", re.M | re.S
)

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@dataclass
class Block:
    language: str
    code: str
    line: int
    mark: str

    @property
    def runs(self):
        if self.mark.startswith("needs "):
            return importlib.util.find_spec(self.mark.removeprefix("needs ")) is not None
        return self.language in ("python", "sh") and self.mark != "not run"


def blocks(page):
    text = page.read_text(encoding="utf-8")
    return [
        Block(
            found["language"],
            textwrap.dedent(found["code"]),
            text.count("\n", 0, found.start("code")),
            found["mark"] or "",
        )
        for found in FENCE.finditer(text)
    ]


def statement(page, block):
    """Python that runs the block. Blank lines in front make errors point at the page's own line."""
    code = "\n" * block.line + block.code
    if block.language == "python":
        return f"exec(compile({code!r}, {str(page)!r}, 'exec'), namespace)"
    if block.mark == "second terminal":
        server = f"Popen({shlex.split(code)!r}, stdout=PIPE, text=True)"
        return f"assert (server := {server}).stdout.readline() == 'ready\\n'"
    return f"run({['bash', '-euo', 'pipefail', '-c', code, page.name]!r}).returncode and exit(1)"


def run_examples(page, folder):
    """The exit code and the output of a page's examples."""
    steps = [f"    {statement(page, block)}" for block in blocks(page) if block.runs]
    script, log = folder / "run_page.py", folder / "run_page.log"
    opening = ["from subprocess import PIPE, Popen, run", "if __name__ == '__main__':"]
    opening += ["    namespace = {'__name__': '__main__'}"]
    script.write_text("\n".join(opening + steps), encoding="utf-8")
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    with (
        log.open("wb") as output,
        subprocess.Popen(["yes", ""], stdout=subprocess.PIPE) as operator,
    ):
        process = subprocess.Popen(
            [sys.executable, script],
            cwd=folder,
            env=os.environ | {"PATH": path, "MPLBACKEND": "Agg", "BROWSER": "true"},
            stdin=operator.stdout,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        try:
            process.wait(timeout=900)
        finally:
            # An example may leave a simulated bench serving in the background.
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
    return process.returncode, log.read_text(encoding="utf-8", errors="replace")


needs_bash = pytest.mark.skipif(os.name != "posix" or not shutil.which("bash"), reason="needs bash")


@needs_bash
@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(b.runs for b in blocks(page))], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path):
    if (ROOT / "examples").is_dir():
        shutil.copytree(ROOT / "examples", tmp_path / "examples")
    code, output = run_examples(page, tmp_path)
    assert code == 0, output[-5000:]


@needs_bash
@pytest.mark.parametrize("broken", ["```python\nx.missing\n```", "```sh\nfalse | cat\ntrue\n```"])
def test_a_broken_example_is_noticed_unless_marked(broken, tmp_path):
    page, sound = tmp_path / "page.md", "```python\nx = 6\n```\n\n```python\nprint(7 * x)\n```\n"
    page.write_text(f"{sound}\n{broken}\n")
    assert run_examples(page, tmp_path)[0] == 1
    page.write_text(f"{sound}\n<!-- not run -->\n{broken}\n")
    assert run_examples(page, tmp_path) == (0, "42\n")


@every_page
def test_examples_that_are_not_run_still_parse(page):
    for block in blocks(page):
        assert block.language not in ("py", "bash", "shell"), "only python and sh blocks are run"
        if block.language == "python":
            compile("\n" * block.line + block.code, str(page), "exec")


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ +(.*)$", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@every_page
def test_links_lead_somewhere(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    for name, anchor in re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), f"{page.name} links to {name}"
        assert not anchor or anchor in anchors(target), f"{page.name} links to {name}#{anchor}"


def test_the_reference_names_the_whole_public_surface():
    text = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    exported = [getattr(meap, name) for name in meap.__all__]
    names = [name for module in filter(ismodule, exported) for name in module.__all__]
    for name in {*meap.__all__, *names} - {"__version__"}:
        assert re.search(rf"`(meap\.)?{name}\b", text), name
    for command in cli.list_commands(None):
        assert f"`meap {command} " in text
