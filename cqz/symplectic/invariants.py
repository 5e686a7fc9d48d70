"""The independent linear and quadratic conserved quantities of a normal form."""

from itertools import combinations

import numpy as np

from cqz.arrays import Real
from cqz.errors import RefusalError
from cqz.symplectic.antisymmetric import degenerate_groups
from cqz.symplectic.normal_form import times_j
from cqz.symplectic.results import Invariants, NormalForm

#: Each quadratic invariant is a full matrix; this many entries in all take 400 MB.
MOST_ENTRIES = 50_000_000


def invariants(form: NormalForm) -> Invariants:
    """Linear ones are the nondynamical pairs and the free momenta. Products of those aside, a
    d-fold frequency has d^2 quadratic ones: q_i q_j + p_i p_j and q_i p_j - q_j p_i.
    """
    oscillators, free, nondynamical = form.sectors
    # The rows of S^-1 = -J S^T J are the normal coordinates.
    q, p = np.split(times_j(times_j(form.S).T), 2)
    linear = np.vstack([q[:nondynamical], p[: nondynamical + free]])
    linear_names = (
        *(f"nondynamical position {k}" for k in range(nondynamical)),
        *(f"nondynamical momentum {k}" for k in range(nondynamical)),
        *(f"free momentum {k}" for k in range(free)),
    )
    groups = [range(group.start, group.stop) for group in degenerate_groups(form.omega)]
    count = oscillators + sum(len(group) * (len(group) - 1) for group in groups)
    if count * form.S.size > MOST_ENTRIES:
        raise RefusalError(
            "too-large",
            f"its {count} quadratic invariants would hold over {MOST_ENTRIES:,} numbers.",
            "Leave out --invariants: the rows of the inverse of S give them all.",
        )
    q, p = q[nondynamical + free :], p[nondynamical + free :]
    quadratic = {
        f"energy of oscillator {i}": omega * (np.outer(q[i], q[i]) + np.outer(p[i], p[i]))
        for i, omega in enumerate(form.omega)
    }
    for group in groups:
        for i, j in combinations(group, 2):
            quadratic[f"q{i} q{j} + p{i} p{j}"] = _product(q[i], q[j]) + _product(p[i], p[j])
            quadratic[f"q{i} p{j} - q{j} p{i}"] = _product(q[i], p[j]) - _product(q[j], p[i])
    matrices = np.array(list(quadratic.values())).reshape(count, *form.S.shape)
    return Invariants(linear, linear_names, matrices, tuple(quadratic))


def _product(first: Real, second: Real) -> Real:
    """The symmetric M with x^T M x / 2 = (first . x) (second . x)."""
    return np.outer(first, second) + np.outer(second, first)
