"""The states' fixed gauge, their derivatives, and labels that wait until they are read."""

import copy
import gc
import pickle
from collections import deque
from dataclasses import replace

import numpy as np
import pytest

import cqz
from cqz.design import spectrum as spectra
from cqz.netlist.adjustable import Adjustable
from cqz.quantum.eigensystem.lowest import LowestLevels
from cqz.quantum.hamiltonian import quantize
from cqz.quantum.model import linear_modes
from cqz.quantum.reduced_basis.eigensystems import hamiltonian_change
from tests.circuits import circuit
from tests.fitting.fluxonium import levels
from tests.quantum.nodal import random_circuit


def test_an_oscillator_has_the_states_of_a_textbook():
    """With |k> ~ a^+ |k - 1>, both <k| p |k - 1> / i and <k| x |k - 1> go as +sqrt(k)."""
    found = cqz.spectrum(circuit("J1 q 0 EJ=1e3GHz EC=1MHz"), 6, matrix_elements=["J1"])
    for quantity, unit in (("charge", 1j), ("phase", 1)):
        steps = found.operator("J1", quantity).diagonal(-1) / unit
        np.testing.assert_allclose(steps / abs(steps[0]), np.sqrt(range(1, 6)), atol=0.01)


@pytest.mark.parametrize("seed", [7, 9, 12, 13, 24, 27, 38, 47])
def test_matrix_elements_keep_their_phases_in_another_basis(seed):
    chip = random_circuit(seed, most_nodes=2)
    names = [each.name for each in chip.elements if isinstance(each, cqz.Junction)]
    rough, fine = (
        cqz.spectrum(chip, n, tol, matrix_elements=names) for n, tol in ((5, 1e4), (8, 1))
    )
    assert rough.operators
    for first, second in zip(rough.operators, fine.operators, strict=True):
        size = np.abs(second.matrix).max()
        np.testing.assert_allclose(first.matrix, second.matrix[:5, :5], atol=0.01 * size)


def test_so_do_those_of_a_level_that_no_momentum_reaches():
    chip = cqz.example("zero_pi", **{"J1.flux": 0})
    found = [
        cqz.spectrum(chip, *settings, matrix_elements=["J1"]).operator("J1", "cos_phase")[0, 2]
        for settings in ((6, 1e4), (9, 1e4), (6, 1e6), (4, 1e2))
    ]
    np.testing.assert_allclose(found, found[0], rtol=0.05)


def fluxonium(EJ, EC, EL, flux, *others):
    return circuit(f"J1 q 0 EJ={EJ!r}Hz EC={EC!r}Hz", f"L1 q 0 EL={EL!r}Hz flux={flux!r}", *others)


@pytest.mark.parametrize("step", np.diag([5e9, 1e9, 1e9, 1.0]))
def test_levels_move_by_the_mean_of_dH(step):
    here = np.array([5e9, 1.2e9, 0.8e9, 0.3])
    lowest = spectra.SpectrumSeries(4, 1.0).lowest(fluxonium(*here.tolist()))
    means = hamiltonian_change(lowest, fluxonium(*(here + 1e-7 * step).tolist())).diagonal() / 1e-7
    up, down = (levels(*x[:3], x[3:])[0] for x in (here + 1e-5 * step, here - 1e-5 * step))
    np.testing.assert_allclose(means - means[0], (up - down) / 2e-5, rtol=1e-4)


def test_states_move_as_perturbation_theory_says():
    """The change of an operator's matrix O is O A - A O, with A_lk = dH_lk / (E_k - E_l)."""
    chips = [fluxonium(EJ, 1.2e9, 0.8e9, 0.3) for EJ in (5e9, 5e9 + 1e4)]
    here, moved = (cqz.spectrum(each, 30, 0.1, matrix_elements=["J1"]) for each in chips)
    dH = hamiltonian_change(spectra.SpectrumSeries(30, 0.1).lowest(chips[0]), chips[1])
    A = dH / (here.energies - here.energies[:, None] + np.diag([np.inf] * 30))
    n, after = (each.operator("J1", "charge") for each in (here, moved))
    np.testing.assert_allclose((after - n)[:3, :3], (n @ A - A @ n)[:3, :3], rtol=1e-3, atol=1e-10)


def test_there_is_no_dH_where_loss_moves_the_levels():
    chips = [fluxonium(EJ, 1e9, 1e9, 0.3, "Cd q d 1fF", "Rd d 0 50") for EJ in (5e9, 5e9 + 1)]
    assert hamiltonian_change(spectra.SpectrumSeries(3).lowest(chips[0]), chips[1]) is None


def test_energies_need_no_normal_modes(monkeypatch):
    monkeypatch.setattr(linear_modes, "all_modes", None)
    found = cqz.spectrum(fluxonium(5e9, 1.2e9, 0.8e9, 0.3), 4)
    np.testing.assert_allclose(found.energies, levels(5e9, 1.2e9, 0.8e9, [0.3])[0], atol=1e4)
    with pytest.raises(TypeError):
        assert found.labels


def held_states():
    gc.collect()
    return sum(isinstance(each, LowestLevels) for each in gc.get_objects())


def test_few_spectra_keep_their_states(monkeypatch):
    monkeypatch.setattr(spectra, "MOST_WAITING_SPECTRA", 3)
    monkeypatch.setattr(spectra._Labels, "_waiting", deque())
    before, chip = held_states(), fluxonium(5e9, 1e9, 1e9, 0.3)
    kept = [cqz.spectrum(chip, 3) for _ in range(8)] + [cqz.spectrum(chip, 200)]
    assert held_states() == before + 3
    assert {each.labels[1] for each in kept[:-2]} == {"J1:1"}
    assert held_states() == before + 1
    del kept
    assert held_states() == before


@pytest.mark.parametrize(
    "copied", [copy.deepcopy, lambda e: pickle.loads(pickle.dumps(e)), replace]
)
def test_a_copy_has_the_labels_that_were_not_yet_read(copied):
    found = copied(cqz.spectrum(cqz.example("transmon_readout"), 4))
    assert found.labels == ("ground", "J1:1", "Lr:1", "J1:2")
    assert found.dressed[0].anharmonicity == found.energies[3] - 2 * found.energies[1]


@pytest.mark.parametrize("seed", range(20))
def test_a_result_does_not_depend_on_the_circuits_before_it(seed):
    chip = random_circuit(seed, most_nodes=2)
    biased = [
        replace(e, **{k: 0.17 for k in ("flux", "ng") if hasattr(e, k)}) for e in chip.elements
    ]
    quantize._recent.cache_clear()
    first = cqz.spectrum(chip, 4).to_dict()
    quantize._recent.cache_clear()
    cqz.spectrum(cqz.Circuit(biased), 4)
    assert cqz.spectrum(chip, 4).to_dict() == first
    assert quantize._recent.cache_info().hits


@pytest.mark.parametrize("key", ["J1.EJ", "J1.EJ2", "J1.C", "L1", "K1", "G1", "Cg"])
def test_the_variables_are_found_again_for_any_other_change(key):
    text = """elements: [J1 a 0 EJ=4GHz EJ2=0.1GHz C=20fF, L1 a 0 100nH, L2 b 0 2nH, K1 L1 L2 0.1,
        C2 b 0 300fF, Cg a c 2fF, Ch b d 2fF, G1 c 0 d 0 5000]"""
    first = cqz.loads(text)
    changed = cqz.loads(text, **{key: 1.1 * Adjustable.of(first).value_of(key).value})
    quantize._recent.cache_clear()
    expected = cqz.spectrum(changed, 3).energies
    quantize._recent.cache_clear()
    assert (cqz.spectrum(first, 3).energies != expected).any()
    assert (cqz.spectrum(changed, 3).energies == expected).all()
