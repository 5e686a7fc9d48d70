"""The modes of a lossy circuit: all of them, or those that some lossless modes turn into."""

import math
from dataclasses import replace

import numpy as np

from cqz.arrays import Real
from cqz.assembly import Dynamics, Network, Statics, assemble
from cqz.assembly.rounding import rounding_notices
from cqz.assembly.static_names import describe_static
from cqz.circuit.constants import PLANCK
from cqz.errors import RefusalError
from cqz.modes.damped.damped_shapes import damped_shapes
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.following import followed
from cqz.modes.damped.inverse_iteration import Roots, polished
from cqz.modes.damped.lossless import lossless_approximation
from cqz.modes.damped.resolvent import all_roots
from cqz.modes.dense.solver import SOFT, AllModes, all_modes
from cqz.modes.kerr import cubic_cosines
from cqz.modes.linearise import Linearised
from cqz.modes.shapes import Shapes
from cqz.symplectic import Sectors

#: A motion whose linewidth exceeds this multiple of its frequency is overdamped, and no mode.
WIDEST_MODE = 1.0
#: From this many coordinates on, following the lossless modes is quicker than finding every root.
FEWEST_FOLLOWED = 150
#: A line of more terms is a cable, whose modes a resistor at its end damps too much to be followed.
CABLE = 100
#: Finding every root of a cable takes this many bytes for each pair of its branches, as measured.
BYTES_PER_ENTRY = 160
#: How closely followed roots must obey the equations: as they stand, and if they are polished.
FOLLOWED_CLOSELY, FOLLOWED_ROUGHLY = 1e-10, 1e-6
#: A root this share off the real axis is no rounding of a real one; a double root splits by 1e-8.
REAL = 1e-6
#: A Q turns a real root off the axis by about 1 / Q. Up to this angle, that is allowed for.
LARGEST_TURN = 0.1


def linearised_equations(linear: Linearised) -> DampedEquations:
    return DampedEquations(linear.network, linear.masses())


def all_damped_modes(linear: Linearised) -> AllModes:
    network, equations = linear.network, linearised_equations(linear)
    if is_loaded := _has_loaded_cable(network):
        _require_memory(BYTES_PER_ENTRY * network.stored**2)
    dynamics, statics = assemble(network, np.abs(equations.masses).tolist()), linear.statics()
    roots = None
    if len(dynamics.coordinates) >= FEWEST_FOLLOWED and not is_loaded:
        roots = _by_following(linear, equations, _most_oscillations(dynamics, statics))
    if roots is None:
        roots = all_roots(equations, dynamics, len(statics.solutions))
    modes = roots.some(roots.within(WIDEST_MODE))
    # An overdamped oscillation is one motion, and two roots.
    turn = REAL + min(10 * equations.tangents.largest, LARGEST_TURN)
    oscillations = int(np.count_nonzero(roots.within(2 / turn)))
    moving = len(dynamics.coordinates) - len(statics.solutions)
    overdamped = moving - len(modes.s) - oscillations
    shapes = damped_shapes(equations, modes, stand_ins(equations), overdamped)
    free = statics.beyond(dynamics.potentials)
    left = len(dynamics.coordinates) - len(dynamics.potentials) - len(free) - overdamped
    return AllModes(
        shapes,
        _beyond_the_modes(linear, equations, shapes),
        Sectors(len(modes.s), len(free), max(left - len(modes.s), 0)),
        describe_static(statics, free),
        rounding_notices(statics.rounded or dynamics.rounded),
        dynamics,
    )


def _has_loaded_cable(network: Network) -> bool:
    loaded = {node for branch in network.resistors for node in network.ends[branch]} - {0}
    cables = {network.owners[tail.branch].name for tail in network.tails if tail.terms > CABLE}
    owned = zip(network.owners, network.ends, strict=True)
    return any(owner.name in cables and not loaded.isdisjoint(ends) for owner, ends in owned)


def _require_memory(size: int) -> None:
    """Memory that is only asked for costs nothing, and a refusal then comes before the work."""
    try:
        np.empty(size, dtype=np.uint8)
    except MemoryError:
        raise RefusalError(
            "too-large",
            f"the modes of a line this long need {size / 1e9:.1f} GB, more than there is.",
            "Lower max_frequency: half of it takes a quarter of the memory.",
        ) from None


def some_damped_modes(linear: Linearised, lossless: Shapes) -> Shapes:
    """What these lossless modes become, less those that are then overdamped."""
    equations = linearised_equations(linear)
    roots = followed(equations, lossless, FOLLOWED_ROUGHLY)
    if roots is None:
        raise RefusalError(
            "too-lossy",
            "the loss changes these modes so much that they cannot be followed from those of the "
            "lossless circuit, as the sparse solver must.",
            "Leave out --modes and --near, or analyze a smaller part of the circuit.",
        )
    roots = polished(equations, roots.some(roots.within(2 * WIDEST_MODE)))
    modes = roots.some(roots.within(WIDEST_MODE))
    return damped_shapes(equations, modes, stand_ins(equations), None)


def stand_ins(equations: DampedEquations) -> Real:
    """A cosine's own value where that is positive and not far above its least, as without loss."""
    least, masses = np.array(equations.network.values), equations.masses
    return np.where((masses > 0) & (SOFT * masses < least), masses, least)


def _most_oscillations(dynamics: Dynamics, statics: Statics) -> int:
    """Each takes two coordinates, and in a reciprocal circuit one of each kind."""
    network, count = dynamics.network, len(dynamics.coordinates)
    if network.impedance is not None:
        return (count - len(statics.solutions)) // 2
    loops = sum(network.inductive[next(iter(row))] for row in statics.solutions)
    islands = len(statics.solutions) - loops
    return min(dynamics.capacitive - islands, count - dynamics.capacitive - loops)


def _by_following(linear: Linearised, equations: DampedEquations, most: int) -> Roots | None:
    """None unless the lossless circuit has so many modes that the circuit can have no other."""
    lossless = replace(linear, network=lossless_approximation(linear.network), known_statics=None)
    try:
        shapes = all_modes(lossless).shapes
    except RefusalError:
        return None
    if not 0 < len(shapes.frequencies) == most:
        return None
    roots = followed(equations, shapes, FOLLOWED_CLOSELY)
    return roots if roots is not None and roots.within(2 / REAL).all() else None


def _beyond_the_modes(
    linear: Linearised, equations: DampedEquations, shapes: Shapes
) -> Real | None:
    """The cosines' response that no mode accounts for, in 1 / Hz, if a cubic term needs it.

    It is that of the overdamped motions, and is taken as at the typical frequency throughout.
    """
    if not len(cubic_cosines(linear.derivatives[3], linear.derivatives[4])):
        return None
    units = np.array([element.unit for element in linear.network.nonlinear])
    states = equations.driven(np.array([equations.typical + 0j]), np.diag(PLANCK / units))[1]
    whole = states.real / units[:, None]
    c, f = shapes.phase_amplitudes(), shapes.frequencies
    weights = 2 * f / (f**2 + (equations.typical / (2 * math.pi)) ** 2)
    return np.asarray((whole + whole.T) / 2 - ((c * weights) @ c.conj().T).real)
