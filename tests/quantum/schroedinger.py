"""Rates and shifts of a driven circuit, by integrating the Schroedinger equation over one period.

Nothing here uses cqz. The Hamiltonian is that of the node phases in the laboratory frame, in
products of each node's own levels. The eigenvalues of its propagator over one period T are
exp(-2 pi i e T), where e are the quasi-energies. Energies are in gigahertz, times in nanoseconds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np
from scipy.linalg import polar, schur

#: The Gauss points of a step, and the weights of H at them in the step's first exponential. The
#: second has them reversed. This is the commutator-free Magnus method of fourth order.
GAUSS_POINTS = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6
WEIGHTS = 0.25 + np.array([1, -1]) * math.sqrt(3) / 6
#: A staircase in time has harmonics at the rate of its steps. At this rate, in gigahertz, they lie
#: far above the transitions that matter.
STEP_RATE, FEWEST_STEPS = 36.0, 24
#: Each refinement multiplies the steps and the levels of each node by these.
MORE_STEPS, MORE_LEVELS = 1.6, 1.22
#: Refinement ends when a rate or a shift moves by less than this share, and a resonance by less
#: than this share of its rate or the second of itself.
AIM, AIM_OF_RESONANCE = 1e-5, 2e-7
#: What rounding leaves of a quasi-energy, after some hundred products of matrices: 0.1 Hz.
ROUNDING = 1e-10


@dataclass(frozen=True)
class Node:
    """A phase and its charge. With a `width` the phase is extended, and without it periodic."""

    levels: int
    width: float | None = None

    def operators(self, refinement):
        """In charge states, or on a sinc grid that resolves an oscillator of that width."""
        if self.width is None:
            most = 24 + 6 * refinement
            raised = np.eye(2 * most + 1, k=-1)
            return {"n": np.diag(np.arange(-most, most + 1.0)), "exp+": raised, "exp-": raised.T}
        index = np.arange(-70 - 15 * refinement, 71 + 15 * refinement)
        step, apart = 2 * self.width / math.sqrt(len(index)), index[:, None] - index
        slope = np.where(apart, (-1.0) ** apart / np.where(apart, apart, 1), 0) / step
        bend = np.where(apart, 2 * slope * step / np.where(apart, apart, 1), math.pi**2 / 3)
        turn = np.diag(np.exp(1j * step * index))
        named = {"n": -1j * slope, "phi": np.diag(step * index), "exp+": turn, "exp-": turn.conj()}
        return named | {("n", "n"): bend / step**2}


@dataclass(frozen=True)
class Hamiltonian:
    """H(t), as the Hermitian part of a sum of products of the nodes' operators.

    `terms(swing, rate)` lists them, each as a coefficient and its factors (node, operator). The
    swing is cos(2 pi f t) at full amplitude, and the rate is its derivative by 2 pi t, which is
    passed only if `has_rate`. Where the products of levels are a poor basis, as for a flux qubit,
    many are needed, and the integration then keeps the lowest `kept` levels of the whole circuit.
    """

    nodes: tuple[Node, ...]
    terms: Callable
    has_rate: bool = False
    kept: int | None = None


class Integrator:
    """One Hamiltonian in one basis, with one length of step."""

    def __init__(self, hamiltonian, refinement=0):
        self.hamiltonian, self.refinement, self._last = hamiltonian, refinement, (None, None)
        growth, terms = MORE_LEVELS**refinement, hamiltonian.terms(0.0, 0.0)
        counts = [round(node.levels * growth) for node in hamiltonian.nodes]
        self.products = [
            levels
            for levels in product(*map(range, counts))
            if sum(k / (count - 1) for k, count in zip(levels, counts, strict=True)) < 1 + 1e-9
        ]
        self._own = [self._own_levels(k, count, terms) for k, count in enumerate(counts)]
        self._matrices = np.array([self._in_products(factors) for _, factors in terms])
        self.energies, self._levels = np.linalg.eigh(self.at(0.0, 0.0))
        if hamiltonian.kept:
            kept = round(hamiltonian.kept * growth)
            self.energies, self._levels = self.energies[:kept], self._levels[:, :kept]
        self._matrices = self._levels.conj().T @ self._matrices @ self._levels

    def _own_levels(self, node, count, terms):
        """The node's operators, and its lowest levels with the other nodes held at zero."""
        operators = self.hamiltonian.nodes[node].operators(self.refinement)
        own = sum(
            coefficient * _multiplied(operators, factors, node)
            for coefficient, factors in terms
            if all(at == node or name.startswith("exp") for at, name in factors)
        )
        return operators, np.linalg.eigh((own + own.conj().T) / 2)[1][:, :count]

    def _in_products(self, factors):
        matrix = 1 + 0j
        for node, chosen in enumerate(np.transpose(self.products)):
            operators, levels = self._own[node]
            factor = levels.conj().T @ _multiplied(operators, factors, node) @ levels
            matrix = matrix * factor[np.ix_(chosen, chosen)]
        return matrix

    def at(self, swing, rate):
        """H in the undriven levels."""
        coefficients = [each for each, _ in self.hamiltonian.terms(swing, rate)]
        matrix = np.tensordot(coefficients, self._matrices, 1)
        return (matrix + matrix.conj().T) / 2

    def level(self, state):
        """The number of the undriven level that is mostly this product, or this number itself."""
        if isinstance(state, int):
            return state
        return int(np.argmax(abs(self._levels[self.products.index(state)])))

    def transition(self, first, second):
        return abs(self.energies[self.level(second)] - self.energies[self.level(first)])

    def steps_for(self, frequency):
        return 4 * round(max(FEWEST_STEPS, STEP_RATE / frequency) * MORE_STEPS**self.refinement / 4)

    def _exponents(self, frequency, steps, amplitude):
        """The eigenvalues of each exponential, and the changes of basis before and after them."""
        has_rate = self.hamiltonian.has_rate
        key = (frequency * has_rate, steps, amplitude)
        if self._last[0] != key:
            solved = []
            # With no term in the rate, the second half of the period is the first in reverse.
            for step in range(steps if has_rate else steps // 2):
                angles = 2 * math.pi * (step + GAUSS_POINTS) / steps
                swings, rates = amplitude * np.cos(angles), -amplitude * key[0] * np.sin(angles)
                early, late = map(self.at, swings, rates)
                solved += [
                    np.linalg.eigh(a * early + b * late) for a, b in (WEIGHTS, WEIGHTS[::-1])
                ]
            solved = solved if has_rate else solved + solved[::-1]
            # The period starts where the swing is zero, and the states are most like undriven ones.
            values, bases = zip(*solved[steps // 2 :], *solved[: steps // 2], strict=True)
            before = [np.eye(len(self.energies)), *bases[:-1]]
            changes = [new.conj().T @ old for new, old in zip(bases, before, strict=True)]
            self._last = key, (values, changes, bases)
        return self._last[1]

    def floquet(self, frequency, steps, amplitude=1.0):
        """The quasi-energies, and as columns the Floquet states at the start of the period."""
        values, changes, bases = self._exponents(frequency, steps, amplitude)
        propagator = np.eye(len(self.energies))
        for each, change in zip(values, changes, strict=True):
            propagator = change @ propagator
            propagator *= np.exp(-2j * math.pi * each / (frequency * steps))[:, None]
        triangle, states = schur(bases[-1] @ propagator, output="complex")
        return -np.angle(np.diag(triangle)) * frequency / (2 * math.pi), states

    def history(self, states, frequency, steps):
        """What those states have become at the end of each step."""
        found = []
        for each, change, basis in zip(*self._exponents(frequency, steps, 1.0), strict=True):
            states = np.exp(-2j * math.pi * each / (frequency * steps))[:, None] * (change @ states)
            found.append(basis @ states)
        return np.array(found[1::2])

    def charge(self, node):
        return self._levels.conj().T @ self._in_products([(node, "n")]) @ self._levels


def _multiplied(operators, factors, node):
    names = tuple(name for at, name in factors if at == node)
    if names in operators:
        return operators[names]
    return reduce(np.matmul, [operators[name] for name in names] or [np.eye(len(operators["n"]))])


def _wrapped(energy, frequency):
    return (energy + frequency / 2) % frequency - frequency / 2


def _pair(states, levels):
    """The two Floquet states that lie most in the two levels, and the lesser of their shares."""
    shares = (abs(states[levels]) ** 2).sum(axis=0)
    chosen = np.argsort(shares)[-2:]
    return chosen, shares[chosen[0]]


def least_gap(integrator, first, second, earlier=None):
    """The resonance and the Rabi frequency.

    The gap also dips where two quanta of the drive join the states. So unless there are `earlier`
    values to start from, the resonance is followed as it moves with the square of the amplitude.
    """
    levels = [integrator.level(first), integrator.level(second)]
    if earlier:
        return _nearest_least_gap(integrator, levels, earlier[0], 1.0)
    undriven, pull = integrator.transition(first, second), 0.0
    for amplitude in (0.3, 0.65, 1.0):
        start = undriven + pull * amplitude**2
        values, share = _nearest_least_gap(integrator, levels, start, amplitude)
        pull = (values[0] - undriven) / amplitude**2
    return values, share


def _nearest_least_gap(integrator, levels, frequency, amplitude):
    """By Newton's method on the square of the gap, which is nearly a parabola."""
    steps = integrator.steps_for(frequency)

    def gap_at(frequency):
        energies, states = integrator.floquet(frequency, steps, amplitude)
        chosen, share = _pair(states, levels)
        return abs(_wrapped(np.diff(energies[chosen])[0], frequency)), share

    for _ in range(12):
        gap, share = gap_at(frequency)
        # The spacing changes with the refinement, so that its effect is a part of the error.
        spacing = gap / (100 * 2**integrator.refinement)
        below, above = (gap_at(frequency + side * spacing)[0] ** 2 for side in (-1, 1))
        slope, bend = (above - below) / (2 * spacing), (above + below - 2 * gap**2) / spacing**2
        if bend <= 0:
            break
        frequency -= slope / bend
        if abs(slope / bend) < spacing:
            return (frequency, math.sqrt(gap**2 - slope**2 / (2 * bend))), share
    raise ArithmeticError(f"the gap between the levels {levels} has no clear minimum")


def stark_shift(integrator, first, second, frequency):
    """The change of the transition, with each state followed by its overlap as the drive rises.

    A step in amplitude is halved while it turns a state by more than some 13 degrees. So a wide
    avoided crossing is followed round, and one much narrower than the steps is passed through.
    """
    levels = [integrator.level(first), integrator.level(second)]
    steps = integrator.steps_for(frequency)
    followed, shift = np.eye(len(integrator.energies))[:, levels], 0.0
    reached, stride, least = 0.0, 0.25, 1.0
    while reached < 1:
        amplitude = min(1.0, reached + stride)
        found, states = integrator.floquet(frequency, steps, amplitude)
        overlaps = abs(followed.conj().T @ states) ** 2
        overlap, chosen = overlaps.max(axis=1).min(), overlaps.argmax(axis=1)
        if overlap < 0.95 and stride > 1 / 64:
            stride /= 2
            continue
        # Each level may move by more than a quantum of the drive, but their distance does not.
        shift += _wrapped(
            np.diff(found[chosen] - integrator.energies[levels])[0] - shift, frequency
        )
        followed, reached, least = states[:, chosen], amplitude, min(least, overlap)
    return (shift,), least


def cross_resonance(integrator, blocks, target):
    """Half the difference of the signed Rabi frequencies in two blocks of two states each.

    A block's Hamiltonian is des Cloizeaux's: W diag(e) W^+, where W is the unitary matrix nearest
    to the components of two Floquet states on the block's undriven levels, in the frame of the
    drive and averaged over a period. The charge of the node `target` fixes the levels' phases.
    """
    frequency = integrator.transition(*blocks[0])
    steps, charge = integrator.steps_for(frequency), integrator.charge(target)
    quasi_energies, states = integrator.floquet(frequency, steps)
    times, elements, least = np.arange(1, steps + 1) / (steps * frequency), [], 1.0
    for block in blocks:
        low, high = levels = [integrator.level(each) for each in block]
        chosen, share = _pair(states, levels)
        offsets = _wrapped(quasi_energies[chosen] - integrator.energies[low], frequency)
        turning = integrator.energies[low] + offsets + np.array([[0], [frequency]])
        history = integrator.history(states[:, chosen], frequency, steps)[:, levels]
        W = polar((history * np.exp(2j * math.pi * times[:, None, None] * turning)).mean(axis=0))[0]
        element = (W * offsets @ W.conj().T)[1, 0]
        elements.append(element * abs(charge[high, low]) / charge[high, low])
        least = min(least, share)
    return (abs(elements[0] - elements[1]),), least


def converged(hamiltonian, find, most_refinements=3):
    """What `find(integrator, earlier values)` gives, in hertz, with errors and the states' share.

    The basis, its grid and the steps are refined together. Each error is the last change, which
    overstates it: the steps' part falls 6.5 times with each refinement, and the basis's faster.
    """
    values, _ = find(Integrator(hamiltonian), None)
    for refinement in range(1, most_refinements + 1):
        earlier, (values, share) = values, find(Integrator(hamiltonian, refinement), values)
        errors = abs(np.subtract(values, earlier)) + ROUNDING
        aim = max(AIM * abs(values[-1]), 10 * ROUNDING)
        if all(errors < np.maximum(aim, AIM_OF_RESONANCE * np.abs(values))):
            break
    return 1e9 * np.array(values), 1e9 * errors, share
