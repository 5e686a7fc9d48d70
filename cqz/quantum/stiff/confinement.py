"""The canonical form again, with its stiff cosines in their wells."""

import cmath
import math
from dataclasses import replace

import numpy as np

from cqz.arrays import Mask, Real
from cqz.graphs import linked_sets
from cqz.modes.linearise import Linearised
from cqz.modes.shapes import Shapes
from cqz.modes.well_search import SAME_WELL, TWO_PI
from cqz.quantum.hamiltonian.canonical import Canonical, unique_names
from cqz.quantum.hamiltonian.remainders import Remainders, Tunnelling, Wells
from cqz.quantum.hamiltonian.two_tier import TwoTier
from cqz.quantum.stiff.choice import MOST_PERIODIC, Choice, LevelsWanted, StiffSet, wrapped
from cqz.quantum.stiff.coordinates import Coordinates, coordinates, lowest_hidden

#: The true modes of an array lie above this share of those found with the soft charges held.
BAND_EDGE = 0.95
PERIODIC, SOFT, MODE = range(3)


def confined(
    hamiltonian: TwoTier,
    form: Canonical,
    sets: list[list[int]],
    linear: Linearised,
    modes: Shapes,
    scope: LevelsWanted,
) -> Canonical:
    """`form` itself where no cosine gains by it.

    `sets` are its `tight_sets`, and `modes` are those of the circuit `linear`.
    """
    if not (len(modes.frequencies) and linear.network.nonlinear):
        return form
    sets = _with_their_lines(form, sets) if hamiltonian.network.band else sets
    choice = Choice(hamiltonian, form, linear, modes, scope)
    clusters = [cluster for sites in sets if (cluster := choice.cluster(sites))]
    if not clusters or (arguments := _at_rest(hamiltonian, form, linear)) is None:
        return form
    coupled = {site: len(part) for part in _coupled(form, sets) for site in part}
    found = []
    for cluster in clusters:
        at_rest = arguments[cluster.elements]
        others = coupled[cluster.sites[0]] - len(cluster.sites)
        # An array that is coupled to another leaves it as much room as it takes itself.
        for other in clusters:
            if other is not cluster and coupled[other.sites[0]] == coupled[cluster.sites[0]]:
                others -= max(len(other.sites) - 3, 0)
        new = coordinates(form, cluster, at_rest, others, choice.window, scope.tolerance)
        found += [(cluster, new, at_rest)] if new else []
    return _transformed(hamiltonian, form, found) if found else form


def _coupled(form: Canonical, sets: list[list[int]]) -> list[list[int]]:
    return linked_sets(form.size, [*sets, *(np.argwhere(np.triu(form.Q, 1)) % form.size).tolist()])


def _with_their_lines(form: Canonical, sets: list[list[int]]) -> list[list[int]]:
    """A set that is too large to solve whole takes in the modes beside it, to treat them alike."""
    free = set(range(form.nonlinear, form.size)).difference(*sets)
    parts, grown = _coupled(form, sets), []
    for sites in sets:
        is_large = len(sites) > MOST_PERIODIC and sites[0] < form.nonlinear
        beside = free.intersection(next(p for p in parts if sites[0] in p)) if is_large else set()
        free -= beside
        grown.append(sorted({*sites, *beside}))
    return grown


def _at_rest(hamiltonian: TwoTier, form: Canonical, linear: Linearised) -> Real | None:
    """Each element's argument at the equilibrium, less its offset, and with its whole turns."""
    row = {element.name: k for k, element in enumerate(linear.network.nonlinear)}
    rows = np.array([row.get(element.name, -1) for element in hamiltonian.network.nonlinear])
    forces = np.where(rows < 0, 0.0, linear.derivatives[1][rows]) @ form.arguments
    arguments = form.arguments @ form.displaced_by(-forces)
    rest = np.where(rows < 0, 0.0, linear.equilibrium.phases[rows] - form.offsets - arguments)
    periodic = form.periodic
    arguments += form.arguments[:, :periodic] @ (hamiltonian.lattice.events[:periodic] @ rest)
    inverse, pair = hamiltonian.lattice.inverse, hamiltonian.lattice.pair
    arguments += inverse[:, pair] @ (hamiltonian.lattice.events[pair] @ rest)
    missed = wrapped(linear.equilibrium.phases[rows] - form.offsets - arguments)[rows >= 0]
    # Cosines that cancel may leave a periodic phase unknown.
    return arguments if np.abs(missed).max() < SAME_WELL else None


def _transformed(
    hamiltonian: TwoTier, form: Canonical, found: list[tuple[StiffSet, Coordinates, Real]]
) -> Canonical:
    size, names = form.size, list(form.names)
    kinds = np.searchsorted([form.periodic, form.nonlinear], range(size), side="right")
    T = np.eye(size)
    internal, hidden, dark = np.zeros((3, size), dtype=bool)
    for cluster, new, _ in found:
        sites, first = cluster.sites, len(new.named_after)
        T[np.ix_(sites, sites)] = new.transform
        kinds[sites] = np.searchsorted([new.periodic, first], range(len(sites)), side="right")
        own = [hamiltonian.network.nonlinear[cluster.elements[k]].name for k in new.named_after]
        for site, name in zip(sites, own + ["mode"] * (len(sites) - first), strict=True):
            names[site] = name
        # With no soft variable, the lowest mode is what the array was built for.
        internal[sites[max(first, 1) :]] = new.modes.listed < len(new.frequencies)
        hidden[sites[first + new.modes.listed :]] = True
        dark[sites[first + new.modes.listed + new.modes.bright :]] = True
    order = np.argsort(kinds, kind="stable")
    T, periodic = T[:, order], int(np.count_nonzero(kinds == PERIODIC))
    inverse = np.linalg.inv(T).T

    def turned(forms: Real) -> Real:
        return np.hstack([forms[:, :size] @ T, forms[:, size:] @ inverse])

    stiff = np.concatenate([cluster.cosines[cluster.stiff] for cluster, _, _ in found])
    remainders = _joined([_remainders(*each) for each in found])
    tunnelling: dict[int, Tunnelling] = {
        int(np.argsort(order)[cluster.sites[0]]): replace(
            cluster.slips.only(cluster.confined), ceiling=BAND_EDGE * lowest_hidden(new)
        )
        for cluster, new, _ in found
        if cluster.confined.any()
    }
    wells = Wells(
        np.concatenate([cluster.elements[cluster.stiff] for cluster, _, _ in found]),
        remainders,
        np.zeros(len(form.states)),
        tunnelling,
        internal=np.flatnonzero(internal[order]),
        hidden=np.flatnonzero(hidden[order]),
        dark=np.flatnonzero(dark[order]),
        barrier=min(_barrier(hamiltonian, cluster) for cluster, _, _ in found),
    )
    unheld = [int(np.argsort(order)[site]) for site in form.unheld if wells.barrier == math.inf]
    unmoved = Canonical(
        names=unique_names([names[site] for site in order]),
        periodic=periodic,
        nonlinear=int(np.count_nonzero(kinds < MODE)),
        offset_charges=form.offset_charges @ T[: form.periodic, :periodic],
        states=turned(form.states),
        phases=turned(form.arguments),
        offsets=form.offsets,
        cosines=[each for k, each in enumerate(form.cosines) if k not in stiff],
        wells=wells,
        unheld=tuple(unheld),
    )
    were_periodic = np.asarray(form.arguments[:, : form.periodic].any(axis=1))
    return _about_its_minimum(unmoved, wells, were_periodic)


def _barrier(hamiltonian: TwoTier, cluster: StiffSet) -> float:
    """A cosine rises by 2 EJ, less if it is tilted, and its zero-point energy is EJ <phi^2>."""
    own = cluster.confined & hamiltonian.lattice.in_pair[cluster.elements]
    rise = 2 * (1 - np.abs(cluster.slips.tilts) / math.pi) ** 2 - cluster.slips.spreads
    return float((np.abs(cluster.amplitudes[:, 0]) * rise)[own].min(initial=math.inf))


def _remainders(cluster: StiffSet, new: Coordinates, at_rest: Real) -> Remainders:
    u, slopes, curvatures = new.parabolas
    return Remainders(
        cluster.amplitudes[cluster.stiff],
        curvatures,
        slopes - curvatures * u,
        (at_rest - cluster.slips.tilts)[cluster.stiff],
        np.where(cluster.confined, math.pi, math.inf)[cluster.stiff],
    )


def _joined(parts: list[Remainders]) -> Remainders:
    width = max(part.amplitudes.shape[1] for part in parts)
    padded = (
        replace(each, amplitudes=np.pad(z := each.amplitudes, ((0, 0), (0, width - z.shape[1]))))
        for each in parts
    )
    return Remainders(*map(np.concatenate, zip(*(vars(p).values() for p in padded), strict=True)))


def _about_its_minimum(form: Canonical, wells: Wells, were_periodic: Mask) -> Canonical:
    """Measure the sites from where the parabolas' slopes would push them."""
    periodic, old = form.periodic, wells.remainders
    origin = form.displaced_by(-old.slopes @ form.arguments[wells.elements])
    # Each periodic phase is measured from the minimum of its strongest cosine.
    for element, (first, *_) in sorted(form.cosines, key=lambda each: abs(each[1][0])):
        windings = form.arguments[element, :periodic]
        if np.abs(windings).sum() == 1:
            lacking = cmath.phase(first) + form.arguments[element] @ origin
            origin[:periodic] -= windings * lacking
    shifts = form.arguments @ origin
    own, orders = shifts[wells.elements], np.arange(1, old.amplitudes.shape[1] + 1)
    remainders = replace(
        old,
        amplitudes=old.amplitudes * np.exp(1j * np.outer(own, orders)),
        slopes=old.slopes + old.curvatures * own,
        centres=old.centres - own,
    )
    offsets = form.offsets + shifts
    ng = form.offset_charges + origin[form.size : form.size + periodic]
    return replace(
        form,
        offset_charges=(ng - ng.round()).round(14) + 0.0,
        offsets=offsets - were_periodic * TWO_PI * np.round(offsets / TWO_PI),
        cosines=[
            (element, [z * cmath.exp(1j * k * shifts[element]) for k, z in enumerate(zs, start=1)])
            for element, zs in form.cosines
        ],
        wells=wells._replace(remainders=remainders, origin=form.states @ origin),
    )
