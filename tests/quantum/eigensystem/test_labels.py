"""Labels count quanta of the modes of `cqz analyze`, and an anharmonicity is of one ladder."""

from pathlib import Path

import numpy as np
import pytest

import cqz
from tests.circuits import REFERENCE, circuit
from tests.design.occupations import random_modes

FOLDER = Path(__file__).parents[2] / "reference" / "quantities"
NAMES = ["cooper_pair_transistor", "double_junction", "inductive_pair", "quarton", "trimon"]


@pytest.mark.parametrize("name", [*NAMES, "shunted_transmon"])
def test_a_spectrum_has_the_references_anharmonicities(name):
    chip = cqz.load(FOLDER / f"{name}.yaml")
    wanted = [each.value for each in chip.expect.quantities if each.name.startswith("anh")]
    found = [mode.anharmonicity for mode in cqz.spectrum(chip, 7).dressed]
    assert found[: len(wanted)] == pytest.approx(wanted, abs=3e4)


@pytest.mark.parametrize("seed", range(40, 55))
def test_a_drive_connects_the_levels_of_every_anharmonicity(seed):
    chip, _ = random_modes(seed, sizes=(2,))
    found = cqz.spectrum(chip, 8, matrix_elements=["C1", "C2"])
    charges = np.array([np.abs(operator.matrix) for operator in found.operators])
    for label, _, anharmonicity in found.dressed:
        if anharmonicity is None:
            assert f"anharmonicity({label})" in [each.name for each in found.withheld]
            continue
        first, second = (found.labels.index(f"{label}:{n}") for n in (1, 2))
        assert charges[:, first, second].max() > 0.1 * charges[:, 0, first].max()


@pytest.mark.parametrize(
    "path", [*REFERENCE, *(FOLDER / f"{name}.yaml" for name in NAMES[:3])], ids=lambda p: p.stem
)
def test_a_mode_has_one_name_in_every_command(path):
    chip = cqz.load(path)
    labels = cqz.analyze(chip).labels
    assert len(set(labels)) == len(labels)
    assert cqz.modes.black_box_hamiltonian(chip).labels == labels
    if labels and chip.expect.levels:
        used = {
            part.rpartition(":")[0]
            for each in cqz.spectrum(chip, 4).labels[1:]
            for part in each.split()
        }
        assert used <= set(labels)


def test_a_selection_of_modes_keeps_their_names():
    chip = cqz.load(FOLDER / "trimon.yaml")
    assert cqz.analyze(chip).labels == ("CA", "CB", "J1#1")
    assert cqz.analyze(chip, modes=1, near=11e9).labels == ("J1#1",)


def test_a_level_without_a_label_has_the_weights_of_a_two_level_system():
    chip = circuit("J1 a 0 EJ=15GHz C=80fF", "J2 b 0 EJ=15.02GHz C=80fF", "Cc a b 0.3fF")
    alone = [
        cqz.spectrum(circuit(f"J a 0 EJ={EJ}GHz C=80.3fF"), 2).energies[1] for EJ in (15, 15.02)
    ]
    found = cqz.spectrum(chip, 3)
    larger = (1 + (alone[1] - alone[0]) / (found.energies[2] - found.energies[1])) / 2
    (first, weight), (second, rest) = found.components[1]
    assert (found.labels[1], first, second) == ("", "J1:1", "J2:1")
    assert (weight, rest) == pytest.approx((larger, 1 - larger), abs=2e-3)
    assert found.withheld[0][:2] == (
        "f01(J1)",
        "J1:1 is mixed with other states, in levels 1 and 2",
    )


def test_two_quanta_keep_their_label_where_one_quantum_is_mixed():
    chip = circuit("J1 a 0 EJ=15GHz C=80fF", "J2 b 0 EJ=15GHz C=80fF", "Cc a b 0.3fF")
    found = cqz.spectrum(chip, 6)
    assert found.labels == ("ground", "", "", "", "", "J1:1 J2:1")


def test_a_flat_potential_has_a_ladder_although_it_has_no_mode():
    chip = circuit("J1 q 0 EJ=5GHz EC=1GHz flux=0.5", "L1 q 0 EL=5GHz")
    with pytest.raises(cqz.RefusalError):
        cqz.analyze(chip)
    assert cqz.spectrum(chip, 3).labels == ("ground", "J1:1", "J1:2")
    assert cqz.quantities(chip, "f01(J1)")["f01(J1)"] == pytest.approx(
        cqz.spectrum(chip).energies[1]
    )


def test_a_trimons_close_modes_stay_normal_modes():
    ring = ["J1 a b EJ=8.7GHz", "J2 b c EJ=8.6GHz", "J3 c d EJ=8.8GHz", "J4 d a EJ=8.7GHz"]
    chip = circuit(*(f"{line} C=11fF" for line in ring), "CA a c 26fF", "CB b d 21fF")
    assert cqz.spectrum(chip, 3).labels == ("ground", "CA:1", "CB:1")


def test_a_level_of_normal_modes_that_the_elements_own_quanta_dispute_gives_no_zz():
    """In the transmons' own levels, 11 is 57% of level 5, and only 31% of level 4."""
    chip = circuit("J1 a 0 EJ=13.4GHz C=84.5fF", "J2 b 0 EJ=12.2GHz C=84.5fF", "Cc a b 5fF")
    zz, upper, lower = cqz.quantities(
        chip, ["zz(J1, J2)", "anharmonicity(J1)", "anharmonicity(J2)"]
    ).values
    assert (zz.value, upper.value) == (None, None)
    assert "two levels could claim" in zz.reason
    assert lower.value == pytest.approx(8.435849e9 - 2 * 4.316252e9, abs=3e3)


def test_a_level_that_two_sound_labellings_dispute_gives_no_anharmonicity():
    """Two shunted junctions with an exchange of 50 MHz, and anharmonicities of twice that."""
    chip, _ = random_modes(65)
    reasons = {each.name: each.reason for each in cqz.spectrum(chip, 10).withheld}
    assert "two levels could claim" in reasons["anharmonicity(J2)"]
    assert cqz.quantities(chip, "anharmonicity(J2)").values[0].value is None
