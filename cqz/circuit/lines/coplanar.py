"""The capacitances of thin strips between wide ground planes, by conformal mapping."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.circuit.base import Matrix
from cqz.circuit.constants import SPEED_OF_LIGHT, VACUUM_PERMEABILITY

VACUUM_PERMITTIVITY = 1 / (VACUUM_PERMEABILITY * SPEED_OF_LIGHT**2)
#: The sizes of a cross-section may differ by this factor, which is a nanometre against a metre.
WIDEST_RATIO = 1e9
#: The trapezoid rule in t is exact to exp(-pi^2 / step). Its integrands fall as exp(-|t|) from
#: |t| = ln(WIDEST_RATIO) / 2 on, and so are below rounding at the reach.
STEP, REACH = 0.25, 50.0


class Waveguide(NamedTuple):
    """L and C for each metre, and the share of the electric energy that lies in the substrate."""

    L: float
    C: float
    in_substrate: float


def waveguide(width: float, gap: float, eps_r: float, height: float | None) -> Waveguide:
    """One strip. With q(k) = K(k) / K(k'), each half space has C = 2 eps_0 q(k), for
    k = width / (width + 2 gap). The substrate's share is d ln C / d ln eps_r.
    """
    in_vacuum = in_substrate = _elliptic_ratio(width / (width + 2 * gap))
    if height is not None:
        inner, outer = (math.pi * size / (4 * height) for size in (width, width + 2 * gap))
        # sinh(inner) / sinh(outer), which overflows as it stands for a thin substrate.
        k = math.exp(inner - outer) * math.expm1(-2 * inner) / math.expm1(-2 * outer)
        in_substrate = _elliptic_ratio(k)
    total = 4 * in_vacuum + 2 * (eps_r - 1) * in_substrate
    L = VACUUM_PERMEABILITY / (4 * in_vacuum)
    return Waveguide(L, VACUUM_PERMITTIVITY * total, 2 * eps_r * in_substrate / total)


def _elliptic_ratio(k: float) -> float:
    """K(k) / K(k'), since K(k) is pi / 2 over the arithmetic-geometric mean of 1 and k'."""
    tiny = math.ulp(0.0)
    return _mean_with_one(max(k, tiny)) / _mean_with_one(max(math.sqrt(max(1 - k * k, 0)), tiny))


def _mean_with_one(b: float) -> float:
    a = 1.0
    while a - b > 4 * math.ulp(a):
        a, b = (a + b) / 2, math.sqrt(a * b)
    return a


@lru_cache(maxsize=256)
def two_strips(first: float, second: float, gap: float, ground: float) -> Matrix:
    """Maxwell's matrix for each metre, of one half space of vacuum. Between the strips of widths
    `first` and `second` lies one gap, or a grounded strip with a gap on each side.

    By Schwarz and Christoffel, the field in the plane is P(x) / sqrt(prod (x - edge)), where P is a
    polynomial with a coefficient for each strip. It lies along the gaps, where it sums to the
    voltages, and across the strips, where it sums to their charges (Besedin and Menushenkov,
    EPJ Quantum Technology 5, 2).
    """
    middle = [gap, ground, gap] if ground else [gap]
    integrals = _field_integrals(np.array([gap, first, *middle, second, gap]) / gap)
    # The square root turns by a right angle at each edge.
    integrals *= (-1.0) ** (np.arange(len(integrals)) // 2)[:, None]
    voltages, charges = np.cumsum(integrals[:-1:2], axis=0), integrals[1::2]
    C = VACUUM_PERMITTIVITY * np.linalg.solve(voltages.T, charges.T)
    # Behind a very wide ground strip, the coupling is rounding of either sign.
    mutual = min(float(C[0, -1] + C[-1, 0]) / 2, 0.0)
    return (float(C[0, 0]), mutual), (mutual, float(C[-1, -1]))


def _field_integrals(sizes: Real) -> Real:
    """Of P / sqrt|prod (x - edge)|, with a row for each gap or strip and a column for each P.

    Each P vanishes at the left edge of all gaps but the last and one other, which keeps the columns
    apart however far apart the strips are. With x = middle + tanh(t) size / 2, the integrand is
    smooth in t.
    """
    t = np.arange(-REACH, REACH, STEP)
    rows = []
    for k, size in enumerate(sizes):
        after, before = size / (1 + np.exp(-2 * t)), size / (1 + np.exp(2 * t))
        # Sums of sizes keep their digits, and differences of positions would not.
        left = [after + sizes[edge:k].sum() for edge in range(k + 1)]
        right = [-before - sizes[k + 1 : edge].sum() for edge in range(k + 1, len(sizes) + 1)]
        offsets = np.array(left + right)
        weights = 2 * STEP * after * before / size / np.sqrt(np.abs(offsets).prod(axis=0))
        roots = offsets[:-2:2]
        rows.append((roots.prod(axis=0) / roots) @ weights)
    return np.array(rows)
