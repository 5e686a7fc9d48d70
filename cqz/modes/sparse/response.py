"""The cosines' linear response from the nodal equations, which stands in for a sum over modes."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from cqz.arrays import Array, Index, Real
from cqz.circuit.constants import PLANCK
from cqz.modes.kerr import Lowering
from cqz.modes.sparse.nodal_equations import NodalPencil

#: The static response is taken at this share of the lowest frequency found, where P is regular.
NEARLY_STATIC = 1e-4
#: The trapezoid rule in log frequency errs by about 4 exp(-pi^2 / step), which is 2e-5 here.
LOG_STEP = 0.8
#: The integral runs this factor beyond the modes; the tails are then known to its inverse cubed.
TAIL = 30.0
#: Cosines share this many probes. Up to that many the variances are exact.
PROBES, OWN_PROBES = 28, 6
#: Cosines this many couplings apart are kept off the same probe, by drawing again this often.
NEIGHBOUR_STEPS, RECOLOURINGS = 2, 20
#: With more neighbours than this on average, clashes cannot be avoided anyway.
MOST_NEIGHBOURS = 100


class NodalResponse:
    """X(f) for the given nonlinear branches: the phases, in radians, per hertz of drive."""

    def __init__(
        self, pencil: NodalPencil, members: Index, values: Real, lowest_omega: float
    ) -> None:
        network = pencil.network
        elements = [network.nonlinear[index] for index in members]
        branches = np.array([element.branch for element in elements])
        self._pencil = pencil
        self._static_omega = NEARLY_STATIC * lowest_omega
        inductive = network.is_inductive
        row = np.where(inductive, np.cumsum(inductive), np.cumsum(~inductive) + inductive.sum()) - 1
        self._across = sparse.vstack([pencil.to_inductors, pencil.to_capacitors], "csr")[
            row[branches]
        ]
        self._is_junction = inductive[branches][:, None]
        #: The capacitance of each phase slip; zero for a junction.
        self._capacitance = np.where(inductive[branches], 0.0, values[branches])[:, None]
        self._unit = np.array([element.unit for element in elements])[:, None]

    def at(self, omega: complex, drives: Array) -> Array:
        """A drive is a current across a junction, or a voltage in series with a phase slip."""
        sources = PLANCK * drives / self._unit
        gain: Array = np.ones_like(self._unit)
        if not self._is_junction.all():
            gain = np.where(self._is_junction, 1.0, -1j * omega * self._capacitance)
        forces = self._across.T @ (np.where(self._is_junction, gain, -gain) * sources)
        solve = self._pencil.solver(omega)
        psi = solve(forces.real) + (1j * solve(forces.imag) if np.iscomplexobj(forces) else 0)
        return np.asarray((gain * (self._across @ psi) + self._capacitance * sources) / self._unit)

    def static(self, drives: Real) -> Real:
        return np.asarray(self.at(self._static_omega, drives).real)

    def lowerings(self, drives: Array, *frequencies: Real) -> Iterator[Lowering]:
        """The modes that are driven are not known here, so no amplitude is."""
        for f in frequencies:
            omegas, none = np.maximum(2 * math.pi * f, self._static_omega), np.zeros(len(f))
            response = np.empty(drives.shape, dtype=complex)
            for omega in np.unique(omegas).tolist():
                response[:, omegas == omega] = self.at(omega, drives[:, omegas == omega])
            yield Lowering((drives.conj() * response).real.sum(axis=0), none, none.astype(np.intp))

    def variances(self, weights: Real, low: float, high: float) -> Real:
        """<phi^2> over all modes, as the integral of X(i f) / pi over f.

        Cosines that share a probe add their correlation with a random sign, which is small for
        distant ones and cancels in sums.
        """
        count = len(weights)
        rng = np.random.default_rng(0)
        column = self._probe_of(weights, rng)
        signs = rng.choice([-1.0, 1.0], count)
        probes = np.zeros((count, min(count, PROBES)))
        probes[range(count), column] = signs

        def diagonal(omega: float) -> Real:
            return np.asarray(self.at(1j * omega, probes)[range(count), column].real * signs)

        # A cosine with no capacitance follows a drive at once, and that part is no fluctuation.
        instant = diagonal(high * TAIL**3)
        omegas = np.exp(np.arange(math.log(low / TAIL), math.log(high * TAIL), LOG_STEP))
        terms = np.array([omega * (diagonal(omega) - instant) for omega in omegas.tolist()])
        tails = (terms[0] + terms[-1]) / math.expm1(LOG_STEP)
        return np.asarray((terms.sum(axis=0) + tails) * LOG_STEP / (2 * math.pi**2))

    def _probe_of(self, weights: Real, rng: np.random.Generator) -> Index:
        """Those of greatest weight get a probe of their own, and neighbours get different ones."""
        ranks = np.argsort(np.argsort(-weights, kind="stable"))
        if len(ranks) <= PROBES:
            return ranks
        column = np.where(ranks < OWN_PROBES, ranks, rng.integers(OWN_PROBES, PROBES, len(ranks)))
        step = abs(self._pencil.at(1j * self._static_omega)).tocsr()
        reach = abs(self._across)
        for _ in range(NEIGHBOUR_STEPS):
            # Through a bus, every cosine would be a neighbour of every other.
            if np.diff(step.indptr)[reach.indices].sum() < MOST_NEIGHBOURS * len(ranks):
                reach = reach @ step
        if np.bincount(self._across.indices, minlength=step.shape[0])[
            reach.indices
        ].sum() > MOST_NEIGHBOURS * len(ranks):
            return np.asarray(column)
        first, second = sparse.triu(reach @ abs(self._across).T, 1).nonzero()
        for _ in range(RECOLOURINGS):
            clashing = second[column[first] == column[second]]
            column[clashing] = rng.integers(OWN_PROBES, PROBES, len(clashing))
        return np.asarray(column)
