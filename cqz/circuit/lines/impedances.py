"""The impedances and the permittivity that follow from a line's cross-section."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from cqz.circuit.base import Element
from cqz.circuit.constants import SPEED_OF_LIGHT
from cqz.circuit.lines.coupled import CoupledLines
from cqz.circuit.lines.line import Line


class LineConstants(NamedTuple):
    """Of a line, or of one of some coupled lines, in SI units."""

    name: str
    #: Beside other lines, the geometric mean of its impedances with those open and grounded.
    Z0: float
    #: (c / velocity)^2, so that a kinetic inductance raises it.
    eps_eff: float
    delay: float
    #: Of one of two lines: its voltage over its current, at equal and at opposite voltages.
    Z_even: float | None = None
    Z_odd: float | None = None


def line_constants(elements: Iterable[Element]) -> Iterator[LineConstants]:
    """For the lines whose impedances were not typed."""
    for each in elements:
        if isinstance(each, Line) and each.Z0 is None:
            yield _of_line(each)
        elif isinstance(each, CoupledLines) and each.Z_even is None:
            Y = each.admittances
            impedances = np.sqrt(np.linalg.inv(Y).diagonal() / Y.diagonal()).tolist()
            for k, line in enumerate(each.alone):
                found = _of_line(line)._replace(Z0=impedances[k])
                # A line that is wholly screened from ground has no current at equal voltages.
                if len(Y) == 2 and (even := float(Y[k].sum())) > 0:
                    found = found._replace(Z_even=1 / even, Z_odd=1 / float(np.abs(Y[k]).sum()))
                yield found


def _of_line(line: Line) -> LineConstants:
    assert line.length is not None
    Z0, delay = line.impedance_and_delay
    return LineConstants(line.name, Z0, (SPEED_OF_LIGHT * delay / line.length) ** 2, delay)
