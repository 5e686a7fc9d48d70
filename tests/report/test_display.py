"""Results in Python: short, escaped, and the same as the commands'."""

import json
from xml.etree import ElementTree

import pytest

import cqz
from tests.cli.running import objects, write

NAME = "J<b>&$x$"
CHIP = f"""
name: "<script>alert(1)</script>"
elements:
  - {{name: "{NAME}", type: junction, nodes: [q, 0], EJ: 15GHz, C: 80fF}}
  - Ck q out 0.2fF
  - R1 out 0 50
"""
CALLS = {
    "analyze": cqz.analyze,
    "spectrum": cqz.spectrum,
    "quantities": cqz.quantities,
    "coherence": cqz.coherence,
    "hamiltonian": cqz.hamiltonian,
    "sensitivity": cqz.sensitivity,
    "two-tier": lambda chip: cqz.hamiltonian(chip, "two-tier"),
    "response": lambda chip: cqz.response(chip, "4GHz:6GHz:500"),
    "fit": lambda chip: cqz.fit(chip, f"{NAME}.EJ", {"f01(0)": 5e9}),
    "sweep": lambda chip: cqz.sweep(chip, "Ck=0.1fF:0.3fF:40", [f"frequency({NAME})"]),
    "williamson": lambda _: cqz.williamson([[2, 0], [0, 1]]),
}


@pytest.mark.parametrize("call", CALLS)
def test_every_result_is_short_escaped_and_can_be_plotted(call, tmp_path):
    result = CALLS[call](cqz.loads(CHIP))
    assert len(repr(result).splitlines()) < 30
    assert set(repr(result).splitlines()) - {"..."} <= set(str(result).splitlines())
    page = ElementTree.fromstring(result._repr_html_())
    assert {each.tag for each in page.iter()} <= {"div", "pre", "table", "tr", "th", "td"}
    assert call in ("response", "williamson") or NAME in "".join(page.itertext())
    figure = result.plot(tmp_path / "plot.svg")
    assert figure._repr_png_().startswith(b"\x89PNG")
    ElementTree.parse(tmp_path / "plot.svg")


@pytest.mark.parametrize("call", list(CALLS)[:6])
def test_the_dictionary_is_the_json_of_the_command(call, tmp_path):
    path = write(tmp_path / "chip.yaml", CHIP)
    found = CALLS[call](path).to_dict()
    assert found == objects(call, path)[0] == json.loads(json.dumps(found))


def test_a_table_becomes_a_table_in_a_notebook():
    page = ElementTree.fromstring(cqz.quantities(cqz.loads(CHIP), ["f01(0)"])._repr_html_())
    assert [each.text for each in page.iter("th")][:3] == ["quantity", "value", "error"]


def test_a_script_gets_a_figure_that_pyplot_can_show():
    from matplotlib import pyplot

    figure = cqz.analyze(cqz.loads(CHIP)).plot(unit="MHz")
    assert pyplot.gcf() is figure
    pyplot.close(figure)
