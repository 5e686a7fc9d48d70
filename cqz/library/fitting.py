"""From numbers back to a circuit's values."""

from collections.abc import Sequence

from cqz.defaults import DEFAULT_MEMORY, DEFAULT_SENSITIVITY_TOLERANCE
from cqz.fitting.evaluator import Workers
from cqz.fitting.fit import Data, fit_of
from cqz.fitting.parameters import Vary
from cqz.fitting.results import Fit
from cqz.fitting.sensitivity import Sensitivity, sensitivity_of
from cqz.fitting.targets import Wanted
from cqz.library.arguments import Frequency, Size, size, tolerance, warned
from cqz.netlist.adjustable import Adjustable, CircuitOrPath


def fit(
    circuit: CircuitOrPath,
    vary: Vary,
    targets: Wanted = (),
    data: Data | None = None,
    tol: Frequency | None = None,
    *,
    memory: Size = DEFAULT_MEMORY,
) -> Fit:
    """The values that meet targets, or that explain a measured spectrum.

    Args:
        circuit: A `Circuit`, or the path of a netlist. The fit starts from its values.
        vary: Parameters or keys, such as `["EJ", "J1.C"]`, or each with its bounds or None:
            `{"EJ": ("10GHz", "20GHz"), "J1.C": None}`.
        targets: A value under each quantity's name: a number, or text such as "5 GHz +- 1%" or
            "> 100 us". With no targets and no data, those of the netlist's `expect:`.
        data: The path of a table of measured points, or its columns, as in a `pandas.DataFrame`.
            A heading may be any quantity, such as "chi(J1, Lr) (MHz)".
        tol: Of a target that states none (1 kHz), and of the levels for data (10 kHz). It may be a
            share, such as "0.1%".
        memory: As for `spectrum`.

    Example:
        >>> qubit = cqz.loads("elements: [J1 q 0 EJ=15GHz C=80fF]")
        >>> wanted = {"f01(J1)": "5 GHz", "anharmonicity(J1)": "-200 MHz"}
        >>> found = cqz.fit(qubit, ["J1.EJ", "J1.C"], wanted)
        >>> found.met, round(found.params["J1.EJ"] / 1e9, 4)
        (True, 18.4322)
    """
    design, workers = Adjustable.of(circuit), Workers(size(memory))
    return warned(fit_of(design, vary, targets, data, tolerance(tol), workers))


def sensitivity(
    circuit: CircuitOrPath,
    quantities: Sequence[str] = (),
    vary: Sequence[str] = (),
    tol: Frequency = DEFAULT_SENSITIVITY_TOLERANCE,
    *,
    memory: Size = DEFAULT_MEMORY,
) -> Sensitivity:
    """How far each quantity moves for 1% of each parameter: (q(+1%) - q(-1%)) / 2.

    Args:
        circuit: A `Circuit`, or the path of a netlist.
        quantities: By default those of `expect:`, or else the data sheet.
        vary: Parameters or keys. By default, all the numbers in the netlist that are not zero.
        tol, memory: As for `cqz.quantities`.

    Example:
        >>> found = cqz.sensitivity(cqz.example("transmon_readout"), ["f01(J1)"], ["EJ", "Cg"])
        >>> (found.changes / 1e6).round(1)
        array([[27. , -1.6]])
    """
    design, workers = Adjustable.of(circuit), Workers(size(memory))
    return warned(sensitivity_of(design, quantities, vary, tolerance(tol), workers))
