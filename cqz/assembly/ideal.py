"""Every ideal element in one form: F v + G i = 0 on its ports."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.assembly.rounding import COMPUTED, uncertainty
from cqz.circuit import Circulator, Gyrator, Port, Scattering, Transformer

#: A term of an equation: (port, whether it is the current, coefficient, the coefficient's error).
Term = tuple[int, bool, float, float]


class Multiport(NamedTuple):
    """As many equations as ports. `impedance` is its scale of v / i, where it has one."""

    ports: Sequence[Port]
    equations: list[list[Term]]
    impedance: float | None = None


def gyrator(element: Gyrator) -> Multiport:
    R = element.R
    error = COMPUTED * abs(R)
    first = [(0, False, 1.0, COMPUTED), (1, True, R, error)]
    second = [(1, False, 1.0, COMPUTED), (0, True, -R, error)]
    return Multiport(element.ports, [first, second], abs(R))


def wire(nodes: Port) -> Multiport:
    return Multiport([nodes], [[(0, False, 1.0, COMPUTED)]])


def scatterer(element: Circulator | Scattering) -> Multiport:
    """(1 - S) v - R (1 + S) i = 0, with S replaced by the nearest orthogonal matrix."""
    one = np.eye(len(element.ports))
    if isinstance(element, Circulator):
        S, error = np.roll(one, 1, axis=0), COMPUTED
    else:
        typed = np.array(element.S)
        left, _, right = np.linalg.svd(typed)
        S = left @ right
        error = max(COMPUTED, uncertainty(typed).max(), np.abs(S - typed).max())
    F, G = one - S, -(one + S)
    for matrix in (F, G):
        matrix[np.abs(matrix) <= error] = 0
    errors = np.full_like(S, error)
    equations = _equations(F, errors, element.R * G, element.R * errors)
    return Multiport(element.ports, equations, element.R)


def transformer(element: Transformer, relative_error: float | None = None) -> Multiport:
    """v_left - N^T v_right = 0 and N i_left + i_right = 0."""
    N = np.array(element.turns)
    error = uncertainty(N) if relative_error is None else relative_error * np.abs(N)
    left = N.shape[1]
    size = sum(N.shape)
    F, G, F_error, G_error = np.zeros((4, size, size))
    F[:left, :left], G[left:, left:] = np.eye(left), np.eye(size - left)
    F[:left, left:], G[left:, :left] = -N.T, N
    F_error[:left, left:], G_error[left:, :left] = error.T, error
    return Multiport([*element.left, *element.right], _equations(F, F_error, G, G_error))


def _equations(F: Real, F_error: Real, G: Real, G_error: Real) -> list[list[Term]]:
    equations: list[list[Term]] = [[] for _ in F]
    for is_current, matrix, errors in ((False, F, F_error), (True, G, G_error)):
        rows, ports = np.nonzero(matrix)
        entries = matrix[rows, ports].tolist(), errors[rows, ports].tolist()
        for row, port, value, error in zip(rows.tolist(), ports.tolist(), *entries, strict=True):
            equations[row].append((port, is_current, value, max(error, COMPUTED * abs(value))))
    return equations
