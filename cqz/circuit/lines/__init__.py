"""Transmission lines, alone or side by side."""

from cqz.circuit.lines.coupled import CoupledLines, lines_in
from cqz.circuit.lines.line import Line

__all__ = ["CoupledLines", "Line", "lines_in"]
