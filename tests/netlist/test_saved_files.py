"""Every format, as editors and operating systems save it."""

import re

import pytest

from cqz import loads
from cqz.netlist import parse_netlist
from tests.netlist.support import SAMPLES, codes, netlist, refusal

NAMES = sorted(p.name for p in SAMPLES.iterdir() if p.name not in ("models.inc", "hamiltonian.csv"))
VARIANTS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "big-endian UTF-16": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: (text.replace("Ω", "") + "# café\n").encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace("  ", "\t"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "minus signs": lambda text: re.sub(r"-(?=\d)", "\u2212", text),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n \n"),
    "code fence": lambda text: f"```text\n{text}```\n",
}


def elements(data, name):
    return parse_netlist(data, str(SAMPLES / name), resistors="open").build().elements


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("name", NAMES)
def test_a_variant_gives_the_same_circuit(name, variant):
    text = (SAMPLES / name).read_text(encoding="utf-8")
    assert elements(VARIANTS[variant](text), name) == elements(text, name)


@pytest.mark.parametrize("name", NAMES)
def test_the_content_alone_tells_the_format(name):
    data = (SAMPLES / name).read_bytes()
    assert elements(data, "no_suffix") == elements(data, name)


def test_the_micro_sign_of_a_code_page_is_no_guess():
    circuit = loads(netlist("L1 a 0 2µH  # coil by Zoë").encode("cp1252"))
    assert (circuit.elements[0].L, codes(circuit)) == (2e-6, [])


def test_a_guess_at_a_name_is_reported():
    circuit = loads(netlist("L1 entrée 0 1").encode("cp1252"))
    assert (circuit.elements[0].nodes[0], codes(circuit)) == ("entrée", ["guessed-encoding"])
    error = refusal(loads, netlist("G1 a 0 b 0 50Ω").encode("cp1253"))
    assert [each.code for each in error.others] == ["guessed-encoding"]


@pytest.mark.parametrize(
    ("data", "code"),
    [(b"", "empty-circuit"), (b"PK\x03\x04\0\0", "not-text"), (b"\xff\xfea\0b", "not-text")],
)
def test_files_that_hold_no_netlist(data, code):
    assert refusal(loads, data).code == code


def test_unknown_options():
    assert "josim?" in refusal(loads, "C1 a b 1", "jossim").remedy
    assert "short?" in refusal(loads, "C1 a b 1", None, "shorted").remedy
