"""Which oscillators of the two-tier Hamiltonian are fast enough to be integrated out.

With the junctions open, each oscillator is independent of the others and of the islands' charges.
It only adds z_j = c_jm (a_m + a_m^+) to the phase of each junction j. If it is far above the
levels, the junction sees it as a zero-point variance c^2 and as a small inductance in series, whose
inverse energy 1 / EL = 2 c^2 / f is called its compliance here.
"""

from typing import NamedTuple

import numpy as np

from cqz.accuracy import SHARE_OF_A_LEVEL
from cqz.arrays import Complex, Index, Mask, Real
from cqz.modes.black_box import mode_phases
from cqz.quantum.hamiltonian.two_tier import DEPENDENT, TwoTier
from cqz.quantum.levels import MODEL_SHARE
from cqz.quantum.stiff.choice import LevelsWanted
from cqz.quantum.subsystems import MOST_PRODUCT_SITES

#: A fast mode is above this multiple of the plasma frequency of each junction that it moves, and
#: above the second multiple of the highest level.
ABOVE_PLASMA, ABOVE_LEVELS = 6.0, 2.5
#: A mode moves a junction if it adds this variance to its phase. The harmonics of a line behind a
#: capacitor add less, and cost the solvers little.
LEAST_VARIANCE = 1e-3
#: With more than this, it carries the phase into other wells.
MOST_VARIANCE = 0.5
#: Such weak modes go too, from the highest down, until they take this share of the tolerance.
WEAK_SHARE = 0.05
#: A mode is kept for a junction's sake if it has this share of the largest part of its error.
LARGE_PART = 0.3
#: Under a default tolerance, the error may reach this multiple of it to spare the solvers a mode.
MOST_SETTLED = 30.0
#: No solver can take more fast modes than this, or any among so many sites. They then go if the
#: levels stay within this share, and the error says what that has cost.
MOST_KEPT, MOST_SITES, ROUGHEST = 8, 40, 1e-4


class FastOscillators(NamedTuple):
    """Some of the two-tier Hamiltonian's, each turned so that its c_jm are real."""

    modes: Index
    frequencies: Real
    #: c_jm, with a row for each junction.
    phases: Real
    #: The factor by which each a_m was turned.
    turns: Complex

    def only(self, chosen: Mask) -> "FastOscillators":
        return FastOscillators._make(each[..., chosen] for each in self)

    @property
    def move_a_junction(self) -> Mask:
        return np.asarray((self.phases**2 > LEAST_VARIANCE).any(axis=0))

    @property
    def variances(self) -> Real:
        return np.asarray((self.phases**2).sum(axis=1))


def fast_oscillators(
    hamiltonian: TwoTier, scope: LevelsWanted
) -> tuple[FastOscillators, float] | None:
    """Those far above the junctions' plasma frequencies and the levels, if any moves a junction;
    and about how high the levels reach.
    """
    elements, f = hamiltonian.network.nonlinear, hamiltonian.shapes.frequencies
    if not (elements and len(f) and all(each.is_junction for each in elements)):
        return None
    if hamiltonian.lattice.has_pair:
        return None
    phases = _phases(hamiltonian)
    variances, plasma = np.abs(phases) ** 2, _plasma_below(hamiltonian, phases)
    moves, is_far = variances > LEAST_VARIANCE, f > ABOVE_PLASMA * plasma
    # A junction that nothing slower moves is a qubit of that mode, as in a fluxonium.
    is_far &= (plasma > 0) & (variances < MOST_VARIANCE)
    if not (is_fast := moves.any(axis=0) & (is_far | ~moves).all(axis=0)).any():
        return None
    is_fast |= ~moves.any(axis=0) & (f > ABOVE_PLASMA * plasma[:, is_fast].max())
    turns = mode_phases(phases)
    phases = phases * turns
    # A gyrator would give the junctions' fluctuations a relative phase.
    is_fast &= np.abs(phases.imag).max(axis=0) <= DEPENDENT * np.abs(phases).max(axis=0)
    fast = FastOscillators(np.arange(len(f)), f, phases.real, turns).only(is_fast)
    window = scope.highest_level(np.sort([*f, *_qubit_frequencies(hamiltonian, fast)]))
    fast = fast.only(fast.frequencies > ABOVE_LEVELS * window)
    return (fast, window) if fast.move_a_junction.any() else None


def _qubit_frequencies(hamiltonian: TwoTier, fast: FastOscillators) -> Real:
    """The plasma frequency of each periodic variable, which is none of the oscillators."""
    lattice, plasma = hamiltonian.lattice, _relative_errors(hamiltonian, fast)[1]
    return np.asarray(plasma[np.abs(lattice.events[: lattice.periodic]).argmax(axis=1)])


def _phases(hamiltonian: TwoTier) -> Complex:
    """c_jm. A charge's coupling N (g a + h.c.) makes its phase move by i g a / f + h.c."""
    windings = hamiltonian.lattice.inverse[:, : hamiltonian.lattice.periodic]
    of_charges = 1j * hamiltonian.couplings / hamiltonian.shapes.frequencies
    return np.asarray(hamiltonian.coefficients + windings @ of_charges)


def _plasma_below(hamiltonian: TwoTier, phases: Complex) -> Real:
    """For each junction and mode, sqrt(K (EJ + K)) if that mode and all near or above it are held.

    K = 8 EC is the inverse mass of the junction's phase, to which a mode adds 2 c^2 f.
    """
    f, network = hamiltonian.shapes.frequencies, hamiltonian.network
    windings = hamiltonian.lattice.inverse[:, : hamiltonian.lattice.periodic]
    K = ((windings @ hamiltonian.kernel) ** 2).sum(axis=1, keepdims=True)
    K = K + (2 * np.abs(phases) ** 2 * f) @ (f[:, None] < f / ABOVE_PLASMA)
    heights = np.zeros((len(K), 1))
    for group in network.parallel:
        members = [index for index, _ in group.members]
        heights[members] = sum(network.nonlinear[index].height for index in members)
    return np.asarray(np.sqrt(K * (heights + K)))


def within_tolerance(
    hamiltonian: TwoTier, fast: FastOscillators, scope: LevelsWanted, window: float, sites: int
) -> FastOscillators | None:
    """Those that can go at a small enough cost to levels up to `window`, of a circuit of so many
    `sites`. The modes that take the largest part in too large an error are kept, in turn.
    """
    cannot_stay = sites > MOST_SITES or np.count_nonzero(fast.move_a_junction) > MOST_KEPT
    while fast.move_a_junction.any():
        shares, plasma = _relative_errors(hamiltonian, fast)
        heights = np.minimum(window, max(scope.levels - 1, 2) * plasma)
        # A weak mode costs little, and stays unless it is mixed with the others or nearly harmless.
        is_lower = fast.frequencies < fast.frequencies[fast.move_a_junction].min() / 2
        above = (shares * is_lower) @ (fast.frequencies[:, None] >= fast.frequencies)
        is_felt = (above * heights[:, None] > WEAK_SHARE * scope.tolerance).any(axis=0)
        if (is_lower & is_felt).any():
            fast = fast.only(~(is_lower & is_felt))
            continue
        allowed = np.full(len(plasma), MODEL_SHARE * scope.tolerance)
        if scope.may_settle and sites > MOST_PRODUCT_SITES:
            settled = np.minimum(MOST_SETTLED * scope.tolerance, SHARE_OF_A_LEVEL * heights / 2)
            allowed = np.maximum(allowed, settled)
        allowed = np.maximum(allowed, cannot_stay * ROUGHEST * heights)
        if not (failing := shares[shares.sum(axis=1) * heights > allowed]).size:
            return fast
        fast = fast.only(~(failing >= LARGE_PART * failing.max(axis=1, keepdims=True)).any(axis=0))
    return None


def _relative_errors(hamiltonian: TwoTier, fast: FastOscillators) -> tuple[Real, Real]:
    """Each mode's part (a column) in the relative error of each junction's levels; and the plasma
    frequencies. With beta = EJ x compliance, the series leaves out beta^3 and beta (plasma / f)^2.
    """
    phases, f = _phases(hamiltonian), hamiltonian.shapes.frequencies
    phases[:, fast.modes] = 0
    windings = hamiltonian.lattice.inverse[:, : hamiltonian.lattice.periodic]
    # The slow part of each phase, as a vector whose square is its K.
    slow = np.hstack([windings @ hamiltonian.kernel, phases * np.sqrt(2 * f)])
    K = (slow @ slow.conj().T).real
    heights = np.array([each.height for each in hamiltonian.network.nonlinear])
    own = K.diagonal()
    plasma = np.sqrt(K**2 @ heights / own.clip(min=np.finfo(float).tiny) + own**2)
    betas = 2 * fast.phases**2 / fast.frequencies * heights[:, None]
    beta = betas.sum(axis=1, keepdims=True)
    return betas * (3 * beta**2 + (plasma[:, None] / fast.frequencies) ** 2), plasma
