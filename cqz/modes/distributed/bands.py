"""Which modes of a circuit with lines or fitted data are listed, and what the others add."""

import numpy as np

from cqz.arrays import Index, Mask, Real
from cqz.errors import Notice, name_list
from cqz.modes.linearise import Linearised
from cqz.modes.shapes import Shapes
from cqz.modes.solution import Solution

#: A mode within this share of the data's width from an edge has data on one side only.
EDGE = 0.03
#: A mode with this much participation in the cosines is a qubit, and is missed if it is not listed.
QUBIT = 0.5
#: A linewidth that a fit leaves open by more than this share gets a warning.
RESOLVED = 0.01


def listed(shapes: Shapes) -> Index:
    """The modes that are the circuit's, and not those of a model beyond its band."""
    f, band = shapes.frequencies, shapes.network.band
    if band is None:
        return np.arange(len(f))
    return np.flatnonzero((f >= band.low) & (f <= band.high) & shapes.are_known())


def band_notices(shapes: Shapes) -> list[Notice]:
    """`shapes` has every mode."""
    band, f = shapes.network.band, shapes.frequencies
    if band is None or band.data is None:
        return []
    low, high = band.data
    span, notices = f"the data's band, {low:.4g} to {high:.4g} Hz", []
    distances = np.minimum(f - low, high - f)
    # Close to zero there is no room for an unknown mode.
    margins = EDGE * np.where(f - low < high - f, min(high - low, low / EDGE / 2), high - low)
    if near := _frequencies(f[shapes.are_known() & (distances < margins)]):
        text = f"The mode at {near} is near the edge of {span}, where a fit is least sure."
        notices.append(Notice("band-edge", f"{text} Export a wider band."))
    is_qubit = _are_qubits(shapes)
    if beyond := _frequencies(f[_are_missed(shapes, distances < 0, f < 2 * high)]):
        text = f"A qubit lies near {beyond}, outside {span}, and is left out."
        notices.append(Notice("band-edge", f"{text} Export a wider band."))
    if shapes.damping is not None:
        widths, errors = shapes.damping.linewidths, linewidth_errors(shapes)
        if (faint := is_qubit & shapes.are_known() & (errors > RESOLVED * widths)).any():
            text = (
                f"The fit, with its error of {band.fit_error:.2g}, leaves the linewidth of the "
                f"qubit at {_frequencies(f[faint])} open by up to {errors[faint].max():.2g} Hz, "
                "and so its T1. Export the data with more digits and no loss, and state a Q."
            )
            notices.append(Notice("fitted-loss", text))
    return notices


def _are_qubits(shapes: Shapes) -> Mask:
    branches = [element.branch for element in shapes.network.nonlinear]
    return np.asarray(shapes.shares()[branches].sum(axis=0) > QUBIT)


def _are_missed(shapes: Shapes, is_outside: Mask, is_low: Mask) -> Mask:
    """The modes outside the data's band that a user would look for.

    Out there a fit may have an inductor or a pole of its own, and leave a qubit's mode with little
    of its energy in the cosines. So a cosine's main mode counts too. High modes are mostly those of
    arrays and strays, and only the lowest counts, where there is no other qubit.
    """
    shares = shapes.shares()[[element.branch for element in shapes.network.nonlinear]]
    is_qubit = _are_qubits(shapes)
    if shares.size:
        is_qubit[shares.argmax(axis=1)] = True
    is_first = is_qubit & (np.cumsum(is_qubit) == 1)
    return np.asarray(is_outside & ((is_qubit & is_low) | is_first))


def linewidth_errors(shapes: Shapes) -> Real:
    """What fitted data leaves open of each linewidth, in hertz."""
    band, f = shapes.network.band, shapes.frequencies
    if band is None or shapes.damping is None:
        return np.zeros(len(f))
    radiated = shapes.damping.linewidths * bool(shapes.network.resistances)
    modes = zip(f, radiated, _are_qubits(shapes), strict=True)
    return np.array([band.linewidth_error(*each) for each in modes])


def _frequencies(frequencies: Real) -> str:
    return name_list([f"{each:.4g} Hz" for each in frequencies], 3)


def with_every_line_mode(linear: Linearised, solution: Solution) -> Solution:
    """The zero-point phases and the dressed frequencies, with no cutoff."""
    network = linear.network
    if not (network.tails and network.nonlinear and len(solution.shifts)):
        return solution
    from cqz.modes.distributed.line_variance import line_variances

    leaders, damping = [group.leader for group in network.parallel], solution.shapes.damping
    exact, notices = line_variances(network, linear.masses()).exact[leaders], solution.notices
    if not (is_finite := np.isfinite(exact)).all():
        names = name_list([network.nonlinear[leaders[k]].name for k in np.flatnonzero(~is_finite)])
        text = (
            f"With no capacitance of its own, the zero-point phase of {names} grows with every "
            "mode of the line, so the dressed frequencies depend on a cutoff. Give one: C=2fF."
        )
        notices = [*notices, Notice("partial-dressing", text)]
    exact = np.where(is_finite, exact, solution.variances)
    weights = np.abs(solution.coefficients) ** 2 if damping is None else damping.residues.real
    added = (linear.of_groups(4) * (exact - solution.variances)) @ weights[leaders] / 2
    return solution._replace(shifts=solution.shifts + added, variances=exact, notices=notices)
