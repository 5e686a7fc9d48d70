"""First-order shifts against differences of levels from a grid."""

import numpy as np
import pytest

from cqz.quantum.levels import Request
from cqz.quantum.reduced_basis.eigensystems import Family
from cqz.quantum.reduced_basis.members import members_of
from tests.circuits import circuit
from tests.fitting.fluxonium import levels

FLUXES = np.linspace(-0.5, 0.5, 21)


def fluxoniums(EJ, EC, EL, offset):
    lines = f"J1 q 0 EJ={EJ!r}Hz EC={EC!r}Hz", f"L1 q 0 EL={EL!r}Hz"
    return members_of([circuit(lines[0], f"{lines[1]} flux={flux + offset}") for flux in FLUXES])


@pytest.mark.parametrize("step", np.diag([5e9, 1e9, 1e9, 1.0]))
def test_each_parameter_of_a_fluxonium(step):
    here = np.array([5e9, 1.2e9, 0.8e9, 0.0])
    family = Family.of(fluxoniums(*here.tolist()), Request(4, 1e2, 2e9), 200)
    slopes = family.level_changes(fluxoniums(*(here + 1e-7 * step).tolist())) / 1e-7
    up, down = (levels(*x[:3], FLUXES + x[3]) for x in (here + 1e-5 * step, here - 1e-5 * step))
    np.testing.assert_allclose(slopes, (up - down) / 2e-5, atol=2e-4 * np.abs(slopes).max())


def test_a_large_change_is_refused():
    family = Family.of(fluxoniums(5e9, 1e9, 1e9, 0), Request(3, 1e4, 2e9), 200)
    assert family.level_changes(fluxoniums(6e9, 1e9, 1e9, 0)) is None
