"""The matrix elements by which quasiparticles that tunnel through a junction cause decay.

A quasiparticle carries half a Cooper pair. So where phi is periodic, the ground state that it leads
to is that of an offset charge one half away.
"""

from dataclasses import replace

import numpy as np

from cqz.arrays import Array, Complex, Real
from cqz.quantum.eigensystem.excitations import ExactExcitations, Excitations
from cqz.quantum.hamiltonian.canonical import Harmonic
from cqz.quantum.levels import Request
from cqz.quantum.operators import exponential_of_phase
from cqz.quantum.product_basis.grid import along
from cqz.quantum.product_basis.solver import solve_in_product_basis
from cqz.quantum.product_basis.space import ProductSpace
from cqz.quantum.site_bases import Basis, SiteBasis, first_primitive, site_basis

#: A site's own states are solved to this share of its frequency.
FINELY = 1e-12
#: In radians. A site whose <0|theta|1> is below this passes nothing on to other modes.
FORBIDDEN = 1e-6


class QuasiparticleElements:
    """<0|sin(phi/2)|1> of each junction, for the 0-1 transition of each mode of `excitations`."""

    def __init__(self, excitations: Excitations, request: Request) -> None:
        self._excitations, self._request = excitations, replace(request, levels=1, progress=None)
        self._model = excitations.model
        self._grounds: dict[tuple[int, ...], tuple[list[Basis], Array]] = {}

    def of(self, junction: int) -> Complex | None:
        """An entry for each mode. None if the state of the other charge parity is out of reach."""
        excitations, form = self._excitations, self._model.form
        harmonic = exponential_of_phase(form, junction, 0.5)
        odd = np.flatnonzero(np.round(2 * harmonic.x[: form.periodic]) % 2).tolist()
        if not odd:
            return excitations.sine_and_cosine(junction, 0.5)[0].across
        soft = [site for site in harmonic.sites() if not form.is_stiff(site)]
        if soft == odd[:1] and not self._model.sites[odd[0]].shares_cosine:
            return self._of_one_site(odd[0], harmonic)
        if isinstance(excitations, ExactExcitations):
            space = excitations.levels.space
            if isinstance(space, ProductSpace) and all(
                isinstance(b, SiteBasis) for b in space.bases
            ):
                return self._of_product(excitations, tuple(odd), harmonic)
        return None

    def _of_one_site(self, member: int, harmonic: Harmonic) -> Complex:
        """For a junction on one periodic site: the site's own <0, ng + 1/2|sin(phi/2)|1, ng>, times
        the ratio of its <0|phi|1> in each mode's transition to that in its own.
        """
        site, excitations = self._model.sites[member], self._excitations
        assert site.offset_charge is not None
        other = replace(site, offset_charge=site.offset_charge + 0.5)
        old, new = (
            site_basis(first_primitive(s, 2), 2, FINELY * s.frequency) for s in (site, other)
        )
        up, down = (_between(new, old, sign * harmonic.x[member], 0.0)[0, 1] for sign in (1, -1))
        element = (harmonic.amplitude * up - harmonic.amplitude.conjugate() * down) / 2j
        own = site.pp * abs(old.operator("p")[0, 1]) / max(np.ptp(old.energies), old.error)
        shares: Real = np.array([float(each.sites == (member,)) for each in excitations.ladders])
        if own > FORBIDDEN:
            shares = np.abs(excitations.variables.across[member]) / own
        return np.asarray(element * shares)

    def _of_product(
        self, excitations: ExactExcitations, odd: tuple[int, ...], harmonic: Harmonic
    ) -> Complex:
        """<0'|sin(phi/2)|1>, with 0' the ground state at ng + 1/2 on each of the `odd` sites."""
        bases, ground = self._other_ground(excitations, odd)
        total, shape = np.zeros(len(excitations.ladders), complex), [each.size for each in bases]
        for sign, amplitude in ((1, harmonic.amplitude), (-1, -harmonic.amplitude.conjugate())):
            vectors = excitations.vectors[:, 1:]
            pairs = zip(
                excitations.subsystem.by_member, excitations.levels.space.bases, strict=True
            )
            for place, (member, old) in enumerate(pairs):
                x, p, new = sign * harmonic.x[member], sign * harmonic.p[member], bases[place]
                assert isinstance(new, SiteBasis)
                assert isinstance(old, SiteBasis)
                vectors = along(shape, place, _between(new, old, x, p), vectors)
            total += amplitude / 2j * (ground.conj() @ vectors.reshape(len(ground), -1))
        return total

    def _other_ground(
        self, excitations: ExactExcitations, odd: tuple[int, ...]
    ) -> tuple[list[Basis], Array]:
        if odd not in self._grounds:
            charges = self._model.form.offset_charges.copy()
            charges[list(odd)] += 0.5
            shifted = self._model.with_offset_charges(charges)
            subsystem = shifted.subsystems[excitations.ladders[0].subsystem]
            # The same oscillator states, so that the two solutions can be compared.
            bases: list[Basis] = [
                site_basis(replace(old.primitive, site=site), old.size, old.target)
                for site, old in zip(
                    subsystem.variables, excitations.levels.space.bases, strict=True
                )
                if isinstance(old, SiteBasis)
            ]
            levels = solve_in_product_basis(subsystem, self._request, bases)
            self._grounds[odd] = list(levels.space.bases), levels.vectors[:, 0]
        return self._grounds[odd]


def _between(new: SiteBasis, old: SiteBasis, x: float, p: float) -> Array:
    """exp(i (x position + p momentum)), from one site's states to those at another offset."""
    before, after = old.primitive, new.primitive
    if before.site.offset_charge is None or after.site.offset_charge is None:
        larger = max(before, after, key=lambda primitive: primitive.size)
        matrix = larger.exponential(x, p)[: after.size, : before.size]
    else:
        steps = round(x + after.site.offset_charge - before.site.offset_charge)
        matrix = np.subtract.outer(after.charges, before.charges) == steps
    return np.asarray(new.vectors.conj().T @ matrix @ old.vectors)
