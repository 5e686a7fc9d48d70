"""Exact changes of variables that remove the couplings with which a product basis struggles."""

from dataclasses import replace

import numpy as np

from cqz.graphs import components
from cqz.quantum.hamiltonian.canonical import STIFF, Canonical

#: An oscillator that holds this share of a periodic variable's charging energy follows its charge.
FOLLOWING = 0.25
#: An oscillator is fast to a periodic variable above this multiple of its plasma frequency.
FAST = 10.0
#: Sites are locked together if a coupling squared is this share of their own two terms' product.
#: Their states then lie along a diagonal, and the product basis is mostly wasted.
LOCKED = 0.8


def decoupled(form: Canonical) -> Canonical:
    return _regauged(_unlocked(form))


def _unlocked(form: Canonical) -> Canonical:
    """Replace each set of locked sites by the normal modes of their quadratic terms."""
    size, Q = form.size, form.Q
    movable = [s for s in range(form.periodic, size) if not any(w.p[s] for w in form.harmonics)]
    movable = [site for site in movable if site not in form.hidden]
    if len(movable) < 2:
        return form
    blocks = [Q[np.ix_(index, index)] for index in (movable, [s + size for s in movable])]
    locked = np.any([LOCKED * np.outer(M.diagonal(), M.diagonal()) < M**2 for M in blocks], axis=0)
    sets = [part for part in components([np.flatnonzero(row) for row in locked]) if len(part) > 1]
    if not sets:
        return form
    transform = np.eye(2 * size)
    for part in sets:
        positions = np.array(movable)[part]
        potential, kinetic = (M[np.ix_(part, part)] for M in blocks)
        root = np.linalg.cholesky(kinetic)
        # Ascending, so the softest mode takes the first site's name, which is a cosine's.
        modes = root @ np.linalg.eigh(root.T @ potential @ root)[1]
        modes /= np.abs(modes).max(axis=0)
        transform[np.ix_(positions, positions)] = modes
        transform[np.ix_(positions + size, positions + size)] = np.linalg.inv(modes).T
    return replace(form, states=form.states @ transform, phases=form.arguments @ transform)


def _regauged(form: Canonical) -> Canonical:
    """Let some momenta follow the charges N, by pi -> pi - l N and theta -> theta + l xi.

    That trades a kinetic coupling for one inside the cosines. It pays for a site that shares a
    cosine with theta already, and for a fast oscillator that the charge displaces far.
    """
    size, periodic, Q = form.size, form.periodic, form.Q
    if not periodic:
        return form
    followers: dict[int, set[int]] = {site: set() for site in range(periodic)}
    for harmonic in form.harmonics:
        for site in (site for site in harmonic.sites() if site < periodic):
            followers[site].update(other for other in harmonic.sites() if other >= periodic)
    kicks = np.array([harmonic.p for harmonic in form.harmonics]).reshape(-1, size)
    in_momentum = np.flatnonzero(kicks.any(axis=0)).tolist()
    bends = sum((abs(h.amplitude) * h.x**2 for h in form.harmonics), np.zeros(size))
    for site, group in followers.items():
        # Such a phase keeps all its charge states, so no move of its cosine costs it anything.
        is_shared = any(not form.is_stiff(other) for other in group)
        momenta = np.arange(size + form.nonlinear, 2 * size)
        shifts = Q[momenta, size + site] / Q[momenta, momenta]
        held, charging = shifts * Q[momenta, size + site], Q[size + site, size + site]
        least = form.relaxed[size + site] * charging
        is_fast = Q[momenta, momenta] * Q[momenta - size, momenta - size] > (
            FAST**2 * least * (bends[site] + least)
        )
        # Each share is of the charging energy that the followers before it have left. Fast modes
        # may have split one motion among them, so theirs is of what they all leave.
        for k in np.argsort(-held, kind="stable").tolist():
            if held[k] <= FOLLOWING * (least if is_fast[k] else charging):
                continue
            mode = form.nonlinear + k
            if is_shared or bends[site] * shifts[k] ** 2 < STIFF * Q[mode, mode]:
                group.add(mode)
                charging -= held[k]
        group.difference_update(in_momentum)
    if not any(followers.values()):
        return form
    states, arguments = form.states.copy(), form.arguments.copy()
    for site, group in followers.items():
        positions = np.array(sorted(group), dtype=np.intp)
        momenta = positions + size
        shifts = np.linalg.solve(Q[np.ix_(momenta, momenta)], Q[momenta, size + site])
        states[:, size + site] -= states[:, momenta] @ shifts
        arguments[:, positions] += np.outer(arguments[:, site], shifts)
    return replace(form, states=states, phases=arguments)
