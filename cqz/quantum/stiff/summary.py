"""What a spectrum says of its stiff junctions: which they are, and the modes of their arrays."""

import math

import numpy as np

from cqz.arrays import Real
from cqz.errors import Notice
from cqz.quantum.model.linear_modes import LinearModes
from cqz.quantum.model.model import Model
from cqz.quantum.results import ArrayMode


def stiff_names(model: Model) -> tuple[str, ...]:
    network, wells = model.hamiltonian.network, model.form.wells
    leaders = set(wells.elements.tolist() if wells else ())
    members = (k for group in network.parallel if group.leader in leaders for k, _ in group.members)
    return tuple(network.nonlinear[k].name for k in members)


def array_modes(model: Model) -> tuple[ArrayMode, ...]:
    """The modes of long arrays, with each stiff cosine averaged over its fluctuations."""
    if not len(model.form.hidden) or (linear := model.linear) is None:
        return ()
    frequencies, errors = _averaged(linear, set(stiff_names(model)))
    listed = {m for each in model.ladders if not model.is_in_an_array(each) for m in each.modes}
    # A qubit keeps its junction's name, which `analyze` may have given to a mode of the array.
    taken = {each.name for each in model.ladders if not model.is_in_an_array(each)}
    labels = [f"{label}#2" if label in taken else label for label in linear.bare.labels]
    others = (mode for mode in np.argsort(frequencies).tolist() if mode not in listed)
    if model.band is not None:
        others = (mode for mode in others if frequencies[mode] <= model.band.high)
    return tuple(ArrayMode(labels[m], float(frequencies[m]), float(errors[m])) for m in others)


def _averaged(linear: LinearModes, stiff: set[str]) -> tuple[Real, Real]:
    """To first order, a change of curvature k_j moves mode m by sum_j k_j |c_jm|^2."""
    shapes, elements = linear.bare.normal, linear.network.nonlinear
    weights, f = np.abs(shapes.phase_coefficients()) ** 2, shapes.frequencies
    variances, heights = weights.sum(axis=1), np.array([each.height for each in elements])
    is_stiff = np.array([each.name in stiff for each in elements])
    cubic, quartic = (linear.linearised.derivatives[n] * is_stiff for n in (3, 4))
    compliances = weights @ (2 / f)
    # The next order is about <phi^2> times the first. A soft cosine may have any curvature.
    unsure = np.where(is_stiff, heights * variances**2 / 2, 2 * heights)
    unsure += 2 * cubic**2 * variances * compliances
    return f + (quartic * variances / 2) @ weights, unsure @ weights


def omitted_levels(
    model: Model, modes: tuple[ArrayMode, ...], highest_level: float
) -> list[Notice]:
    listed = {ladder.name for ladder in model.ladders} if modes else set()
    omitted = [mode for mode in modes if mode.label not in listed]
    lowest = min((mode.frequency - mode.error for mode in omitted), default=math.inf)
    if highest_level < lowest:
        return []
    text = (
        f"Levels that excite {len(omitted)} of the array's own modes are not listed. They may lie "
        f"from {max(lowest, 0) / 1e9:.3g} GHz up."
    )
    return [Notice("array-modes-omitted", text)]
