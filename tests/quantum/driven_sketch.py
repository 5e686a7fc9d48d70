"""A driven circuit written down twice: as a netlist for cqz, and as a textbook node Hamiltonian.

    H = 4 (n - ng) EC (n - ng) + sum EL (phi + 2 pi flux)^2 / 2 - sum EJ cos(phi + 2 pi flux)

Here EC is e^2 / 2 times the inverse of the capacitance matrix. Whoever draws a circuit says by hand
which values the drive moves, and by how much. Values are in GHz, fF and nH.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.constants import e, h, hbar

from tests.quantum import schroedinger
from tests.quantum.schroedinger import Hamiltonian, Integrator, Node

EC_TIMES_C = e**2 / (2 * h) / 1e9 / 1e-15
EL_TIMES_L = (hbar / (2 * e)) ** 2 / h / 1e9 / 1e-9
UNITS = {"EJ": "GHz", "EJ2": "GHz", "ES": "GHz", "C": "fF", "L": "nH", "flux": "", "ng": ""}
LINE_IMPEDANCE = 50.0


class Expected(NamedTuple):
    """A value and its error in hertz. A low `share` says that other states are mixed in."""

    value: float
    error: float
    share: float


class Sketch:
    def __init__(self, **levels):
        """Each keyword is a node, with the number of its own levels to start from."""
        self.levels, self.nodes = levels, list(levels)
        self.lines, self.elements, self.parameters, self.drive = [], {}, {}, {}
        #: The amplitudes of (element, key), of n cos(wt) and of a frame's phase, by node.
        self.moves, self.charge_drives, self.frames = {}, {}, {}
        #: The vector potential of a gyrator: the charge of one node is n - G phi of another.
        self.gyration = {}
        self.kept, self.questions = None, []
        #: What the lossless Hamiltonian leaves out: hertz of a resonance, and a share of a rate.
        self.unmodelled_shift, self.unmodelled_share = 0.0, 0.0

    def add(self, name, a, b, written=None, **values):
        """An element for both. `written` replaces its line in the netlist, or with "" drops it."""
        keys = " ".join(f"{key}={value}{UNITS[key]}" for key, value in values.items())
        self.lines += [f"{name} {a} {b} {keys}" if written is None else written]
        self.elements[name] = (a, b, values)

    def drive_charge(self, element, amplitude):
        """A grounded junction's charge is its voltage times the capacitance that it sees."""
        self.drive |= {"charge": element, "amplitude": f"{amplitude} GHz"}
        self.charge_drives[self.elements[element][0]] = amplitude

    def modulate(self, element, key, amplitude, shares=None):
        """`shares` are those of the elements that really carry the change."""
        self.drive |= {"parameter": f"{element}.{key}", "amplitude": f"{amplitude}{UNITS[key]}"}
        for name, share in (shares or {element: 1}).items():
            self.moves[name, key] = share * amplitude

    def drive_port(self, node, C, pairs, frequency):
        """A wave through 50 ohm and C, which puts about so many Cooper pairs on C at its crest.

        The source is twice the incident wave, so the charge is 2 V C / (1 + j w R C). The branch
        is taken as a capacitor, which is right but for the square of its loss angle w R C.
        """
        angle = 2 * math.pi * frequency * 1e9 * LINE_IMPEDANCE * C * 1e-15
        voltage = self.incident_voltage(pairs * e / (C * 1e-15))
        self.add("Cd", node, "0", f"Cd {node} drive {C}fF", C=C)
        self.lines += ["Rd drive 0 50"]
        self.moves["Cd", "ng"] = voltage * C * 1e-15 / e / math.hypot(1, angle)
        total = self._capacitances(self._values(0.0))[(self.nodes.index(node),) * 2]
        self.unmodelled_share += angle**2
        return 1e9 * frequency * angle * C / total

    def incident_voltage(self, about):
        """Sets a round power at the port Rd, and gives that wave's peak voltage."""
        dBm = round(10 * math.log10(about**2 / (2 * LINE_IMPEDANCE) / 1e-3), 1)
        self.drive |= {"port": "Rd", "power": f"{dBm} dBm"}
        return math.sqrt(2 * LINE_IMPEDANCE * 1e-3 * 10 ** (dBm / 10))

    @property
    def text(self):
        def mapping(pairs):
            return "{" + ", ".join(f"{key}: {value}" for key, value in pairs.items()) + "}"

        lines = [f"params: {mapping(self.parameters)}"] * bool(self.parameters) + ["elements:"]
        lines += [f"  - {line}" for line in self.lines if line]
        return "\n".join([*lines, "drives:", f"  d: {mapping(self.drive)}", ""])

    def _values(self, swing):
        found = {name: dict(values) for name, (_, _, values) in self.elements.items()}
        for (name, key), amplitude in self.moves.items():
            found[name][key] = found[name].get(key, 0.0) + swing * amplitude
        return found

    def _ends(self, name):
        ends = zip(self.elements[name][:2], (1, -1), strict=True)
        return [(self.nodes.index(node), sign) for node, sign in ends if node != "0"]

    def _capacitances(self, values):
        matrix = np.zeros((len(self.nodes),) * 2)
        for name, own in values.items():
            for i, left in self._ends(name):
                for j, right in self._ends(name):
                    matrix[i, j] += left * right * own.get("C", 0.0)
        return matrix

    def _terms(self, swing, rate):
        values, terms = self._values(swing), []
        charges = [[(1.0, [(k, "n")])] for k in range(len(self.nodes))]
        for node, (other, G) in self.gyration.items():
            charges[self.nodes.index(node)].append((-G, [(self.nodes.index(other), "phi")]))
        for name, own in values.items():
            ends, bias = self._ends(name), 2 * math.pi * own.get("flux", 0.0)
            for k, sign in ends * ("ng" in own):
                charges[k].append((-sign * own["ng"], []))
            if "L" in own:
                phase = [(sign, [(k, "phi")]) for k, sign in ends] + [(bias, [])]
                terms += _product(EL_TIMES_L / own["L"] / 2, phase, phase)
            for harmonic, key in enumerate(("EJ", "EJ2"), 1):
                if key in own:
                    turns = [(k, "exp+" if sign > 0 else "exp-") for k, sign in ends] * harmonic
                    terms.append((-own[key] * np.exp(1j * harmonic * bias), turns))
        ECs = EC_TIMES_C * np.linalg.inv(self._capacitances(values))
        for (i, j), EC in np.ndenumerate(ECs):
            terms += _product(4 * EC, charges[i], charges[j])
        for node, amplitude in self.charge_drives.items():
            row = ECs[at := self.nodes.index(node)]
            for weight, charge in zip(row / row[at], charges, strict=True):
                terms += _product(amplitude * swing * weight, [(1.0, [])], charge)
        terms += [(a * rate, [(self.nodes.index(node), "n")]) for node, a in self.frames.items()]
        summed = {}
        for coefficient, factors in terms:
            key = tuple(sorted(factors, key=lambda factor: factor[0]))
            summed[key] = summed.get(key, 0.0) + coefficient
        # A multiple of the identity moves no difference of quasi-energies.
        return [(coefficient, factors) for factors, coefficient in summed.items() if factors]

    @property
    def hamiltonian(self):
        values, nodes = self._values(0.0), []
        ECs = EC_TIMES_C * np.diag(np.linalg.inv(self._capacitances(values)))
        for node, EC in zip(self.nodes, ECs, strict=True):
            Ls = [own["L"] for *ends, own in self.elements.values() if node in ends and "L" in own]
            EL = sum(EL_TIMES_L / L for L in Ls)
            nodes.append(Node(self.levels[node], (8 * EC / EL) ** 0.25 if Ls else None))
        return Hamiltonian(tuple(nodes), self._terms, bool(self.frames), self.kept)

    def _state(self, text):
        """A STATE as a product of the nodes' levels. Each element stands for its first node."""
        levels = [0] * len(self.nodes)
        for name, _, level in (each.partition(":") for each in text.split() if each != "ground"):
            levels[self._ends(name)[0][0]] = int(level)
        return sum(levels) if self.kept else tuple(levels)

    def transition(self, first, second):
        """The undriven frequency between two states."""
        return Integrator(self.hamiltonian).transition(self._state(first), self._state(second))

    def ask_gap(self, first, second):
        states = self._state(first), self._state(second)

        def find(integrator, earlier):
            return schroedinger.least_gap(integrator, *states, earlier)

        names = [f"{kind}(d, {first}, {second})" for kind in ("resonance", "rabi")]
        self.questions.append((names, find))

    def ask_stark(self, X, frequency):
        states = self._state("ground"), self._state(f"{X}:1")
        self.drive["frequency"] = f"{frequency} GHz"

        def find(integrator, _):
            return schroedinger.stark_shift(integrator, *states, frequency)

        self.questions.append(([f"stark(d, {X})"], find))

    def ask_zx(self, X, Y):
        blocks = [[self._state(f"{X}:{x} {Y}:{y}") for y in (0, 1)] for x in (0, 1)]

        def find(integrator, _):
            return schroedinger.cross_resonance(integrator, blocks, self._ends(Y)[0][0])

        self.questions.append(([f"zx(d, {X}, {Y})"], find))

    def expected(self):
        """The answer to each question, by the name of its quantity."""
        found = {}
        for names, find in self.questions:
            values, errors, share = schroedinger.converged(self.hamiltonian, find)
            # A Stark shift goes as the square of the drive.
            errors += self.unmodelled_share * abs(values[-1]) * (1 + names[0].startswith("stark"))
            errors[:-1] += self.unmodelled_shift
            for name, value, error in zip(names, values, errors, strict=True):
                found[name] = Expected(float(value), float(error), float(share))
        return found


def _product(scale, left, right):
    return [(scale * a * b, first + second) for a, first in left for b, second in right]
