"""From text to a circuit: cqz's own netlists, and the files of other tools."""

from cqz.netlist.formats import FORMATS, NETLIST_SUFFIXES
from cqz.netlist.netlist import Netlist
from cqz.netlist.reading import (
    load,
    loads,
    parse_frequency,
    parse_netlist,
    parse_quantity,
    read_netlist,
)
from cqz.netlist.units import Quantity

__all__ = [
    "FORMATS",
    "NETLIST_SUFFIXES",
    "Netlist",
    "Quantity",
    "load",
    "loads",
    "parse_frequency",
    "parse_netlist",
    "parse_quantity",
    "read_netlist",
]
