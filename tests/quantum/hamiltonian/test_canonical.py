"""The change to the sites' variables must keep every commutator."""

import numpy as np
import pytest

import cqz
from cqz.quantum.hamiltonian.canonical import canonical_form
from cqz.quantum.hamiltonian.decouple import decoupled
from cqz.quantum.hamiltonian.quantize import quantize
from tests.circuits import circuit
from tests.quantum.nodal import NodeModel, random_circuit

#: The field between the two junctions has a sense only beside the second gyrator.
TWO_GYRATORS = [
    *("C1 1 0 EC=1GHz", "C2 2 0 EC=1.2GHz", "C3 3 0 EC=0.8GHz", "C13 1 3 5fF"),
    *("L1 1 0 EL=3GHz", "L2 2 0 EL=4GHz", "L3 3 0 EL=5GHz", "J1 1 0 EJ=1GHz", "J2 2 0 EJ=2GHz"),
    *("G12 1 0 2 0 4000", "G23 2 0 3 0 5000"),
]


def test_a_gyrator_between_two_shunted_junctions_keeps_its_sense():
    chip = circuit(*TWO_GYRATORS)
    exact = 1e9 * NodeModel(chip).levels(5, 12)
    assert cqz.spectrum(chip, 5, tol=1e3).energies == pytest.approx(exact, abs=1e3)


@pytest.mark.parametrize("seed", [None, *range(60)])
def test_the_oscillators_keep_their_commutators(seed):
    model, _ = quantize(circuit(*TWO_GYRATORS) if seed is None else random_circuit(seed))
    form, f = decoupled(canonical_form(model)), model.shapes.frequencies / 1e9
    states = form.states[: 2 * len(f)] / np.sqrt(1e9)
    x, p = np.split(states, 2, axis=1)
    wanted = np.diag(f, len(f)) - np.diag(f, -len(f))
    assert x @ p.T - p @ x.T == pytest.approx(wanted, abs=1e-9)
