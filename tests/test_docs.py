"""The examples in the README and the docs are run, page by page, in an empty folder.

A block that starts with a comment `# name.yaml`, or follows a line `<!-- file: name -->`, is saved
under that name. In a `console` block each `$` line is run, and must exit with 0 or as its comment
`# exit N` says; each line below it must occur in its output, with `...` for anything. A `pycon`
block is a doctest.
"""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import cqz

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run_commands(block):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for step in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
        command, *shown = step.splitlines()
        status = re.search(r"# exit (\d+)$", command)
        done = subprocess.run(
            ["bash", "-c", command],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            env={**os.environ, "PATH": path},
        )
        assert done.returncode == (int(status[1]) if status else 0), f"{command}\n{done.stdout}"
        for line in shown:
            parts = (re.escape(" ".join(part.split())) for part in line.split("..."))
            found = re.search(".*".join(parts), " ".join(done.stdout.split()))
            assert found, f"{command}\nlacks: {line}\n{done.stdout}"


def has_examples(page):
    return any(
        kind in ("console", "pycon") for _, kind, _ in BLOCK.findall(page.read_text("utf-8"))
    )


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, netlists = {}, []
    for saved, kind, block in BLOCK.findall(page.read_text("utf-8")):
        titled = re.match(r"# (\S+\.yaml)\n", block) if kind == "yaml" else None
        if saved or titled:
            Path(saved or titled[1]).write_text(block, "utf-8")
            netlists += [titled[1]] if titled else []
        elif kind == "console":
            run_commands(block)
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
            assert not runner.run(test, clear_globs=False).failed
            names = test.globs
    assert all(cqz.load(netlist).elements for netlist in netlists)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert page == PAGES[0] or f"docs/{page.name}" in PAGES[0].read_text("utf-8")
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
