"""A circuit of atoms in a linear network: its modes, their names, and their poles in any state."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from cqz.accuracy import HIGHER_ORDERS, SHARE_OF_A_LEVEL
from cqz.arrays import Array, Complex
from cqz.defaults import DEFAULT_MAX_FREQUENCY
from cqz.errors import Notice, name_list
from cqz.modes.analysis import every_mode
from cqz.modes.bare import BareModes, bare_modes
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.ports import Stiffness
from cqz.modes.damped.seen_modes import seen_modes
from cqz.modes.distributed.bands import listed
from cqz.modes.linearise import Linearised
from cqz.quantum.eigensystem.labels import DOMINANT
from cqz.quantum.embedded import errors
from cqz.quantum.embedded.atom import UnsuitedError
from cqz.quantum.embedded.couplings import Couplings
from cqz.quantum.embedded.embedding import Embedding
from cqz.quantum.embedded.kerr_atoms import KerrAtoms, is_weak
from cqz.quantum.embedded.poles import FAINT, LinearPoles
from cqz.quantum.embedded.strong_atom import StrongAtom
from cqz.quantum.embedded.transmons import Transmons
from cqz.quantum.embedded.vacuum import Vacuum
from cqz.quantum.estimates import ErrorSource, Estimate, withheld
from cqz.quantum.fast.notice import fast_mode_notices
from cqz.quantum.solver_choice import EMBEDDED_ATOMS

#: Up to this many stored branches, finding every mode is about as quick as finding those that the
#: qubits see.
MOST_DENSE_BRANCHES = 100
#: Modes are sought from this share of the lowest qubit's frequency, and to this multiple of the
#: highest one's at least. Those beyond act as a smooth background.
BELOW, ABOVE = 0.1, 2.5
#: In hertz. What the method drops is reckoned in hertz, which says nothing in natural units.
SLOWEST = 1e7
#: An atom with less than this share of another's part in a mode may reach it only through that one.
INDIRECT = 0.05
#: A guess is made again at its own frequency this many times.
GUESSES = 3

#: The level of each atom that is not in its ground state.
Levels = Mapping[int, int]


class EmbeddedChip:
    """It raises `UnsuitedError` for a circuit that the method does not suit.

    The modes include those that the branches `probes` see, and with `every` all that there are.
    """

    def __init__(self, linear: Linearised, probes: Sequence[int] = (), every: bool = False) -> None:
        # A flux that a resistor lets decay is meant to be held, which the network would not do.
        if any(notice.code in ("idle-flux", "flat-potential") for notice in linear.notices):
            raise UnsuitedError
        self.embedding = Embedding(linear)
        if min(atom.spacing for atom in self.embedding.atoms) < SLOWEST:
            raise UnsuitedError
        self.vacuum = Vacuum(self.embedding)
        self._has_every_mode = every or linear.network.stored <= MOST_DENSE_BRANCHES
        self._probes, self._poles = probes, dict[tuple[object, ...], Estimate]()
        self._strong: dict[tuple[int, int], StrongAtom] = {}

    @cached_property
    def bare(self) -> BareModes:
        """The modes of the linearised circuit, with their labels."""
        embedding = self.embedding
        if self._has_every_mode:
            return bare_modes(every_mode(embedding.linear).shapes)
        leaders = np.array(embedding.linear.branches())[embedding.members[:, 0]].tolist()
        linear, basis = embedding.linear, embedding.ports.equations.basis
        equations = DampedEquations(linear.network, linear.masses(), basis)
        return bare_modes(seen_modes(equations, [*leaders, *self._probes], *self._range))

    @cached_property
    def _range(self) -> tuple[float, float]:
        band, atoms = self.embedding.linear.network.band, self.embedding.atoms
        spacings = [atom.spacing for atom in atoms]
        highest = band.high if band else max(DEFAULT_MAX_FREQUENCY, ABOVE * max(spacings))
        return BELOW * min(spacings), highest

    @cached_property
    def modes(self) -> list[int]:
        """Those of `bare` that are followed. Methods number them by their place in this list."""
        shapes = self.bare.normal
        known = listed(shapes)
        return [int(mode) for mode in known[shapes.frequencies[known] <= self._range[1]]]

    @cached_property
    def linear(self) -> LinearPoles:
        return LinearPoles(self.embedding, self.bare.normal, np.array(self.modes, dtype=np.intp))

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """A qubit is called after one of its junctions."""
        labels, cosines = (
            [self.bare.labels[m] for m in self.modes],
            self.embedding.linear.network.nonlinear,
        )
        members = [[cosines[j] for j in each[each >= 0]] for each in self.embedding.members]
        for a, (own, mode) in enumerate(zip(members, self.linear.own, strict=True)):
            if named := [each.name for each in own if each.name in labels]:
                other = mode if labels[mode] in named else labels.index(named[0])
                labels[mode], labels[other] = labels[other], labels[mode]
            else:
                labels[mode] = self.embedding.name_of(a)
        return tuple(labels)

    @cached_property
    def notices(self) -> list[Notice]:
        """Those of the circuit, and the size of the fast modes' effect if it is large."""
        embedding, shifts = self.embedding, {}
        cosines, variances = embedding.linear.network.nonlinear, embedding.fast_variances
        for a, (atom, own) in enumerate(zip(embedding.atoms, variances, strict=True)):
            # To first order, averaging adds half the variance times U'' to the potential.
            slopes = (atom.curvatures[:, 1, 1] - atom.curvatures[:, 0, 0]).real
            shifts[embedding.name_of(a)] = atom.f01, float(own[: len(slopes)] @ slopes / 2)
        present = embedding.members >= 0
        by_name = {
            cosines[j].name: v
            for j, v in zip(embedding.members[present], variances[present], strict=True)
        }
        return [
            *embedding.linear.notices,
            *fast_mode_notices(shifts, by_name, self.vacuum.fast_frequency),
            *self._band_notices(),
        ]

    def _band_notices(self) -> Iterator[Notice]:
        places = self.embedding.in_bands.tolist()
        atoms = [self.embedding.atoms[a] for a in places]
        if any(each.dispersions[1] > SHARE_OF_A_LEVEL * each.f01 for each in atoms):
            names = name_list([self.embedding.name_of(a) for a in places])
            yield Notice(
                "noncommuting-loops",
                f"A gyrator makes bands of the levels of {names}. The first excited ones are up to "
                f"{max(each.dispersions[1] for each in atoms):.2g} Hz wide, which responses and "
                "driven quantities leave out.",
            )

    def band_width(self, state: Sequence[int]) -> float:
        """How far bands spread the energy of a quantum in each of these modes.

        A weak gyrator turns an island's offset charge into a Bloch phase, so each of its levels
        is as wide as its charge dispersion. The chance that k of the quanta are on it is up to k!
        times that for independent ones.
        """
        width = 0.0
        for a in self.embedding.in_bands.tolist():
            chances = np.ones(1)
            for share in self.linear.weights[a, list(state)].clip(0.0, 1.0):
                chances = np.convolve(chances, [1 - share, share])
            chances = np.minimum(chances * np.cumprod([1, *range(1, len(chances))]), 1.0)
            own = self.embedding.atoms[a].dispersions
            excited = own[np.arange(1, len(chances)).clip(max=len(own) - 1)]
            width += float(chances[1:] @ (excited + own[0]))
        return width

    @cached_property
    def are_weak(self) -> bool:
        return all(map(is_weak, self.embedding.atoms))

    @cached_property
    def transmons(self) -> Transmons:
        if not self.are_weak:
            raise UnsuitedError
        return Transmons(self.vacuum, self._kerr, self.linear, self.labels)

    @cached_property
    def couplings(self) -> Couplings:
        return Couplings(self.transmons)

    @cached_property
    def _kerr(self) -> KerrAtoms:
        return KerrAtoms(self.embedding, self.vacuum)

    @property
    def _ground_stiffness(self) -> Stiffness:
        return (self._kerr if self.are_weak else self.embedding.ground).stiffness

    def stiffness(self, levels: Levels) -> Stiffness:
        """That of the atoms, in those levels."""
        if not levels:
            return self._ground_stiffness
        excited, calm = map(self.embedding.in_levels, (levels, dict.fromkeys(levels, 0)))

        def in_state(f: Array) -> Complex:
            blocks = self._ground_stiffness(f)
            blocks[:, list(levels)] += excited.stiffness(f) - calm.stiffness(f)
            return blocks

        return in_state

    def pole(self, mode: int, levels: Levels) -> Estimate:
        """The complex frequency of a resonator, with the atoms in those levels."""
        return self._calm(mode) + self.pull(mode, levels)

    def _calm(self, mode: int) -> Estimate:
        return self.transmons.energy(mode) if self.are_weak else self._refined(mode, {})

    def pull(self, mode: int, levels: Levels) -> Estimate:
        """The same less its value in the ground state.

        The network's own poles lack terms of relative size (g / detuning)^2. For transmons the
        levels of two quanta have those terms, which grow as the number of quanta does.
        """
        if not levels:
            return Estimate(0j, method=EMBEDDED_ATOMS)
        if not self.are_weak:
            found = self._refined(mode, levels) - self._refined(mode, {})
            weights = self.linear.weights[:, mode]
            if found.value is None or weights[list(levels)].min() > INDIRECT * weights.max():
                return found
            # What its quanta do inside the atom between is of the same order, and is left out.
            return found.with_error(HIGHER_ORDERS, errors.MARGIN * (1 + 1j) * abs(found.value))
        singles = {a: self.transmons.interaction(int(self.linear.own[a]), mode) for a in levels}
        if list(levels.values()) == [1]:
            return next(iter(singles.values()))
        calm = self._of_network(mode, {})
        found = _exact(self._of_network(mode, levels) - calm)
        lacking = {a: singles[a] - _exact(self._of_network(mode, {a: 1}) - calm) for a in levels}
        for a, k in levels.items():
            found += k * lacking[a]
        if found.value is None:
            return found
        # Where modes overlap, a larger pull mixes them more, and so turns in the complex plane.
        turn = abs(
            np.angle(found.value * sum(k * singles[a].value for a, k in levels.items()).conjugate())
        )
        kerr, error = self.transmons.kerr, self.transmons.sharing_error(mode, levels)
        for a, k in levels.items():
            # A term is not quite proportional to k, since each quantum has its own detuning.
            distance = min(abs(calm.value - kerr.f01[a] - k * kerr.alpha[a]), kerr.f01[a])
            uneven = min(sum(levels.values()) * abs(kerr.alpha[a]) / distance, 1.0)
            term = np.array(k * lacking[a].value)
            error += errors.MARGIN * (uneven * errors.sizes(term) + (1 + 1j) * turn * abs(term))
        return found.with_error(HIGHER_ORDERS, complex(error))

    def strong_atom(self, a: int, highest: int = 2) -> StrongAtom:
        if (key := (a, max(highest, 2))) not in self._strong:
            self._strong[key] = StrongAtom(self.vacuum, self.linear, self.labels, *key)
        return self._strong[key]

    def _refined(self, mode: int, levels: Levels) -> Estimate:
        """The network's pole, with the higher orders of the atom that pulls it most, if known."""
        found, a = self._of_network(mode, levels), int(self.linear.weights[:, mode].argmax())
        k = levels.get(a, 0)
        if found.value is None or (key := (HIGHER_ORDERS, (mode, a, k))) not in found.sources:
            return found
        with suppress(UnsuitedError):
            if mode in (atom := self.strong_atom(a, k)).modes:
                lacking, share = atom.beyond_first_order(k, found.value)
                before = found.sources[key]
                # The loss of the small network is not quite causal, which leans on the linewidth.
                left = min(share, 1.0) * before + 1j * abs(
                    found.value.imag / found.value.real * before
                )
                return replace(found, sources={**found.sources, key: left}) + lacking
        return found

    def _of_network(self, mode: int, levels: Levels) -> Estimate:
        key = (mode, *sorted(levels.items()))
        if key not in self._poles:
            self._poles[key] = self._followed(mode, levels)
        return self._poles[key]

    def _followed(self, mode: int, levels: Levels) -> Estimate:
        linear, stiffness = self.linear, self.stiffness(levels)
        near = linear.near(mode, list(levels))
        at = near.tolist().index(mode)
        f: Array = linear.f[[mode]]
        for _ in range(GUESSES):
            guesses, parts, shares = linear.guesses(stiffness(f)[0], near)
            f = guesses[[at]]
        if shares[at] < DOMINANT:
            rival = self.labels[near[np.argsort(-np.abs(parts[:, at]))[1]]]
            return withheld(f"in that state {self.labels[mode]} is mixed with {rival}")
        together = linear.cluster_of(at, guesses)
        network = self.embedding.network_with(stiffness)
        poles = linear.followed(network, near, guesses[together], parts[:, together])
        k = together.tolist().index(at)
        found = Estimate(complex(poles.f[k]), method=EMBEDDED_ATOMS)
        # The other resonators count as they are in the linearised circuit.
        others = [m for m in near.tolist() if m not in linear.own and m != mode]
        f = np.append(poles.f[k], linear.f[others])
        right, left = (
            np.concatenate([own[..., [k]], theirs[..., others]], axis=2)
            for own, theirs in ((poles.right, linear.right), (poles.left, linear.left))
        )
        currents = linear.stiffness @ right
        currents[..., :1] = stiffness(f[:1])[0] @ right[..., :1]
        residues = (right * left).sum(axis=1)
        seen = np.flatnonzero(np.abs(residues[:, 0]) > FAINT * np.abs(residues[:, 0]).max())
        sources: dict[ErrorSource, complex] = {
            (HIGHER_ORDERS, (mode, a, levels.get(a, 0))): errors.of_a_pull(
                self.embedding.atoms[a], levels.get(a, 0), f, right[a], currents[a], residues[a]
            )
            for a in seen.tolist()
        }
        return replace(found, sources=sources).with_error(
            HIGHER_ORDERS, (1 + 1j) * poles.steps[k] + errors.FLOOR
        )


def _exact(estimate: Estimate) -> Estimate:
    """Without its errors, which are accounted for in another way."""
    return replace(estimate, sources={})


def frequency(pole: Estimate) -> Estimate:
    """The real part."""
    if pole.value is None:
        return pole
    sources = {key: float(np.real(size)) for key, size in pole.sources.items()}
    return replace(pole, value=float(pole.value.real), sources=sources)


def linewidth(pole: Estimate) -> Estimate:
    """kappa / 2 pi, which is minus twice the imaginary part."""
    return abs(frequency(2j * pole))
