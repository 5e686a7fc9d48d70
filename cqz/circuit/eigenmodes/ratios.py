"""Participation ratios, checked against what a circuit can have.

Scale each mode's coordinate x_m so that its inductive energy is x_m^2 / 2, and each junction's
phase u_j likewise. Then u = S^T x, where S_mj is the signed root of the participation p_mj. With
all the modes, S has orthonormal columns (Minev and others, npj Quantum Information 7, 131). With
some of them, S^T S lies between 0 and 1, and 1 - S^T S belongs to the modes that are missing.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.errors import InputError, name_list

#: A junction's participations may exceed 1 by this much: a mesh's error, or three typed digits.
SOLVER_ROUNDING = 0.01
#: Junctions are in parallel, as a SQUID's are, if their phases agree to this share in the modes.
#: The inductance of a loop of 20 um parts them by a tenth of that.
IN_PARALLEL = 0.02
#: Any motion of the junctions needs this share of its energy in the modes, or its mass is unknown.
LEAST_HELD = 1e-6
#: A missing share below this is the rounding of a double, or of Palace's twelve digits.
NOTHING_MISSING = 1e-9


class SimulatedJunction(NamedTuple):
    name: str
    #: In henries: the inductance that stood for it in the field solver.
    LJ: float
    participations: tuple[float, ...]


class Ratios(NamedTuple):
    """Junctions in parallel count as one port, which is called after the first by name."""

    ports: tuple[str, ...]
    #: For each junction: its port, and -1 if it points the other way.
    places: tuple[tuple[int, int], ...]
    #: Of each port, as simulated.
    inductances: Real
    #: S, with a row for each mode and a column for each port.
    amplitudes: Real
    #: The most that an entry was changed to make it possible.
    mended: float
    #: The most that an entry was then changed to make the columns orthogonal.
    turned: float = 0.0

    @property
    def missing(self) -> Real:
        """The share of each port's energy that none of the modes holds."""
        shares = 1 - (self.amplitudes**2).sum(axis=0)
        return np.where(shares > NOTHING_MISSING, shares, 0.0)

    def orthogonal(self) -> "Ratios":
        """The nearest orthogonal columns of the same lengths, by the polar decomposition.

        Columns overlap if their junctions share missing modes. The network then has a loop through
        both, which would take from them their periodic phases, and tie them together for a solver.
        """
        lengths = np.linalg.norm(self.amplitudes, axis=0)
        units = self.amplitudes / lengths
        if np.abs(np.triu(units.T @ units, 1)).max() < NOTHING_MISSING:
            return self
        left, _, right = np.linalg.svd(units, full_matrices=False)
        amplitudes = left @ right * lengths
        turned = float(np.abs(amplitudes - self.amplitudes).max())
        return self._replace(amplitudes=amplitudes, turned=turned)


def ratios_of(junctions: Sequence[SimulatedJunction]) -> Ratios:
    """The nearest ratios that a circuit can have. Raises if those given are far from any."""
    given = np.array([each.participations for each in junctions]).T
    L, names = np.array([each.LJ for each in junctions]), [each.name for each in junctions]
    _check_sums(np.abs(given), names)
    S = np.sign(given) * np.sqrt(np.abs(given))
    _check_overlaps(S, names)
    leaders, places = _in_parallel(S * np.sqrt(L), names)
    # A port's phase is the mean of its junctions', weighted by their EJ.
    joining = np.zeros((len(names), len(leaders)))
    for j, (port, sign) in enumerate(places):
        joining[j, port] = sign / np.sqrt(L[j])
    inductances = 1 / (joining**2).sum(axis=0)
    joining *= np.sqrt(inductances)
    ports = tuple(names[j] for j in leaders)
    left, roots, right = np.linalg.svd(S @ joining)
    if len(roots) < len(ports) or roots[-1] ** 2 < LEAST_HELD:
        raise InputError(
            "missing-modes",
            f"the modes hold none of the energy of {_those_in(right[-1], ports)}"
            + (", when these move against each other." if _count_in(right[-1]) > 1 else "."),
            "Solve for more modes. Each junction needs one, but those of a SQUID share theirs.",
        )
    roots[roots**2 > 1 - NOTHING_MISSING] = 1.0
    amplitudes = (left[:, : len(roots)] * roots) @ right
    mended = float(np.abs(amplitudes @ joining.T - S).max())
    return Ratios(ports, places, inductances, amplitudes, mended * (mended > NOTHING_MISSING))


def _check_sums(p: Real, names: list[str]) -> None:
    remedy = "Give each as a share of the mode's inductive energy, not in percent."
    if (sums := p.sum(axis=0)).max() > 1 + SOLVER_ROUNDING:
        cause = f"the participations of {names[sums.argmax()]} sum to {sums.max():.4g}"
        remedy += " List each mode once, and refine the mesh at the junction."
        raise InputError("bad-participations", f"{cause}, but cannot exceed 1.", remedy)
    if (sums := p.sum(axis=1)).max() > 1 + SOLVER_ROUNDING:
        cause = f"the junctions hold {sums.max():.4g} of the energy of mode {sums.argmax()}"
        remedy += " Keep the modes in one order for all junctions."
        raise InputError("bad-participations", f"{cause}, but cannot hold more than 1.", remedy)


def _check_overlaps(S: Real, names: list[str]) -> None:
    held, directions = np.linalg.eigh(S.T @ S)
    if held[-1] > 1 + SOLVER_ROUNDING:
        raise InputError(
            "bad-participations",
            f"no circuit has these participations of {_those_in(directions[:, -1], names)}: their "
            "signed roots cannot be orthogonal, whatever modes are missing. Together the junctions "
            f"would put {held[-1]:.4g} of their energy into these modes.",
            "Give each participation the sign of the junction's phase in that mode. Of two coupled "
            "qubits, one mode has equal signs and the other has opposite ones.",
        )


def _in_parallel(phases: Real, names: list[str]) -> tuple[list[int], tuple[tuple[int, int], ...]]:
    """The first junction of each port, and each junction's port and direction."""
    leaders: list[int] = []
    places = {}
    for j in sorted(range(len(names)), key=lambda j: names[j].casefold()):
        signs = np.where(phases[:, j] @ phases[:, leaders] < 0, -1, 1)
        apart = np.linalg.norm(phases[:, [j]] - signs * phases[:, leaders], axis=0)
        if leaders and apart.min() < IN_PARALLEL * np.linalg.norm(phases[:, j]):
            places[j] = int(apart.argmin()), int(signs[apart.argmin()])
        else:
            places[j] = len(leaders), 1
            leaders.append(j)
    return leaders, tuple(places[j] for j in range(len(names)))


def _takes_part(direction: Real) -> list[bool]:
    return list(np.abs(direction) > np.abs(direction).max() / 4)


def _count_in(direction: Real) -> int:
    return sum(_takes_part(direction))


def _those_in(direction: Real, names: Sequence[str]) -> str:
    return name_list([n for n, is_in in zip(names, _takes_part(direction), strict=True) if is_in])
