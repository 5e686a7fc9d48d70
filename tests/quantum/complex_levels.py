"""Complex energy levels of a few qubits in a lossy linear network, with nothing of cqz.

The method makes no rotating-wave, Markov or dispersive approximation. It holds at zero temperature.

1. With the qubits' junctions and inductors taken out, the network shows them the elastance matrix
   S(s) = s Z(s), which nodal analysis gives exactly, lines included. It acts on their charges n as
   a bath of oscillators whose spectral density is proportional to Re Z.
2. Turning the bath's frequency contour into the lower half plane leaves one oscillator of complex
   frequency f and complex coupling g for each pole that is crossed. That is the split
       S(s) = S0 - sum_k 2 f_k g_k g_k^T / (s^2 + f_k^2) + K(s),
   where the constant S0 makes the smooth remainder K vanish at one frequency in the band.
3. H = n^T S0 n / 2 + U(phi) + sum_k [f_k a_k* a_k + g_k^T n (a_k + a_k*)] is complex symmetric. It
   is written in products of exact qubit levels and Fock states below a cutoff in energy. A dense
   solution of its lowest states gives the labels, and Davidson's method refines each level.
4. The remainder, which is the continuum and the higher harmonics of lines, shifts a level E by
   <n F(E - H) n> in first order. F(z) is the integral of its spectral density J(x) over z - x, and
   a Wick rotation gives it from K alone, with no contour to choose:
       F(-a) = (1 / pi) int_0^inf K(v) a / (a^2 + v^2) dv,    F(a) = K(-i a) - F(-a),    Re a > 0.
   Arnoldi's method applies that function of H. A flux line is one more such remainder, which acts
   on the phase of the SQUID's inductor.
5. All is done twice. The rough pass has a lower cutoff, smaller qubit bases, fewer Arnoldi steps,
   and another S0, so that it differs in the second order of K too.
   A value is that of the fine pass, and its error is its distance from the rough one. With lines,
   both miss the second order of the higher harmonics. A third pass, which leaves the third
   harmonics to the remainder too, measures that, and adds to the error.

A qubit is a junction to ground, with or without an inductor to ground (a fluxonium), or a SQUID
whose second junction reaches ground through a small inductor. Offset charges are zero. Inside the
module, energies and s are in GHz, with s = -i f on the axis of real frequencies.
"""

import re
from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy import constants, linalg, sparse
from scipy.optimize import linear_sum_assignment

GHZ = 1e9
RADIANS = 2 * np.pi * GHZ
#: (2e)^2 / (h C) is this over C, in GHz. It is 8 EC.
ELASTANCE = 4 * constants.e**2 / constants.h / GHZ
#: EL is this over L, in GHz.
INDUCTIVE = (constants.hbar / (2 * constants.e)) ** 2 / constants.h / GHZ
PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "k": 1e3, "M": 1e6, "G": 1e9, "": 1.0}
#: The poles below this multiple of the lowest are reported as modes. A stub's next lies at 3.
BAND = 2.5
#: A broader pole than this quality factor allows is smooth enough for the remainder.
LEAST_Q = 3.0
#: Sections of the ladder that stands for a line in the first guess of the poles.
SECTIONS = 16
#: Poles within this fraction of a guess could be taken for the one that it stands for.
NEIGHBOURS = 0.03
#: Davidson's residual, in GHz. The level's error is its square over a gap, far below rounding.
RESIDUAL = 1e-9
#: Rounding in Hz: a few hundred times the precision of a double, at levels of 20 GHz.
ROUNDING = 2e-3
#: The same for the width of a qubit, which sums imaginary parts of at most tens of MHz.
WIDTH_ROUNDING = 1e-6
#: The second order of a line's harmonics falls about as one over the first that is no oscillator,
#: so what is left is like the step from the third pass. Its logarithms fall more slowly.
TAIL_FACTOR = 2.0
#: The trapezoidal rule in log v errs by exp(-pi^2 / step), as the poles lie at a right angle.
LOG_STEP = 0.35
WICK_NODES = np.exp(np.arange(np.log(1e-4), np.log(1e11), LOG_STEP))


class Effort(NamedTuple):
    pairs: float  # The cutoff above the top level, in pairs of a qubit quantum and a photon.
    charges: int  # The size of a transmon's basis, which must be odd.
    fock: int  # The size of a fluxonium's basis.
    arm: int  # The size of the basis for a SQUID's inductor.
    krylov: int  # Arnoldi steps.
    highest_pole: float  # Poles below this multiple of the lowest become oscillators.
    anchor: float  # K vanishes at this fraction of the lowest mode's frequency.
    arm_anchor: float  # A flux line's remainder vanishes at this s.


ROUGH = Effort(4.0, 37, 90, 6, 24, 4.0, 0.4, 0.0)
FINE = Effort(5.2, 45, 120, 8, 32, 4.0, 0.75, 1e3)


class Value(NamedTuple):
    value: complex
    error: float


class Element(NamedTuple):
    name: str
    nodes: tuple
    keys: dict  # The value that has no key is under "".

    @property
    def kind(self):
        return self.name[0]


def parse(text):
    """The elements of a netlist that has one on each line, of a kind given by its first letter."""
    elements = []
    for line in re.findall(r"(?m)^\s*- ([A-Z].*)$", text):
        name, first, second, *words = line.split()
        keys = {}
        for word in words:
            key, _, written = word.rpartition("=")
            number, prefix = re.fullmatch(r"([-+.\de]+)([fpnukMG]?)(?:F|Hz|H|s)?", written).groups()
            keys[key] = float(number) * PREFIXES[prefix]
        known = {"J": {"EJ", "C"}, "L": {"", "flux"}, "T": {"Z0", "TD"}}.get(name[0], {""})
        if name[0] not in "CLRTJK" or set(keys) - known:
            raise ValueError(f"The reference method does not cover '{line}'.")
        elements.append(Element(name, (first, second), keys))
    return elements


def stamp(nodes, ends, own=1.0, across=-1.0):
    first, second = (np.array([node == end for node in nodes], float) for end in ends)
    cross = np.outer(first, second)
    return own * np.diag(first + second) + across * (cross + cross.T)


class Network:
    """The linear elements, as the matrix Y(s) / s, in units in which its inverse is in GHz."""

    def __init__(self, elements, ports):
        self.elements = elements
        others = {node for each in elements for node in each.nodes} - {"0", *ports}
        self.nodes, self.count = [*ports, *sorted(others)], len(ports)
        self.C, self.G, self.inverse_L = np.zeros((3, len(self.nodes), len(self.nodes)))
        self.lines = []
        for each in elements:
            pattern = stamp(self.nodes, each.nodes) / ELASTANCE
            if each.kind == "C":
                self.C += pattern * each.keys[""]
            elif each.kind == "R":
                self.G += pattern / each.keys[""] / RADIANS
            elif each.kind == "L":
                self.inverse_L += pattern / each.keys[""] / RADIANS**2
            elif each.kind == "T":
                scale = 1 / (each.keys["Z0"] * RADIANS * ELASTANCE)
                own = stamp(self.nodes, each.nodes, scale, 0)
                across = stamp(self.nodes, each.nodes, 0, -scale)
                self.lines.append((each.keys["TD"] * RADIANS, own, across))
            else:
                raise ValueError(f"{each.name} is part of no qubit that the method covers.")

    def capacitance(self, s):
        s = np.asarray(s, complex)[..., None, None]
        total = self.C + self.G / s + self.inverse_L / s**2
        for delay, own, across in self.lines:
            wave = np.exp(-s * delay)
            total += (own * (1 + wave**2) + across * 2 * wave) / (-np.expm1(-2 * s * delay) * s)
        return total

    def slope(self, s):
        total = -self.G / s**2 - 2 * self.inverse_L / s**3
        for delay, own, across in self.lines:
            sinh, cosh = np.sinh(s * delay), np.cosh(s * delay)
            total = total - delay * (own + across * cosh) / (sinh**2 * s)
            total = total - (own * cosh + across) / (sinh * s**2)
        return total

    def elastance(self, s):
        return np.linalg.inv(self.capacitance(s))[..., : self.count, : self.count]

    def guesses(self):
        """The complex frequencies of the network with a ladder in place of each line."""
        lumped = [each for each in self.elements if each.kind != "T"]
        for name, ends, keys in (each for each in self.elements if each.kind == "T"):
            joints = [ends[0], *(f"{name}.{k}" for k in range(1, SECTIONS)), ends[1]]
            delay = keys["TD"] / SECTIONS
            for pair in pairwise(joints):
                lumped.append(Element("L", pair, {"": delay * keys["Z0"]}))
                lumped += [Element("C", (at, "0"), {"": delay / keys["Z0"] / 2}) for at in pair]
        ladder = Network(lumped, self.nodes)
        one, zero = np.eye(len(ladder.C)), np.zeros_like(ladder.C)
        s = linalg.eigvals(
            np.block([[zero, one], [-ladder.inverse_L, -ladder.G]]),
            np.block([[one, zero], [zero, ladder.C]]),
        )
        return 1j * s[np.isfinite(s)]

    def poles(self, highest):
        """Each pole's complex frequency, in rising order, and its couplings to the ports."""
        found = []
        sharp = [f for f in self.guesses() if f.real > max(0.1, -2 * LEAST_Q * f.imag)]
        for guess in (f for f in sharp if f.real < highest * min(np.real(sharp))):
            s = -1j * guess
            for _ in range(8):  # Successive linear problems converge quadratically.
                steps, vectors = linalg.eig(self.capacitance(s), self.slope(s))
                for f, _ in found:  # The ladder may err by more than two poles lie apart.
                    if abs(f - guess) < NEIGHBOURS * abs(guess):
                        steps[np.nanargmin(abs(s - steps + 1j * f))] = np.nan
                nearest = np.nanargmin(abs(steps))
                s, shape = s - steps[nearest], vectors[:, nearest]
            if abs(steps[nearest]) > 1e-11 or any(abs(1j * s - f) < 1e-9 for f, _ in found):
                raise ArithmeticError(f"The pole near {guess} GHz was not found.")
            coupling = shape[: self.count] * np.sqrt(1j / (shape @ self.slope(s) @ shape))
            found.append((1j * s, coupling))
        return sorted(found, key=lambda pole: pole[0].real)


def lowering(size):
    return np.diag(np.sqrt(np.arange(1.0, size)), 1)


def rotor(size):
    """The phases of a periodic grid, and d / dphi on it."""
    phases, charges = 2 * np.pi * np.arange(size) / size, np.arange(size) - size // 2
    waves = np.exp(1j * np.outer(phases, charges))
    return phases, (waves * 1j * charges @ waves.conj().T).real / size


def oscillator(size, elastance, EL):
    """H, phi and d / dphi of (elastance n^2 + EL phi^2) / 2, and the cosine and sine of phi."""
    a, spread = lowering(size), (elastance / EL) ** 0.25 / np.sqrt(2)
    phi = spread * (a + a.T)
    wave = linalg.expm(1j * phi)
    H = np.sqrt(elastance * EL) * a.T @ a
    return H, phi, (a - a.T) / (2 * spread), wave.real, wave.imag


class Levels(NamedTuple):
    energies: np.ndarray
    costs: (
        np.ndarray
    )  # What counts toward the cutoff: the energy, less the quanta of a SQUID's arm.
    derivative: np.ndarray  # i n, which is real.
    arm_phase: np.ndarray | None = None


@dataclass
class Qubit:
    junction: Element
    inductor: Element | None = None  # A fluxonium's, or that in the arm of a SQUID.
    second: Element | None = None  # The junction in that arm.
    flux_line: tuple = (0.0, 0.0, 1.0)  # Its coupling coefficient, inductance and resistance.

    def EL(self, s):
        k, L, R = self.flux_line
        screened = k**2 * s * RADIANS * L / (s * RADIANS * L + R)
        return INDUCTIVE / (self.inductor.keys[""] * (1 - screened))

    def levels(self, elastance, effort):
        EJ = self.junction.keys["EJ"] / GHZ
        if self.inductor is None:
            phases, D = rotor(effort.charges)
            H = -elastance / 2 * D @ D - EJ * np.diag(np.cos(phases))
        elif self.second is None:
            H, _, D, cos, sin = oscillator(effort.fock, elastance, self.EL(0))
            H = H - EJ * (cos * np.cos(self.bias) + sin * np.sin(self.bias))
        else:
            return self.squid_levels(elastance, effort)
        energies, states = linalg.eigh(H)
        return Levels(energies - energies[0], energies - energies[0], states.T @ D @ states)

    @property
    def bias(self):
        return 2 * np.pi * self.inductor.keys.get("flux", 0.0)

    def squid_levels(self, elastance, effort):
        """The network sees the charge of both nodes, and the arm's junction that of the inner."""
        phases, D = rotor(effort.charges)
        inner, EL = ELASTANCE / self.second.keys["C"], self.EL(effort.arm_anchor)
        H, phi, arm_D, cos, sin = oscillator(effort.arm, inner + elastance, EL)
        one, arm_one = np.eye(len(D)), np.eye(effort.arm)
        outer = -elastance / 2 * D @ D - self.junction.keys["EJ"] / GHZ * np.diag(np.cos(phases))
        across = np.kron(np.diag(np.cos(phases + self.bias)), cos)
        across += np.kron(np.diag(np.sin(phases + self.bias)), sin)
        H = np.kron(one, H) + np.kron(outer, arm_one) - elastance * np.kron(D, arm_D)
        energies, states = linalg.eigh(H - self.second.keys["EJ"] / GHZ * across)
        energies -= energies[0]
        quanta = np.rint(np.tile(np.arange(effort.arm), len(D)) @ states**2)
        # A third quantum of the arm lies two orders of EJ / (its frequency) beyond the first.
        costs = np.where(quanta < 3, energies - quanta * energies[quanta == 1][0], np.inf)
        charge = np.kron(D, arm_one) + np.kron(one, arm_D)
        return Levels(
            energies, costs, states.T @ charge @ states, states.T @ np.kron(one, phi) @ states
        )


def split(elements):
    """The qubits, in the order of their grounded junctions, and the network that is left."""
    left = list(elements)

    def take(kind, *ends):
        found = [each for each in left if each.kind == kind and {*ends} <= {*each.nodes}]
        return left.pop(left.index(found[0])) if found else None

    def live(element, dead="0"):
        return next(node for node in element.nodes if node != dead)

    qubits = []
    while junction := take("J", "0"):
        node = live(junction)
        left.append(Element("C", junction.nodes, {"": junction.keys.get("C", 0.0)}))
        second = take("J", node)
        qubit = Qubit(junction, take("L", live(second, node) if second else node, "0"), second)
        if second and not qubit.inductor:
            raise ValueError(f"{second.name} must reach ground through an inductor.")
        if second and (mutual := take("K", qubit.inductor.name)):
            coil = next(each for each in left if each.name == live(mutual, qubit.inductor.name))
            coil, load = take("L", *coil.nodes), take("R", *coil.nodes)
            qubit.flux_line = mutual.keys[""], coil.keys[""], load.keys[""]
        qubits.append(qubit)
    return qubits, Network(left, [live(qubit.junction) for qubit in qubits])


class Basis:
    """The product states whose costs sum to less than a cutoff."""

    def __init__(self, costs, cutoff):
        self.states, total = np.zeros((1, 0), int), np.zeros(1)
        for cost in costs:
            old, new = np.nonzero(total[:, None] + cost < cutoff)
            self.states, total = np.column_stack([self.states[old], new]), total[old] + cost[new]
        self.shape = self.states.max(axis=0) + 1
        self.codes = np.ravel_multi_index(self.states.T, self.shape)

    def operator(self, factors):
        """The product of the matrices in a dictionary, whose keys are their places."""
        matrices = (
            sparse.csr_array(factors.get(place, np.eye(size))[:size, :size])
            for place, size in enumerate(self.shape)
        )
        rows, codes = np.arange(len(self.codes)), self.codes
        values = np.ones(len(rows))
        for place, matrix in enumerate(matrices):
            if place in factors:
                old = self.states[rows, place]
                entries = matrix[old].tocoo()
                stride = np.prod(self.shape[place + 1 :], dtype=int)
                codes = codes[entries.row] + (entries.col - old[entries.row]) * stride
                rows, values = rows[entries.row], values[entries.row] * entries.data
        columns = np.searchsorted(self.codes, codes).clip(max=len(self.codes) - 1)
        inside = self.codes[columns] == codes
        size = len(self.codes)
        return sparse.csr_array((values[inside], (rows[inside], columns[inside])), (size, size))


def without_noise(matrix):
    """The matrix with zeros where parity leaves only rounding, so that it stays sparse."""
    return np.where(abs(matrix) > 1e-11, matrix, 0.0)


def refine(H, low, energies, vectors, which):
    """Davidson's method, from one eigenvector of H's block on the states `low`."""
    start = np.zeros(H.shape[0], complex)
    start[low] = vectors[:, which]
    diagonal, norms = H.diagonal(), np.sum(vectors**2, axis=0)
    space, images, step = np.zeros((0, len(start))), np.zeros((0, len(start))), start
    for _ in range(60):
        for _ in range(2):
            step = step - (space @ step.conj()).conj() @ space
        step /= np.linalg.norm(step)
        space, images = np.vstack([space, step]), np.vstack([images, H @ step])
        values, mixtures = np.linalg.eig(space.conj() @ images.T)
        best = np.argmax(abs(mixtures[0]))
        state, image = mixtures[:, best] @ space, mixtures[:, best] @ images
        residual = image - values[best] * state
        if np.linalg.norm(residual) < RESIDUAL:
            return state @ image / (state @ state), state / np.sqrt(state @ state)
        gaps, bare_gaps = energies - values[best], diagonal - values[best]
        gaps[which] = bare_gaps[low] = 1.0
        step = residual / bare_gaps
        step[low] = vectors @ (residual[low] @ vectors / (norms * gaps))
    raise ArithmeticError("Davidson's method did not converge.")


def spectral_parts(H, vector, steps):
    """Energies, and the parts of the vector (as rows) on which H has them, by Arnoldi's method."""
    size = np.linalg.norm(vector)
    space, small = (
        np.zeros((steps + 1, len(vector)), complex),
        np.zeros((steps + 1, steps), complex),
    )
    space[0] = vector / size
    for k in range(steps):
        image = H @ space[k]
        for _ in range(2):
            overlaps = (space[: k + 1] @ image.conj()).conj()
            image -= overlaps @ space[: k + 1]
            small[: k + 1, k] += overlaps
        small[k + 1, k] = np.linalg.norm(image)
        space[k + 1] = image / small[k + 1, k]
    energies, vectors = np.linalg.eig(small[:steps])
    return energies, (vectors * np.linalg.inv(vectors)[:, 0] * size).T @ space[:steps]


class Remainder:
    """A weak bath with the matrix kernel K(s), which acts on the given operators."""

    def __init__(self, kernel, operators):
        self.kernel, self.operators = kernel, operators
        self.on_nodes = kernel(WICK_NODES)

    def self_energy(self, z):
        emits = z.real > 0
        a = np.where(emits, z, -z)[:, None]
        weights = LOG_STEP / np.pi * a * WICK_NODES / (a**2 + WICK_NODES**2)
        static = self.on_nodes[0]  # Its integral is known, and what is left vanishes at v = 0.
        F = static / 2 + np.tensordot(weights, self.on_nodes - static, 1)
        F[emits] = self.kernel(-1j * z[emits]) - F[emits]
        return F

    def shift(self, H, energy, state, steps):
        kicked = np.array([operator @ state for operator in self.operators])
        total = 0.0
        for column, vector in enumerate(kicked):
            energies, parts = spectral_parts(H, vector, steps)
            total += np.sum(self.self_energy(energy - energies)[:, :, column] * (parts @ kicked.T))
        return total


class Model:
    """One pass: the Hamiltonian and the remainders, with room for the wanted states."""

    def __init__(self, qubits, network, wanted, effort):
        self.wanted, self.network, self.poles = wanted, network, network.poles(effort.highest_pole)
        self.modes = [f for f, _ in self.poles if f.real < BAND * self.poles[0][0].real]
        static = self.smooth_part(-1j * effort.anchor * self.modes[0].real)
        own = static.diagonal().real
        levels = [qubit.levels(S, effort) for qubit, S in zip(qubits, own, strict=True)]
        photon = self.modes[-1].real
        pair = photon + max(max(each.energies[1], each.energies[3] / 3) for each in levels)
        top = photon + max(
            sum(each.energies[k] for each, k in zip(levels, state, strict=True)) for state in wanted
        )
        cutoff = top + effort.pairs * pair
        # A line's harmonics couple more strongly as they rise, so each counts as one pair at most.
        costs = [np.arange(0, cutoff, min(f.real, pair)) for f, _ in self.poles]
        ladders = [f * np.arange(len(each)) for (f, _), each in zip(self.poles, costs, strict=True)]
        self.basis = Basis([each.costs for each in levels] + costs, cutoff)
        spectra = [each.energies for each in levels] + ladders
        bare = sum(f[k] for f, k in zip(spectra, self.basis.states.T, strict=True))
        self.low = np.flatnonzero(bare.real < top + pair)

        D = [without_noise(each.derivative) for each in levels]
        charges = [self.basis.operator({place: each}) for place, each in enumerate(D)]
        H = sparse.diags_array(bare).tocsr()
        for i, j in product(range(len(D)), repeat=2):
            H = H - (static - np.diag(own))[i, j] / 2 * (charges[i] @ charges[j])
        for place, (_, couplings) in enumerate(self.poles, len(D)):
            a = lowering(self.basis.shape[place])
            for i, g in enumerate(couplings):
                H = H + g * self.basis.operator({i: D[i], place: a - a.T})
        self.H = H

        self.remainders = [Remainder(lambda s: self.smooth_part(s) - static, charges)]
        self.steps = effort.krylov
        for place, qubit in enumerate(qubits):
            if qubit.second:
                self.steps = 3 * effort.krylov  # The spectrum now has three clusters.
                self.remainders.append(
                    Remainder(
                        lambda s, EL=qubit.EL: (EL(s) - EL(effort.arm_anchor) + 0j)[:, None, None],
                        [self.basis.operator({place: levels[place].arm_phase})],
                    )
                )

    def smooth_part(self, s):
        """S(s) without its oscillators."""
        squared = np.asarray(s)[..., None, None] ** 2
        terms = (2 * f * np.outer(g, g) / (squared + f**2) for f, g in self.poles)
        return self.network.elastance(s) + sum(terms)

    def solve(self):
        """Levels in Hz and their purities, with a row for each wanted state of the qubits.

        The first column has no photon, and the others have one, in no particular order.
        """
        energies, vectors = np.linalg.eig(self.H[self.low][:, self.low].toarray())
        qubits, photons = np.hsplit(self.basis.states[self.low], [self.network.count])
        in_band = ~photons[:, len(self.modes) :].any(axis=1)
        slots = [
            (qubits == state).all(axis=1) & (photons.sum(axis=1) == number) & in_band
            for state in self.wanted
            for number in [0] + [1] * len(self.modes)
        ]
        weights = np.array(slots) @ abs(vectors) ** 2
        rows, chosen = linear_sum_assignment(weights, maximize=True)
        levels = []
        for which in chosen:
            energy, state = refine(self.H, self.low, energies, vectors, which)
            shifts = (each.shift(self.H, energy, state, self.steps) for each in self.remainders)
            levels.append(GHZ * (energy + sum(shifts)))
        shape = len(self.wanted), -1
        return np.reshape(levels, shape), weights[rows, chosen].reshape(shape)


def nearest_order(poles, model):
    """The order of the poles in which their squared distances from the model's are least."""
    return linear_sum_assignment(abs(model[:, None] - poles) ** 2)[1]


class Reference:
    """The complex levels of the circuit in a netlist's text. Each method gives a Value in Hz.

    Qubits count from 0 in the order of the netlist. A state is a tuple of their levels, with at
    most two quanta in all; a number will do for one qubit. Modes count from 0 by rising frequency
    with the qubits in the ground state, and in another state they are matched to those by distance
    in the complex plane. A complex frequency is f - i linewidth / 2.
    """

    def __init__(self, netlist, rough=ROUGH, fine=FINE):
        qubits, network = split(parse(netlist))
        self.qubits = [qubit.junction.name for qubit in qubits]
        self.states = [each for each in product(range(3), repeat=len(qubits)) if sum(each) <= 2]
        self.levels, self.purities = Model(qubits, network, self.states, fine).solve()
        self.checks = [(1.0, Model(qubits, network, self.states, rough).solve()[0])]
        if network.lines:
            fundamentals = Model(qubits, network, self.states, fine._replace(highest_pole=BAND))
            self.checks.append((TAIL_FACTOR, fundamentals.solve()[0]))
        self.modes = range(self.levels.shape[1] - 1)
        ground = np.array(sorted(self.levels[0, 1:] - self.levels[0, 0], key=np.real))
        for k, (row, purity) in enumerate(zip(self.levels, self.purities, strict=True)):
            order = 1 + nearest_order(row[1:] - row[0], ground)
            row[1:], purity[1:] = row[order], purity[order]
            for _, other in self.checks:
                other[k, 1:] = other[k, 1 + nearest_order(other[k, 1:], row[1:])]

    def measure(self, quantity, floor):
        """A function of the table of levels, with its error."""
        value = quantity(self.levels)
        spread = sum(factor * abs(value - quantity(other)) for factor, other in self.checks)
        return Value(value.item(), float(spread + floor))

    def place(self, state, mode=None):
        return self.states.index(tuple(np.atleast_1d(state))), 0 if mode is None else mode + 1

    def excited(self, *qubits):
        return tuple(qubits.count(k) for k in range(len(self.qubits)))

    def combine(self, *terms):
        """The sum of factor * level over terms (factor, state) or (factor, state, mode)."""
        return self.measure(
            lambda levels: sum(factor * levels[self.place(*label)] for factor, *label in terms),
            ROUNDING * len(terms),
        )

    def real(self, *terms):
        value, error = self.combine(*terms)
        return Value(value.real, error)

    def purity(self, state, mode=None):
        """The level's weight on the bare states of its label. Near one half, it is ambiguous."""
        return float(self.purities[self.place(state, mode)])

    def f01(self, qubit=0):
        return self.real((1, self.excited(qubit)), (-1, self.excited()))

    def anharmonicity(self, qubit=0):
        states = self.excited(qubit, qubit), self.excited(qubit), self.excited()
        return self.real(*zip((1, -2, 1), states, strict=True))

    def decay(self, qubit=0):
        """The linewidth of the qubit's first level, 1 / (2 pi T1)."""
        at = self.place(self.excited(qubit))
        # The exact ground level is real, so its width measures the method's error too.
        floor = 2 * abs(self.levels[0, 0].imag) + WIDTH_ROUNDING
        return self.measure(lambda levels: -2 * (levels[at] - levels[0, 0]).imag, floor)

    def zz(self, first=0, second=1):
        both, one, other = self.excited(first, second), self.excited(first), self.excited(second)
        return self.real((1, both), (-1, one), (-1, other), (1, self.excited()))

    def pole(self, mode, state):
        return self.combine((1, state, mode), (-1, state))

    def linewidth(self, mode, state):
        return self.real((2j, state, mode), (-2j, state))

    def chi(self, mode, qubit=0):
        up, down = self.excited(qubit), self.excited()
        return self.real((1, up, mode), (-1, up), (-1, down, mode), (1, down))
