"""The examples in the README and the docs are run, page by page, in an empty folder."""

import json
import re
from pathlib import Path

import pytest

import cqz
from tests.examples import BLOCK, lines_agree, output_agrees, run_page

ROOT = Path(__file__).parent.parent
INDEX = ROOT / "docs" / "README.md"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def has_examples(page):
    return any(
        kind in ("console", "pycon") for _, kind, _ in BLOCK.findall(page.read_text("utf-8"))
    )


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    netlists = re.findall(r"```yaml\n# (\S+\.yaml)\n", run_page(page))
    assert all(cqz.load(netlist).elements for netlist in netlists)


def test_the_notebook_runs_and_prints_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = json.loads((ROOT / "docs" / "scqubits.ipynb").read_text("utf-8"))["cells"]
    names, compared = {}, 0
    for cell in (each for each in cells if each["cell_type"] == "code"):
        *statements, last = "".join(cell["source"]).splitlines()
        exec("\n".join(statements), names)
        value = eval(last, names)
        (shown,) = (each["data"] for each in cell["outputs"])
        if not any(kind.startswith("image/") for kind in shown):
            assert output_agrees(
                "".join(shown["text/plain"]).splitlines(), repr(value).splitlines()
            )
            compared += 1
    assert compared >= 4


@pytest.mark.parametrize(
    ("shown", "found", "agree"),
    [
        ("J1  5.133662 GHz  297 Hz", "J1 5.13366 GHz 1.1 kHz", True),
        ("J1  5.133662 GHz", "J1  5.133762 GHz", False),
        ("3 oscillators; residual 1e-16", "3 oscillators; residual 4e-15", True),
        ("3 oscillators", "4 oscillators", False),
        ("zz  -2.4 kHz", "zz  -5.4 kHz", False),
        ("1 5.13366 GHz", "1 5.13366 GHz J1:1", False),
    ],
)
def test_only_rounding_is_forgiven(shown, found, agree):
    assert lines_agree(shown, found) == agree


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert page in (PAGES[0], INDEX) or f"({page.name})" in INDEX.read_text("utf-8")
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
