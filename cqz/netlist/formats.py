"""Telling the formats apart, and handing a file to its reader."""

from cqz.netlist.description import Description
from cqz.netlist.document import read_document
from cqz.netlist.native import read_native
from cqz.netlist.problems import Problems
from cqz.netlist.shapes import Reading
from cqz.netlist.text import Text

FORMATS = ("cqz", "scqubits", "spice", "josim", "wrspice", "q3d", "palace", "csv")
_YAML_SUFFIXES = (".yaml", ".yml")
_SPICE_SUFFIXES = (".cir", ".sp", ".spi", ".spice", ".net", ".ckt")
NETLIST_SUFFIXES = _YAML_SUFFIXES + _SPICE_SUFFIXES


def describe(
    text: Text, format: str | None, resistors: str | None, problems: Problems
) -> Description:
    return read_native(read_document(text, problems), Reading(text, problems))
