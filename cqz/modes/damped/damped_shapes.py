"""From roots of the lossy equations to modes: linewidths, shares of the loss, and residues."""

import math

import numpy as np

from cqz.arrays import Complex, Index, Real
from cqz.circuit.constants import PLANCK
from cqz.modes.damped.equations import DampedEquations
from cqz.modes.damped.inverse_iteration import Roots, backward_errors, left_vectors
from cqz.modes.dense.oscillators import LARGEST_RESIDUAL, RESIDUAL_SAMPLES, ill_conditioned
from cqz.modes.shapes import Damping, Shapes, anchor_weights, confining_rotation
from cqz.symplectic.antisymmetric import degenerate_groups

#: A linewidth below this share of the frequency is the square of a rounding error: a dark mode.
DARK = 1e-22
#: Modes of one frequency can be mixed at will only if their linewidths agree to this share.
EQUAL_WIDTHS = 1e-6
#: At an exceptional point two modes share one vector. Vectors count as that close below this
#: overlap with their left vectors, or this eigenvalue of their Gram matrix.
COALESCED = 1e-6


def damped_shapes(
    equations: DampedEquations, roots: Roots, values: Real, overdamped: int | None
) -> Shapes:
    """`values` are the positive stand-ins for the masses that `Shapes` refers to."""
    network = equations.network
    s, z = roots.some(np.argsort(-roots.s.imag, kind="stable"))
    sample = Roots(s, z).some(np.arange(0, len(s), -(-len(s) // RESIDUAL_SAMPLES) or 1))
    residual = float(backward_errors(equations, sample).max(initial=0.0))
    efforts, energies, powers = equations.energy_balance(s, z)
    if not (residual < LARGEST_RESIDUAL and (energies > 0).all()):
        raise ill_conditioned()
    # Unlike the real part of s, this sum of positive terms keeps its digits at any Q.
    frequencies, linewidths = -s.imag / (2 * math.pi), powers.sum(axis=0) / (math.pi * energies)
    linewidths[linewidths < DARK * frequencies] = 0
    z, stiffness = z / np.sqrt(energies), values / equations.masses
    efforts /= np.sqrt(energies)
    groups = []
    for group in _equal_roots(frequencies, linewidths):
        gram = efforts[:, group].conj().T @ (equations.M @ efforts[:, group])
        sizes, axes = np.linalg.eigh(gram)
        if sizes.min() > COALESCED:
            orthonormal = axes / np.sqrt(sizes)
            block = efforts[:, group] @ orthonormal / stiffness[:, None]
            turn = confining_rotation(block, anchor_weights(network, values))
            z[:, group] = z[:, group] @ orthonormal @ turn
            efforts[:, group], _, powers[:, group] = equations.energy_balance(s[group], z[:, group])
            groups.append(group)
    powers *= (linewidths > 0) / np.maximum(powers.sum(axis=0), np.finfo(float).tiny)
    efforts /= stiffness[:, None]
    damping = Damping(linewidths, powers, _residues(equations, Roots(s, z), groups), overdamped)
    return Shapes(network, frequencies, efforts, values, stiffness, residual, damping)


def _equal_roots(frequencies: Real, linewidths: Real) -> list[Index]:
    groups = []
    for equal in degenerate_groups(frequencies):
        order = equal.start + np.argsort(linewidths[equal], kind="stable")
        differs = np.diff(linewidths[order]) > EQUAL_WIDTHS * linewidths[order[1:]]
        groups += [np.sort(each) for each in np.split(order, np.flatnonzero(differs) + 1)]
    return [group for group in groups if len(group) > 1]


def _residues(equations: DampedEquations, roots: Roots, groups: list[Index]) -> Complex:
    """p_jm such that cosine j responds to a drive on itself as p_jm / (f_m - f), near mode m.

    Near a root, A(s)^-1 is z w^T over (s - s_m) w^T A' z. Each z has unit energy.
    """
    nonlinear, (s, z) = equations.network.nonlinear, roots
    if not nonlinear or not len(s):
        return np.zeros((len(nonlinear), len(s)), dtype=complex)
    basis, w = equations.basis, left_vectors(equations, roots)
    psi, j = z[: basis.size], z[basis.size :]
    charges = equations.node_charges(s, psi)
    slopes = np.vstack([equations.G @ psi + 2 * s * charges, equations.resistances[:, None] * j])
    if not equations.is_reciprocal:
        w = w / np.sqrt(np.abs(equations.transposed().energy_balance(s, w)[1]))
    overlaps = (w * slopes).sum(axis=0)
    right, left = equations.cosine_states(s, z), equations.cosine_states(s, w)
    # In time reversed, a charge changes its sign against a flux.
    left *= np.array([[1 if each.is_junction else -1] for each in nonlinear])
    # Where two modes coalesce their residues diverge, and only the energy is left to go by.
    is_regular = np.abs(s * overlaps) > COALESCED
    duals = np.where(is_regular, left / np.where(is_regular, overlaps, 1), -s * right.conj())
    for group in groups:
        duals[:, group] = np.linalg.solve(w[:, group].T @ slopes[:, group], left[:, group].T).T
    units = np.array([[each.unit] for each in nonlinear])
    return np.asarray(PLANCK * right * duals / (2j * math.pi * units**2))
