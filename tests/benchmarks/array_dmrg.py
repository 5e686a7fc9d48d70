"""Lowest levels of a junction chain by block DMRG, with whole cosines and without cqz.

    python tests/benchmarks/array_dmrg.py NETLIST COUNT [BOND [LOCAL [PASSES]]]

The sites are the phases of the junctions named Ja... and of the inductors, in the netlist's order,
and must form a spanning tree. Each has LOCAL oscillator states about zero, which keeps a junction
in its own well: there are no phase slips. Any other junction must span a run of consecutive sites,
and the runs may not overlap. Energies are in GHz.
"""

import re
import sys
import time
from pathlib import Path

import numpy as np
from scipy.constants import e, h

EC_TIMES_FF = e**2 / (2 * h) * 1e6
EL_TIMES_NH = h / (4 * np.pi * e) ** 2
#: Channels of the matrix-product operator. Those from CHARGE on carry the charge coupling.
START, DONE, COS, SIN, CHARGE = range(5)


def read_chain(text):
    """Return the EC matrix, sites (is a junction, energy) and loops (first, last, EJ, flux).

    Only element lines with plain numbers in GHz, fF and nH are understood.
    """
    elements = []
    for name, a, b, rest in re.findall(r"^ +- (\w+) (\w+) (\w+) (.+)$", text, re.MULTILINE):
        values = {}
        for word in rest.split():
            key, number = re.fullmatch(r"(?:(\w+)=)?([-+.\de]+)(?:GHz|fF|nH)?", word).groups()
            values[key or name[0]] = float(number)
        elements.append((name, a, b, values))
    nodes = sorted({node for _, a, b, _ in elements for node in (a, b)} - {"0"})
    incidence = np.array([[(n == a) - (n == b) for n in nodes] for _, a, b, _ in elements])
    in_tree = [name.startswith(("Ja", "L")) for name, *_ in elements]
    paths = np.rint(incidence @ np.linalg.inv(incidence[in_tree]))

    capacitance, sites, loops = 0, [], []
    for (_, _, _, values), path, is_site in zip(elements, paths, in_tree, strict=True):
        inverse_EC = values.get("C", 0) / EC_TIMES_FF + 1 / values.get("EC", np.inf)
        capacitance += inverse_EC * np.outer(path, path)
        if is_site:
            assert "flux" not in values
            sites.append(("EJ" in values, values.get("EJ") or EL_TIMES_NH / values["L"]))
        elif "EJ" in values:
            first, last = np.flatnonzero(path)[[0, -1]]
            assert last > first and np.all(path[first : last + 1] == path[first])
            assert not loops or first > loops[-1][1]
            loops.append((first, last, values["EJ"], path[first] * values.get("flux", 0)))
    return np.linalg.inv(capacitance), sites, loops


def site_operators(is_junction, energy, EC, size):
    """Return a site's own Hamiltonian, i n, cos and sin, in the eigenbasis of the first."""
    variance = np.sqrt(2 * EC / energy)
    if is_junction:
        # The cap keeps the basis inside |phase| < pi, so more states add charge, not wells.
        variance = min(variance * np.exp(variance / 4), 2.4 / size)
    # Products are formed in a larger basis and then cut, which keeps the levels variational.
    lower = np.diag(np.sqrt(np.arange(1.0, size + 40)), 1)
    slope = (lower - lower.T) / (2 * np.sqrt(variance))
    phase, vectors = np.linalg.eigh(np.sqrt(variance) * (lower + lower.T))
    well = 2 * np.sin(phase / 2) ** 2 if is_junction else phase**2 / 2
    well, cos, sin = (vectors * f @ vectors.T for f in (well, np.cos(phase), np.sin(phase)))
    own = 4 * EC * slope.T @ slope + energy * well
    levels, basis = np.linalg.eigh(own[:size, :size])
    return np.diag(levels - levels[0]), *(
        basis.T @ matrix[:size, :size] @ basis for matrix in (slope, cos, sin)
    )


def chain_operator(charging, sites, loops, local):
    """Return the Hamiltonian as real tensors W[left channel, right channel, bra, ket]."""
    tensors, before, one = [], np.zeros((0, 0)), np.eye(local)
    for i, site in enumerate(sites):
        own, slope, cos, sin = site_operators(*site, charging[i, i], local)
        # A chain's EC matrix has rank one or two across any cut, so this drops only round-off.
        after, weights, _ = np.linalg.svd(charging[: i + 1, i + 1 :], full_matrices=False)
        after = after[:, weights > 1e-11 * charging.max()]
        W = np.zeros((CHARGE + before.shape[1], CHARGE + after.shape[1], local, local))
        W[START, START] = W[DONE, DONE] = one
        W[START, DONE] = own
        W[START, CHARGE:] = np.multiply.outer(after[i], slope)
        W[CHARGE:, CHARGE:] = np.multiply.outer(before.T @ after[:i], one)
        W[CHARGE:, DONE] = np.multiply.outer(-8 * before.T @ charging[:i, i], slope)
        for first, last, EJ, flux in loops:
            if i == first:
                c, s = np.cos(2 * np.pi * flux), np.sin(2 * np.pi * flux)
                W[START, COS], W[START, SIN] = c * cos - s * sin, s * cos + c * sin
                W[START, DONE] += EJ * one
            elif i == last:
                W[COS, DONE], W[SIN, DONE] = -EJ * cos, EJ * sin
            elif first < i < last:
                W[COS, COS], W[COS, SIN], W[SIN, COS], W[SIN, SIN] = cos, sin, -sin, cos
        tensors.append(W)
        before = after
    return tensors


def half_applied(left, W, states):
    """Apply left[bra, channel, ket] and W to states[k, a, s, b], giving [k, a, (s, channel), b]."""
    k, a, s, b = states.shape
    partial = left.reshape(-1, a) @ states.reshape(k, a, s * b)
    return W.transpose(2, 1, 0, 3).reshape(-1, len(W) * s) @ partial.reshape(k, a, -1, b)


def extended(left, W, tensor):
    """Absorb one site's tensor[a, s, b] into the environment on its left."""
    a, s, b = tensor.shape
    applied = half_applied(left, W, tensor[None]).reshape(a * s, -1)
    return (tensor.reshape(a * s, b).T @ applied).reshape(b, -1, b)


def relaxed(left, W, right, states, steps):
    """Improve the states at one site by block Davidson steps, and return their energies too."""
    count, *shape = states.shape
    closing = right.transpose(1, 2, 0).reshape(-1, len(right))
    diagonal = np.einsum("awa,wvss,bvb->asb", left, W, right, optimize=True).ravel()
    basis, images = np.empty((2, count * (steps + 1), diagonal.size))
    new, used = states.reshape(count, -1), 0
    for _ in range(steps + 1):
        for _ in range(2):
            new = new / np.linalg.norm(new, axis=1, keepdims=True)
            new -= new @ basis[:used].T @ basis[:used]
            weights, mixing = np.linalg.eigh(new @ new.T)
            new = (mixing / np.sqrt(np.maximum(weights, 1e-12)))[:, weights > 1e-12].T @ new
        if not len(new):
            break
        applied = half_applied(left, W, new.reshape(-1, *shape)).reshape(-1, len(closing))
        basis[used : used + len(new)] = new
        images[used : used + len(new)] = (applied @ closing).reshape(new.shape)
        used += len(new)
        energies, mixing = np.linalg.eigh(basis[:used] @ images[:used].T)
        energies, mixing = energies[:count], mixing[:, :count].T
        states = mixing @ basis[:used]
        residuals = mixing @ images[:used] - energies[:, None] * states
        # The floor keeps the preconditioner positive for the excited states.
        new = residuals / np.maximum(diagonal - energies[:, None], 2.0)
        new = new[np.linalg.norm(residuals, axis=1) > 2e-5]
        if not len(new):
            break
    return energies, states.reshape(count, *shape)


def sweeps(operator, count, bonds, steps=5):
    """Yield the lowest `count` energies at the middle site, for one pass with each of `bonds`.

    All states share one matrix-product basis. The index that tells them apart travels with the
    active site, which lets the bonds grow without two-site updates.
    """
    length, local = len(operator), operator[0].shape[-1]
    random = np.random.default_rng(0)
    lefts, rights = (
        [np.eye(CHARGE)[START].reshape(1, -1, 1)],
        [np.eye(CHARGE)[DONE].reshape(1, -1, 1)],
    )
    tensors = []
    for W in operator[:0:-1]:
        # A random start, weighted to low local states, overlaps every symmetry sector.
        start = (
            random.normal(size=(len(rights[-1]), local, count)) * 0.1 ** np.arange(local)[:, None]
        )
        start[:, 0] += 3 * np.eye(len(start), count)
        tensors.append(np.linalg.qr(start.reshape(-1, count))[0].reshape(start.shape))
        rights.append(extended(rights[-1], W.swapaxes(0, 1), tensors[-1]))
    states = random.normal(size=(count, 1, local, count))
    complete, middle = DONE, length // 2
    for bond in bonds:
        passed = []
        for i, W in enumerate(operator):
            energies, states = relaxed(lefts[-1], W, rights[-1], states, steps)
            if i == middle:
                found = energies
            if i == length - 1:
                break
            _, a, _, b = states.shape
            matrix = states.transpose(1, 2, 0, 3).reshape(a * local, -1)
            tensor = np.linalg.svd(matrix, full_matrices=False)[0][:, :bond]
            left = extended(lefts[-1], W, tensor.reshape(a, local, -1))
            # The block's own eigenbasis makes the diagonal a good preconditioner.
            turn = np.linalg.eigh(left[:, complete])[1]
            tensor = tensor @ turn
            lefts.append(np.tensordot(turn.T, left @ turn, 1))
            passed.append(tensor.reshape(a, local, -1))
            rights.pop()
            rest = (tensor.T @ matrix).reshape(-1, count, b).swapaxes(0, 1)
            states = np.tensordot(rest, tensors.pop().T, 1)
        yield found
        # Mirror the chain, so that every pass runs from left to right.
        operator = [W.swapaxes(0, 1) for W in operator[::-1]]
        lefts, rights, tensors, states = rights, lefts, passed, states.swapaxes(1, 3).copy()
        complete, middle = START + DONE - complete, length - 1 - middle


def dmrg_levels(text, count, bond=48, local=16, passes=4, report=None):
    """Return the lowest `count` excited levels of a netlist's text, above the ground state.

    The bond dimension rises to `bond` and stays there for `passes` passes. `report` is given the
    bond dimension and the energies of each pass.
    """
    ramp = (16, 16, 16, 24, 32, 48, 64, 96, 128)
    bonds = [size for size in ramp if size < bond for _ in range(2)] + [bond] * passes
    operator = chain_operator(*read_chain(text), local)
    for size, energies in zip(bonds, sweeps(operator, count + 1, bonds), strict=True):
        if report:
            report(size, energies)
    return energies[1:] - energies[0]


if __name__ == "__main__":
    began = time.perf_counter()

    def show(bond, energies):
        levels = " ".join(f"{level:.7f}" for level in energies[1:] - energies[0])
        elapsed = time.perf_counter() - began
        print(f"{elapsed:4.0f} s  bond {bond}  ground {energies[0]:.7f}  {levels}", flush=True)

    dmrg_levels(Path(sys.argv[1]).read_text(), *map(int, sys.argv[2:]), report=show)
