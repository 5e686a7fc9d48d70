"""Whether the loops of tunnelling commute, and if not, the one pair of them that is conjugate.

A loop's phase is phi_k = (c_k . a + h.c.) + X_k, where the a are the oscillators and X_k belongs to
the nondynamical sector. Whole phases commute, so [X_k, X_l] is minus the commutator of the
oscillators' parts. Where that vanishes, each X_k is a conserved flux. Two junctions on a gyrator
have instead |[X_1, X_2]| = 2 pi 4 e^2 R / h: they are the guiding centre of a charge in a magnetic
field, which the cosines set in motion.
"""

import math
from fractions import Fraction

import numpy as np

from cqz.arrays import Complex, Index, Mask, Real
from cqz.assembly import Network
from cqz.errors import RefusalError, name_list
from cqz.quantum.hamiltonian.lattice import LARGEST_DENOMINATOR, Lattice, reduced


def commutators(loops: Complex) -> Real:
    """[c_k . a + h.c., c_l . a + h.c.] / 2 pi i, for rows c."""
    return np.asarray((loops @ loops.conj().T).imag / math.pi)


def with_conjugate_pair(
    network: Network, lattice: Lattice, loops: Complex, tolerance: float
) -> Lattice:
    """`lattice` itself if its loops commute, within that share of |c_k| |c_l|. Otherwise its loops
    are combined so that only the first two do not.
    """
    events, inverse, periodic, _ = lattice
    turns, sizes = commutators(loops), np.linalg.norm(loops, axis=1)
    # The second term covers a loop that is nothing but rounding.
    allowed = tolerance * (np.outer(sizes, sizes) + np.finfo(float).eps ** 0.5)
    # Between a junction and a phase slip, whole turns come from the wiring, and the netlist's
    # `flux` and `ng` fix both X. Between two of a kind they are an accident of a gyrator's value.
    are_junctions = np.array([each.is_junction for each in network.nonlinear], dtype=bool)
    kinds = np.array([are_junctions[event != 0].mean() for event in events[periodic:]])
    are_alike = np.isin(np.add.outer(kinds, kinds), (0, 2))
    if (np.abs(turns - np.where(are_alike, 0, np.round(turns))) <= allowed).all():
        return lattice
    if (steps := _in_one_plane(turns, allowed)) is None:
        involved = events[periodic:][(np.abs(turns) > allowed).any(axis=1)].any(axis=0)
        raise out_of_reach(network, involved, "and they are not a single conjugate pair")
    combined = reduced(steps, [None, None])
    return Lattice(
        np.vstack([events[:periodic], combined.events @ events[periodic:]]),
        np.hstack([inverse[:, :periodic], inverse[:, periodic:] @ combined.inverse]),
        periodic,
        has_pair=True,
    )


def _in_one_plane(turns: Real, allowed: Real) -> Index | None:
    """Whole numbers (x_k, y_k) with turns_kl in proportion to x_k y_l - y_k x_l, if there are."""
    i, j = np.unravel_index(np.abs(turns).argmax(), turns.shape)
    ratios = np.column_stack([turns[:, j], turns[i]]) / turns[i, j]
    fractions = [Fraction(each).limit_denominator(LARGEST_DENOMINATOR) for each in ratios.flat]
    x, y = np.array(fractions, dtype=float).reshape(-1, 2).T
    if (np.abs(turns - turns[i, j] * (np.outer(x, y) - np.outer(y, x))) > allowed).any():
        return None
    common = math.lcm(*(each.denominator for each in fractions))
    return np.array([int(each * common) for each in fractions], dtype=np.intp).reshape(-1, 2)


def out_of_reach(network: Network, involved: Mask, why: str) -> RefusalError:
    """For bands that cqz cannot give. `involved` marks entries of `Network.nonlinear`."""
    names = name_list([network.nonlinear[k].name for k in np.flatnonzero(involved)])
    return RefusalError(
        "noncommuting-loops",
        f"the loops through {names} do not commute, so the spectrum consists of bands, {why}.",
        "cqz spectrum gives the bands of one pair of junctions or SQUIDs on a gyrator or a "
        "circulator, with a line or one or two other modes; and of a larger circuit if they are "
        "flat. For discrete levels, couple the junctions through capacitors, or put an inductor "
        "across each.",
    )
