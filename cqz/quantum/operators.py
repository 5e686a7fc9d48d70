"""An element's charge and phase, as sums of terms on the sites."""

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.assembly.dynamics import apply_mass
from cqz.circuit.constants import COOPER_PAIR, PLANCK, REDUCED_FLUX_QUANTUM
from cqz.errors import InputError, name_list
from cqz.quantum.hamiltonian.canonical import Canonical, Harmonic
from cqz.quantum.hamiltonian.two_tier import NEGLIGIBLE, TwoTier
from cqz.quantum.subsystems import Term, harmonic_terms


class Observable(NamedTuple):
    """A term with no factors is a constant."""

    element: str
    quantity: str
    terms: list[Term]


def observables(hamiltonian: TwoTier, form: Canonical, name: str) -> Iterator[Observable]:
    network = hamiltonian.network
    branches = [b for b, known in enumerate(network.names) if known.casefold() == name.casefold()]
    if len(branches) != 1:
        raise InputError(
            "unknown-element",
            f"there is no capacitor, inductor, junction or phase slip named {name}.",
            f"Choose among {name_list([n for n in network.names if network.names.count(n) == 1])}.",
        )
    (branch,), name = branches, network.names[branches[0]]
    index = next((k for k, e in enumerate(network.nonlinear) if e.branch == branch), None)
    if index is not None:
        yield from _of_cosine(hamiltonian, form, index)
        return
    states = _states_on_u(hamiltonian)[branch]
    quantity, unit = (
        ("phase", REDUCED_FLUX_QUANTUM) if network.inductive[branch] else ("charge", COOPER_PAIR)
    )
    yield Observable(
        name, quantity, _linear_terms(hamiltonian, form, states * math.sqrt(PLANCK) / unit)
    )


def branch_states(hamiltonian: TwoTier, form: Canonical) -> Real:
    """Each stored branch's charge or flux, in SI units and up to a constant, as a form on v."""
    states = _states_on_u(hamiltonian) @ form.states * math.sqrt(PLANCK)
    for element, argument in zip(hamiltonian.network.nonlinear, form.phases, strict=True):
        states[element.branch] = element.unit * argument
    return np.asarray(states)


def branch_efforts(hamiltonian: TwoTier, form: Canonical) -> Real:
    """The same for each linear branch's voltage or current."""
    return np.asarray(_unit_efforts(hamiltonian) @ form.states * math.sqrt(PLANCK))


def effort_terms(
    hamiltonian: TwoTier, form: Canonical, branches: list[int]
) -> tuple[Real, list[list[Term]]]:
    """Those branches' voltages or currents over the root of h: as rows on u, and as terms."""
    rows = _unit_efforts(hamiltonian)[branches]
    return rows, [_linear_terms(hamiltonian, form, row) for row in rows]


def phase_terms(hamiltonian: TwoTier, form: Canonical, index: int) -> list[Term]:
    """A cosine's argument, without its constant and its periodic phases."""
    on_sites = np.where(np.arange(2 * form.size) < form.periodic, 0.0, form.phases[index])
    terms = _site_terms(form, on_sites)
    return [*terms, *following_terms(hamiltonian, form, on_sites)] if form.fast else terms


def velocity_terms(form: Canonical, site: int) -> list[Term]:
    """dH / dN for a periodic site, which is i [H, theta]."""
    return _site_terms(form, form.Q[form.size + site])


def _states_on_u(hamiltonian: TwoTier) -> Real:
    """A column of the linear branches' states for each unit vector in u."""
    return apply_mass(hamiltonian.network, hamiltonian.dynamics.values, _unit_efforts(hamiltonian))


def _unit_efforts(hamiltonian: TwoTier) -> Real:
    efforts = math.sqrt(2) * hamiltonian.shapes.efforts
    return np.hstack([efforts.real, -efforts.imag, hamiltonian.kernel_efforts])


def _linear_terms(hamiltonian: TwoTier, form: Canonical, on_u: Real) -> list[Term]:
    constant = on_u[2 * len(hamiltonian.shapes.frequencies) :] @ hamiltonian.biases.frozen
    constant += on_u @ form.wells.origin if form.wells else 0.0
    terms = [Term(float(constant), ()), *_site_terms(form, on_sites := on_u @ form.states)]
    return [*terms, *following_terms(hamiltonian, form, on_sites)] if form.fast else terms


def following_terms(hamiltonian: TwoTier, form: Canonical, on_sites: Real) -> Iterator[Term]:
    """A form's part on the fast sites, each of which rests at x = -sum_j (dphi_j / dx) U_j' / f."""
    x = np.arange(form.slow, form.size)
    weights = -form.phases[:, x] @ (on_sites[x] / form.Q[x, x])
    for index, element in enumerate(hamiltonian.network.nonlinear):
        for k, energy in enumerate(element.energies, start=1):
            z, *rates = exponential_of_phase(form, index, k)
            yield from harmonic_terms(Harmonic(1j * k * energy * weights[index] * z, *rates))


def _site_terms(form: Canonical, on_sites: Real) -> list[Term]:
    present = np.flatnonzero(np.abs(on_sites) > NEGLIGIBLE * np.abs(on_sites).max(initial=0.0))
    return [Term(on_sites[k], ((k % form.size, "xp"[k // form.size]),)) for k in present.tolist()]


def _of_cosine(hamiltonian: TwoTier, form: Canonical, index: int) -> Iterator[Observable]:
    element = hamiltonian.network.nonlinear[index]
    name = element.name
    # The voltage across a junction, times the capacitance that it sees; and the dual of that.
    b = hamiltonian.tunnelling[index] @ _unit_efforts(hamiltonian) / math.sqrt(PLANCK)
    count = _linear_terms(hamiltonian, form, b / (b @ b or 1.0))
    argument, offset = form.arguments[index], float(form.offsets[index])
    windings = argument[: form.periodic]
    angle = None
    if not windings.any():
        angle = [Term(offset, ()), *_site_terms(form, argument)]
    elif np.abs(windings).sum() == 1:
        # A periodic phase is given between -pi and pi about the lowest point of its own cosine.
        angle = [Term(math.remainder(offset, 2 * math.pi), ()), *_site_terms(form, argument)]
    turn = 2 * math.pi
    if element.is_junction:
        yield Observable(name, "charge", count)
    else:
        yield Observable(name, "phase", [Term(turn * c, factors) for c, factors in count])
    if angle is not None and element.is_junction:
        yield Observable(name, "phase", angle)
    elif angle is not None:
        yield Observable(name, "charge", [Term(c / turn, factors) for c, factors in angle])
    harmonic = exponential_of_phase(form, index, 1)
    for quantity, factor in (("sin_phase", 1j), ("cos_phase", -1)):
        turned = harmonic._replace(amplitude=factor * harmonic.amplitude)
        yield Observable(name, quantity, harmonic_terms(turned))


def exponential_of_phase(form: Canonical, index: int, order: float) -> Harmonic:
    """exp(i order phi) of a nonlinear element, as an amplitude and the rates on each site."""
    x, p = np.split(order * form.arguments[index], 2)
    # Fast modes and an array's dark ones stay in their ground state, and only blur the phase.
    dark = form.wells.dark if form.wells else form.hidden
    fast = order * form.phases[index, form.slow : form.size]
    blur, x[dark] = math.exp(-((x[dark] ** 2).sum() + fast @ fast) / 4), 0.0
    return Harmonic(cmath.exp(1j * order * form.offsets[index]) * blur, x, p)
