"""The potential in the sites that are shown. Its cosines are averaged over all the other sites."""

from itertools import combinations

import numpy as np

from cqz.arrays import Real
from cqz.design.wavefunctions.axes import Axes
from cqz.quantum.model.model import Model
from cqz.quantum.subsystems import Term

#: A term x p below this share of the geometric mean of x^2 and p^2 is rounding.
NO_FIELD = 1e-9


class ShownPotential:
    """U is the least classical energy at given positions, and the kinetic energy is the rest."""

    def __init__(self, model: Model, axes: Axes) -> None:
        self._form = form = model.form
        self._sites = sites = axes.sites
        shown = [*sites, *(site + form.size for site in sites)]
        is_moving = np.tile(np.arange(form.size) < form.slow, 2) & (form.Q.diagonal() > 0)
        others = np.setdiff1d(np.flatnonzero(is_moving), shown).tolist()
        Q = _relaxed(form.Q[np.ix_(*[shown + others] * 2)], len(shown))
        # From the sites' own x and p to the turned position and its momentum.
        c, s, squares = np.cos(axes.angles), np.sin(axes.angles), axes.lengths**2
        turn = np.block([[np.diag(c), np.diag(s * squares)], [np.diag(-s / squares), np.diag(c)]])
        back = np.linalg.inv(turn)
        turned, positions = back.T @ Q @ back, turn[: len(sites)]
        self._quadratic = _relaxed(turned, len(sites))
        self._kinetic = Q - positions.T @ self._quadratic @ positions
        scale = np.sqrt(np.outer(turned.diagonal()[: len(sites)], turned.diagonal()[len(sites) :]))
        #: Whether a gyrator makes the momenta depend on the positions.
        self.is_magnetic = bool(
            (np.abs(turned[: len(sites), len(sites) :]) > NO_FIELD * scale).any()
        )
        if len(model.sites) > len(sites):
            # It may also act through the sites that are left out.
            self.is_magnetic |= bool(form.Q[: form.slow, form.size :][:, : form.slow].any())
        averaged = np.setdiff1d(np.arange(form.periodic, form.slow), sites)
        #: Of each site's position in its ground state; 0 for one that is not averaged over.
        self._variances = np.zeros(form.size)
        stiffness = form.Q.diagonal()
        self._variances[averaged] = (
            np.sqrt(stiffness[averaged + form.size] / stiffness[averaged]) / 2
        )

    def __call__(self, positions: Real) -> Real:
        """In hertz, up to a constant. The last axis of `positions` runs over the sites."""
        form, sites = self._form, self._sites
        U = np.einsum("...i,ij,...j->...", positions, self._quadratic, positions) / 2
        for amplitude, x, _ in (*form.harmonics, *(form.fast.induced if form.fast else ())):
            size = amplitude * np.exp(-(x**2) @ self._variances / 2)
            U -= (size * np.exp(1j * positions @ x[sites])).real
        if form.wells is not None:
            rates = form.arguments[form.wells.elements, : form.size]
            remainders = form.wells.remainders.smoothed(rates**2 @ self._variances)
            U += remainders(positions @ rates[:, sites].T).sum(axis=-1)
        return np.asarray(U)

    @property
    def kinetic_terms(self) -> list[Term]:
        """The keys "xx", "xp" and "pp" stand for half the squares and half the anticommutator."""
        keys = [(site, key) for key in "xp" for site in self._sites]
        K, terms = self._kinetic, []
        for a, (site, key) in enumerate(keys):
            terms.append(Term(K[a, a], ((site, 2 * key),)))
        for (a, first), (b, second) in combinations(enumerate(keys), 2):
            terms.append(
                Term(K[a, b], ((first[0], "xp"),) if first[0] == second[0] else (first, second))
            )
        return [each for each in terms if each.coefficient]


def _relaxed(Q: Real, kept: int) -> Real:
    """The quadratic form in the first variables, when all the others give way."""
    scale = np.sqrt(Q.diagonal()[kept:])
    across = Q[kept:, :kept] / scale[:, None]
    inverse = np.linalg.pinv(Q[kept:, kept:] / np.outer(scale, scale), hermitian=True)
    return np.asarray(Q[:kept, :kept] - across.T @ inverse @ across)
