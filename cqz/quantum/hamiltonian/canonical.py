"""Canonical variables in which the cosines are as local, and the couplings as weak, as can be.

Each site is one conjugate pair: a periodic (theta, N), an extended (xi, pi) whose xi is a cosine's
argument, or one of the remaining oscillators. Those rest wherever xi is held, so each site's own
potential has the wells of the whole circuit.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cqz.arrays import Complex, Index, Real
from cqz.assembly import Network
from cqz.assembly.dynamics import apply_mass
from cqz.modes.naming import name_modes
from cqz.modes.shapes import localise
from cqz.quantum.hamiltonian.conjugate_loops import out_of_reach
from cqz.quantum.hamiltonian.lattice import Lattice
from cqz.quantum.hamiltonian.remainders import Wells
from cqz.quantum.hamiltonian.two_tier import DEPENDENT, NEGLIGIBLE, Biases, Tuning, TwoTier
from cqz.symplectic.antisymmetric import rotations

#: What rounding leaves of an offset charge of zero, or of the sine of zero or pi.
ROUNDING = 1e-14
#: A site is stiff if its cosines bend it by less than this share of its own curvature.
STIFF = 0.5
#: To invert Q, an unheld site is given this share of its own term as a stiffness. No net force acts
#: along such a site, so the size of it changes no displacement.
PIN = 1e-3

#: For each distinct argument: an element that has it, and its harmonics' amplitudes.
Cosines = list[tuple[int, list[complex]]]


class Harmonic(NamedTuple):
    """One term of an element's energy: -Re[amplitude exp(i sum_s (x[s] x_s + p[s] p_s))]."""

    amplitude: complex
    x: Real
    p: Real

    def sites(self) -> list[int]:
        return list(np.flatnonzero((self.x != 0) | (self.p != 0)).tolist())


class FastModes(NamedTuple):
    """The sites from `first` on are far above the levels, and are not solved for.

    The cosines are averaged over them, and these are their other effects.
    """

    first: int
    #: What the cosines act on: `Canonical.phases` without the fast part and the faintest rest.
    arguments: Real
    #: Small terms of the potential; and others, each of which multiplies one entry of v.
    induced: list[Harmonic]
    drives: list[tuple[Harmonic, int]]
    #: What is left out is about as large as these harmonics, at any phase; as the squares of these
    #: forms; and on each site, as so many hertz.
    doubts: list[Harmonic]
    velocities: list[Real]
    dropped: Real
    #: The largest share by which a junction's own current moves its phase: EJ / EL.
    beta: float


@dataclass(frozen=True)
class Canonical:
    """H = v^T Q v / 2 + harmonics, with v all positions and then all momenta, and u = `states` v.

    The first `periodic` sites have N - offset charge as momentum, and no position in Q.
    `phases` holds each nonlinear element's phase, less its entry of `offsets`, as a form on v.
    Stiff cosines are not among the harmonics: Q has their parabolas, and `wells` the rest.
    """

    names: list[str]
    periodic: int
    #: The sites before this one are named after a cosine; the others are linear modes.
    nonlinear: int
    offset_charges: Real
    states: Real
    phases: Real
    offsets: Real
    cosines: Cosines
    wells: Wells | None = None
    fast: FastModes | None = None
    #: The two sites of a conjugate pair of loops, while no well gives Q a stiffness along them.
    unheld: tuple[int, ...] = ()

    @property
    def size(self) -> int:
        return len(self.names)

    @property
    def slow(self) -> int:
        """The number of sites before the fast ones."""
        return self.size if self.fast is None else self.fast.first

    @cached_property
    def Q(self) -> Real:
        Q = self.states.T @ self.states
        if self.wells is not None:
            rates = (self.fast.arguments if self.fast else self.phases)[self.wells.elements]
            Q += (rates.T * self.wells.remainders.curvatures) @ rates
        scale = np.sqrt(Q.diagonal())
        return np.where(np.abs(Q) > NEGLIGIBLE * np.outer(scale, scale), Q, 0.0)

    @cached_property
    def _compliance(self) -> tuple[Real, Real]:
        """A scale, and the inverse of Q over it, for all of v but the periodic phases."""
        block = self.Q[self.periodic :, self.periodic :]
        scale = np.sqrt(block.diagonal())
        scaled = block / np.outer(scale, scale) + NEGLIGIBLE**1.5 * np.eye(len(block))
        pinned = np.array(self.unheld, dtype=np.intp) - self.periodic
        scaled[pinned, pinned] += PIN
        return scale, np.linalg.inv(scaled)

    def displaced_by(self, forces: Real) -> Real:
        """The v at which Q v = forces, with every periodic or unheld phase at zero."""
        scale, inverse = self._compliance
        return np.pad(inverse @ (forces[self.periodic :] / scale) / scale, (self.periodic, 0))

    @property
    def relaxed(self) -> Real:
        """The share of each variable's stiffness that is left when all the others give way."""
        shares = 1 / np.abs(self._compliance[1].diagonal())
        return np.concatenate([np.ones(self.periodic), shares.clip(NEGLIGIBLE, 1.0)])

    def relaxed_together(self, sites: list[int]) -> float:
        """The least such share for any motion of these sites, when all the others give way."""
        scale, inverse = self._compliance
        own = np.array([v for v in (*sites, *np.add(sites, self.size)) if v >= self.periodic])
        rows = own - self.periodic
        stiffness = self.Q[np.ix_(own, own)] / np.outer(scale[rows], scale[rows])
        largest = np.abs(np.linalg.eigvals(stiffness @ inverse[np.ix_(rows, rows)])).max()
        return float(np.clip(1 / largest, NEGLIGIBLE, 1.0))

    def correlated(self, least: float) -> Index:
        """Pairs of sites, a row each, whose thermal motion under Q would be so correlated."""
        inverse = self._compliance[1]
        pairs = np.argwhere(inverse**2 > least**2 * np.outer(*[inverse.diagonal()] * 2))
        sites = (pairs + self.periodic) % self.size
        return np.asarray(sites[sites[:, 0] < sites[:, 1]])

    @property
    def hidden(self) -> Index:
        """Sites that stand for the modes of arrays, and whose levels are not listed."""
        return np.empty(0, dtype=np.intp) if self.wells is None else self.wells.hidden

    @cached_property
    def arguments(self) -> Real:
        """`phases`, less the entries that are rounding."""
        if self.fast is not None:
            return self.fast.arguments
        size, periodic = self.size, self.periodic
        stiffness, spread = self.Q.diagonal(), np.ones(2 * size)
        spread[periodic:size] = (stiffness[size + periodic :] / stiffness[periodic:size]) ** 0.25
        spread[size + periodic :] = 1 / spread[periodic:size]
        reach = np.abs(self.phases) * spread
        floor = np.maximum(DEPENDENT * reach[:, periodic:].max(axis=1, initial=0.0), NEGLIGIBLE)
        return np.where(reach > floor[:, None], self.phases, 0.0)

    @cached_property
    def harmonics(self) -> list[Harmonic]:
        return [
            Harmonic(amplitude, *(k * self.arguments[element]).reshape(2, self.size))
            for element, amplitudes in self.cosines
            for k, amplitude in enumerate(amplitudes, start=1)
            if amplitude
        ]

    def is_stiff(self, site: int) -> bool:
        """Whether the site has a single well, whatever the others do."""
        x, p = site, site + self.size
        along_x = sum(
            abs(harmonic.amplitude) * harmonic.x[site] ** 2 for harmonic in self.harmonics
        )
        along_p = sum(
            abs(harmonic.amplitude) * harmonic.p[site] ** 2 for harmonic in self.harmonics
        )
        return bool(along_x < STIFF * self.Q[x, x] and along_p < STIFF * self.Q[p, p])


def canonical_form(hamiltonian: TwoTier, chosen: list[int] | None = None) -> Canonical:
    """The phases of the elements `chosen` are the extended variables: by default, all that can."""
    f, periodic = hamiltonian.shapes.frequencies, hamiltonian.lattice.periodic
    elements = hamiltonian.network.nonlinear
    commutator = np.diag(f, len(f)) - np.diag(f, -len(f))
    forms = hamiltonian.in_quadratures(hamiltonian.coefficients)
    chosen = hamiltonian.extended_elements if chosen is None else chosen
    owners, positions, momenta = _conjugate_pairs(forms[chosen], commutator)
    # The direction in which u moves with each position, and with each momentum.
    along_x, along_p = commutator @ momenta.T, -commutator @ positions.T
    drives = np.hstack([hamiltonian.in_quadratures(hamiltonian.couplings).T, along_p])
    labels, linear = _linear_modes(hamiltonian, np.vstack([positions, momenta]), commutator, drives)
    names = [elements[abs(event).argmax()].name for event in hamiltonian.lattice.events[:periodic]]
    names += [elements[chosen[owner]].name for owner in owners]
    size = periodic + len(f)
    states = np.zeros((2 * len(f) + hamiltonian.kernel.shape[1], 2 * size))
    states[: 2 * len(f), periodic:size] = np.hstack([along_x, linear.real])
    states[: 2 * len(f), size + periodic :] = np.hstack([along_p, linear.imag])
    arguments = forms @ states[: 2 * len(f)]
    arguments[:, :periodic] = hamiltonian.lattice.inverse[:, :periodic]
    states[:, size : size + periodic] = hamiltonian.displacements().T
    variables = unique_names(names + labels), periodic, len(names)
    form = Canonical(*variables, np.empty(0), states, arguments, np.empty(0), [])
    if hamiltonian.lattice.has_pair:
        form = _with_guiding_centre(form, hamiltonian)
    return with_biases(form, hamiltonian)


def _with_guiding_centre(form: Canonical, hamiltonian: TwoTier) -> Canonical:
    """One site more, so that the two phases of a conjugate pair of loops are both positions.

    So far they are x and b p of the first extended site. With the guiding centre (X, P) they are
    x1 = x + X and x2 = b (p - P), which commute. In the symmetric gauge their momenta p1 and p2
    give x = x1 / 2 - b p2 and p = x2 / 2b + p1.
    """
    site, size = form.periodic, form.size
    rates = form.arguments[:, size + site]
    if not rates.any():
        in_pair = hamiltonian.lattice.in_pair
        raise out_of_reach(hamiltonian.network, in_pair, "whose magnetic field is too strong")
    second = int(np.argmax(np.abs(rates) > np.abs(rates).max() / 2))
    b, added = rates[second], [site + 1, size + site + 1]
    x1, x2, p1, p2 = site, site + 1, size + site + 1, size + site + 2
    states, phases = (np.insert(each, added, 0, axis=1) for each in (form.states, form.arguments))
    states[:, [x1, x2, p1, p2]] = states[:, [x1, p1]] @ [[1 / 2, 0, 0, -b], [0, 0.5 / b, 1, 0]]
    phases[:, x2], phases[:, p1] = rates / b, 0
    names = [*form.names[:x2], hamiltonian.network.nonlinear[second].name, *form.names[x2:]]
    changed = unique_names(names), form.periodic, form.nonlinear + 1
    return Canonical(*changed, np.empty(0), states, phases, np.empty(0), [], unheld=(x1, x2))


def with_biases(form: Canonical, hamiltonian: TwoTier) -> Canonical:
    """The same variables, with the offset charges and the cosines of this Hamiltonian."""
    network, tuning = hamiltonian.network, Tuning.of(hamiltonian.network)
    biases = hamiltonian.biases_of(tuning)
    (ng,), (offsets,), (amplitudes,) = centred(
        hamiltonian.lattice, network, tuning.energies, biases
    )
    cosines = as_cosines(network, amplitudes)
    biased = replace(form, offset_charges=ng, offsets=offsets, cosines=cosines)
    unchanged = ("Q", "_compliance", "arguments")
    vars(biased).update((name, known) for name, known in vars(form).items() if name in unchanged)
    return biased


def _conjugate_pairs(forms: Real, commutator: Real) -> tuple[list[int], Real, Real]:
    """The form behind each position, and positions and momenta that span `forms`."""
    owners: list[int] = []
    positions: list[Real] = []
    momenta: list[Real] = []
    rest = dict(enumerate(forms))

    def apart(form: Real) -> Real:
        """The part of a form that commutes with the pairs so far."""
        for x, p in zip(positions, momenta, strict=True):
            form = form - (form @ commutator @ p) * x + (form @ commutator @ x) * p
        return form

    # A junction and a phase slip can act on conjugate variables of one oscillator.
    while len(rest) > 1:
        keys, rows = list(rest), np.array(list(rest.values()))
        brackets = rows @ commutator @ rows.T
        spread = np.sqrt(rows**2 @ np.abs(commutator).sum(axis=1))
        i, j = sorted(
            np.unravel_index(np.abs(brackets / np.outer(spread, spread)).argmax(), brackets.shape)
        )
        if abs(brackets[i, j]) < 100 * DEPENDENT * spread[i] * spread[j]:
            break
        owners.append(keys[i])
        positions.append(rest.pop(keys[i]))
        momenta.append(rest.pop(keys[j]) / brackets[i, j])
        rest = {key: apart(form) for key, form in rest.items()}
    shape = (-1, len(commutator)) if len(commutator) else (0, 0)
    x = np.array(list(rest.values())).reshape(shape)
    # Each momentum moves the circuit the way that holding xi at a new value would.
    rates = np.abs(commutator).sum(axis=1)
    p = np.linalg.pinv(x, rcond=0.0).T @ commutator / rates**2
    p = np.array([apart(form) for form in p]).reshape(shape)
    # What is left of their commutators is a magnetic field, taken in the symmetric gauge.
    p -= (p @ commutator @ p.T) @ x / 2
    return [*owners, *rest], np.vstack([*positions, x]), np.vstack([*momenta, p])


def _linear_modes(
    hamiltonian: TwoTier, taken: Real, commutator: Real, drives: Real
) -> tuple[list[str], Complex]:
    """The oscillators that commute with the forms `taken`: their labels, and the directions of
    their positions and momenta as real and imaginary parts.
    """
    shapes, count = hamiltonian.shapes, len(hamiltonian.shapes.frequencies)
    f, vectors = shapes.frequencies, np.vstack([np.eye(count), 1j * np.eye(count)])
    if 2 * count == len(taken):
        return [], np.empty((2 * count, 0), dtype=complex)
    if len(taken):
        basis = np.linalg.qr(taken.T, mode="complete")[0][:, len(taken) :]
        rates = np.concatenate([f, f])
        periods, a, b, _ = rotations(basis.T @ (commutator / rates**2) @ basis, basis.shape[1] // 2)
        f, vectors = 1 / periods, basis @ (b + 1j * a)
        # A mode's amplitude on a_m, and on its conjugate.
        own, mirrored = (
            vectors[:count] - 1j * vectors[count:],
            vectors[:count] + 1j * vectors[count:],
        )
        efforts = (shapes.efforts @ own.conj() + shapes.efforts.conj() @ mirrored.conj()) / 2
        shapes = replace(shapes, frequencies=f, efforts=efforts.copy())
        localise(shapes)
        turn = efforts.conj().T @ apply_mass(shapes.network, shapes.values, shapes.efforts)
        vectors = vectors @ turn.conj()
    if drives.size:
        # Coupling through the momentum alone keeps a reciprocal circuit's matrices real.
        overlaps = (
            drives / np.linalg.norm(drives, axis=0).clip(min=np.finfo(float).tiny)
        ).T @ vectors
        strongest = overlaps[np.abs(overlaps).argmax(axis=0), range(len(f))]
        vectors = vectors * 1j * np.exp(-1j * np.angle(strongest))
    return list(name_modes(shapes).labels), vectors * np.sqrt(f)


def centred(
    lattice: Lattice, network: Network, energies: Real, biases: Biases
) -> tuple[Real, Real, Complex]:
    """The offset charges less their whole numbers; and the offsets and the cosines' amplitudes,
    once each theta is measured from the minimum of its strongest cosine. A row for each circuit.
    """
    ng, offsets = biases.offset_charges, biases.offsets
    amplitudes = _merged_cosines(network, energies, offsets)
    if not lattice.periodic:
        return ng, offsets, amplitudes
    windings = lattice.inverse[:, : lattice.periodic]
    leading = windings[[group.leader for group in network.parallel]]
    # For each theta, the heights of the cosines that have it alone; and -1 for the others.
    is_own = (np.abs(leading).sum(axis=1) == 1)[:, None] & (leading != 0)
    heights = np.where(is_own, np.abs(amplitudes[:, :, :1]), -1.0)
    strongest = len(leading) - 1 - heights[:, ::-1].argmax(axis=1)
    signs = (leading * is_own)[strongest, range(lattice.periodic)]
    shifts = -signs * np.angle(np.take_along_axis(amplitudes[:, :, 0], strongest, axis=1))
    ng, offsets = ng - np.round(ng), offsets + shifts @ windings.T
    ng[np.abs(ng) < ROUNDING] = 0
    return ng, offsets, _merged_cosines(network, energies, offsets)


def _merged_cosines(network: Network, energies: Real, offsets: Real) -> Complex:
    """Z_k = sum_j E_jk exp(+-i k offset_j) over each set of parallel elements j, by harmonic k."""
    members = [member for group in network.parallel for member in group.members]
    if not members:
        return np.zeros(energies.shape, dtype=complex)
    order, signs = np.array(members).T
    angles = (signs * offsets[:, order])[..., None] * np.arange(1, energies.shape[2] + 1)
    firsts = np.cumsum([0, *(len(group.members) for group in network.parallel[:-1])])
    merged = np.add.reduceat(energies[:, order] * np.exp(1j * angles), firsts, axis=1)
    # Real amplitudes give real matrices, which are four times quicker.
    merged.imag[np.abs(merged.imag) < ROUNDING * np.abs(merged)] = 0
    return np.asarray(merged)


def as_cosines(network: Network, amplitudes: Complex) -> Cosines:
    """From one circuit's amplitudes, as `centred` gives them."""
    return [
        (group.leader, [z if z.imag else z.real for z in row[: len(group.amplitudes)]])
        for group, row in zip(network.parallel, amplitudes.tolist(), strict=True)
    ]


def unique_names(names: list[str]) -> list[str]:
    return [
        f"{name}#{names[: k + 1].count(name)}" if names.count(name) > 1 else name
        for k, name in enumerate(names)
    ]
