"""From text to a circuit: cqz's own netlists, and the files of other tools."""

from cqz.circuit.units import Quantity
from cqz.netlist.decoding import source_name
from cqz.netlist.formats import FORMATS, NETLIST_SUFFIXES
from cqz.netlist.loading import (
    parse_frequency,
    parse_netlist,
    parse_quantity,
    read_matrix,
    read_netlist,
)
from cqz.netlist.native.expect import parse_share
from cqz.netlist.native.writer import to_yaml
from cqz.netlist.netlist import Netlist

__all__ = [
    "FORMATS",
    "NETLIST_SUFFIXES",
    "Netlist",
    "Quantity",
    "parse_frequency",
    "parse_netlist",
    "parse_quantity",
    "parse_share",
    "read_matrix",
    "read_netlist",
    "source_name",
    "to_yaml",
]
