"""The canonical form of the slow variables alone, and the fast ones put back beside it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.quantum.fast.choice import FastOscillators
from cqz.quantum.hamiltonian.canonical import Canonical, FastModes, canonical_form, with_biases
from cqz.quantum.hamiltonian.two_tier import TwoTier

#: A slow mode drives a little current through a small inductor, and so moves its loop's phase.
#: Below this variance that phase does not become a variable.
FAINT_VARIANCE = 1e-5
#: Such a part d of a phase is taken to first order, beside its mean square, if what that leaves of
#: EJ d^2 is below this share of the tolerance.
FAINT_SHARE = 0.02
#: A mode above the levels has at most about so many quanta in them.
VIRTUAL_QUANTA = 1e-3


class Separated(NamedTuple):
    """`form` has only the slow sites, and its cosines are not yet averaged over the others."""

    form: Canonical
    fast: FastOscillators
    #: For each junction, the part of its phase that is taken to first order, as a form on u.
    faint: Real
    #: The zero-point variance of that part, and about what the levels add to it.
    faint_variances: Real
    faint_doubts: Real

    def averaged(self) -> Canonical:
        """<cos k (u + z)> = exp(-k^2 <z^2> / 2) cos k u."""
        variances = self.fast.variances + self.faint_variances
        cosines = [
            (element, [z * math.exp(-(k**2) * variances[element] / 2) for k, z in enumerate(zs, 1)])
            for element, zs in self.form.cosines
        ]
        return replace(self.form, cosines=cosines)


def separated(
    hamiltonian: TwoTier, fast: FastOscillators, tolerance: float, window: float
) -> Separated:
    """For levels up to `window`. The quadratic terms do not join slow sites to fast ones."""
    shapes, count = hamiltonian.shapes, len(hamiltonian.shapes.frequencies)
    slow = np.delete(np.arange(count), fast.modes)
    without = replace(
        hamiltonian,
        shapes=replace(
            shapes, frequencies=shapes.frequencies[slow], efforts=shapes.efforts[:, slow]
        ),
        couplings=hamiltonian.couplings[:, slow],
        coefficients=hamiltonian.coefficients[:, slow],
    )
    form = canonical_form(without, without.spanning_elements(FAINT_VARIANCE))
    states = np.zeros((len(form.states) + 2 * len(fast.modes), 2 * form.size))
    states[[*slow, *slow + count, *range(2 * count, len(states))]] = form.states
    form = with_biases(replace(form, states=states), hamiltonian)
    squares, (zero_point, quanta) = (form.phases * reaches(form)) ** 2, _occupations(form, window)
    heights = np.array([[each.height] for each in hamiltonian.network.nonlinear])
    is_faint = (squares < FAINT_VARIANCE) & (heights * squares * quanta < FAINT_SHARE * tolerance)
    faint, squares = form.phases * is_faint, squares * is_faint
    on_u = np.array([states @ form.displaced_by(row) for row in faint])
    form = replace(form, phases=form.phases - faint)
    return Separated(form, fast, on_u, squares @ zero_point, squares @ quanta)


def _occupations(form: Canonical, window: float) -> Real:
    """For each variable, in units of its reach squared: its mean square in the ground state, and
    how much a level may add. A junction's own variable is no oscillator, and has only the latter.
    """
    is_linear = np.arange(form.size) >= form.nonlinear
    f = np.sqrt(np.prod(np.split(form.Q.diagonal(), 2), axis=0))
    quanta = np.maximum(window // np.where(is_linear, f, window), VIRTUAL_QUANTA)
    return np.tile([is_linear / 2, np.where(is_linear, quanta, 1.0)], 2)


def reaches(form: Canonical) -> Real:
    """About how far each position and momentum goes in the low levels.

    That is an oscillator's length; but a cosine's argument may go as far as the next well.
    """
    size, periodic, stiffness = form.size, form.periodic, form.Q.diagonal()
    lengths = np.ones(size)
    lengths[periodic:] = (stiffness[size + periodic :] / stiffness[periodic:size]) ** 0.25
    both = np.concatenate([lengths, 1 / lengths])
    both[: form.nonlinear] = np.maximum(both[: form.nonlinear], 2 * math.pi)
    return both


def padded(forms: Real, count: int) -> Real:
    """Forms on the slow sites, with zeros for so many sites after them."""
    x, p = np.split(forms, 2, axis=-1)
    zeros = np.zeros((*x.shape[:-1], count))
    return np.concatenate([x, zeros, p, zeros], axis=-1)


def rejoined(form: Canonical, parts: Separated, effects: FastModes) -> Canonical:
    """`form`, which was made from `parts.form`, with a last site for each fast mode.

    Each has H = f (x^2 + p^2) / 2, and adds sqrt(2) c x to a junction's phase.
    """
    (modes, f, phases, turns), size = parts.fast, form.size
    count, oscillators = len(modes), size - parts.form.periodic + len(modes)
    states, x = padded(form.states, count), size + np.arange(count)
    for columns, direction in (
        (x, np.sqrt(f) * turns),
        (x + size + count, 1j * np.sqrt(f) * turns),
    ):
        states[modes, columns], states[modes + oscillators, columns] = (
            direction.real,
            direction.imag,
        )
    whole = padded(form.arguments + parts.faint @ form.states, count)
    whole[:, x] = math.sqrt(2) * phases
    names = [*form.names, *(f"fast mode {k}" for k in range(count))]
    return replace(form, names=names, states=states, phases=whole, fast=effects)
