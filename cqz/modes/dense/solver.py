"""The dense path: every mode of a linearised circuit, with its sector counts.

A cosine whose curvature is small or negative is no inductor. It is first given a positive
reference value, and the difference is then added in the space of the reference's modes.
"""

import math
from typing import NamedTuple

import numpy as np

from cqz.arrays import Array, Index, Real
from cqz.assembly import Dynamics, assemble
from cqz.assembly.rounding import rounding_notices
from cqz.assembly.static_names import describe_static
from cqz.circuit.constants import PLANCK
from cqz.errors import Notice
from cqz.modes import validity
from cqz.modes.dense.oscillators import Root, all_oscillators
from cqz.modes.equilibrium import flat_potential
from cqz.modes.kerr import ModeSum, cubic_cosines, cubic_kerr, quartic_kerr, real_if_possible
from cqz.modes.linearise import Linearised
from cqz.modes.naming import name_modes
from cqz.modes.shapes import Shapes, localise
from cqz.modes.solution import Solution, some_shapes
from cqz.symplectic import Sectors
from cqz.symplectic.antisymmetric import rotations

#: A curvature below this share of the greatest possible one is handled as a correction.
SOFT = 1e-3


class AllModes(NamedTuple):
    """`slaved` is the static response, in 1 / Hz, of cosines that no capacitance holds back."""

    shapes: Shapes
    slaved: Real | None
    sectors: Sectors
    free_particles: list[str]
    notices: list[Notice]
    dynamics: Dynamics


def dense_solution(linear: Linearised, modes: AllModes, chosen: Index | None = None) -> Solution:
    """Every mode with its Kerr terms, or those `chosen`."""
    shapes, slaved, sectors, free_particles, notices, _ = modes
    f = shapes.frequencies
    shown = np.arange(len(f)) if chosen is None else chosen
    rows = slice(None) if chosen is None else shown
    leaders = [group.leader for group in linear.network.parallel]
    c = shapes.phase_amplitudes()
    grouped = c if len(leaders) == len(c) else c[leaders]
    weights = np.abs(grouped) ** 2 if shapes.damping is None else shapes.damping.residues[leaders]
    cubic, quartic = linear.of_groups(3), linear.of_groups(4)
    chi = quartic_kerr(weights, quartic)[rows]
    bent = cubic_cosines(cubic, quartic)
    if len(bent) and len(shown):
        cosines = np.array(leaders)[bent]
        static = None if slaved is None else slaved[np.ix_(cosines, cosines)]
        own = real_if_possible(grouped[bent])
        share, strongest = cubic_kerr(f, own, cubic[bent], ModeSum(f, own, static), shown)
        chi += share
        notices = notices + validity.three_wave_resonance(*strongest)
    if leaders:
        notices = notices + validity.noncommuting_loops(linear.network, linear.statics())
    # Each Kerr term acts on (n_m + 1/2) (n_n + 1/2), so the vacuum shifts every frequency.
    shifts = chi.sum(axis=1) / 2
    method = "dense" if np.iscomplexobj(shapes.efforts) else "dense-reciprocal"
    method = method if shapes.damping is None else "dense-damped"
    variances = weights.real.sum(axis=1)
    found = Solution(
        shapes,
        c[:, rows],
        chi[:, rows],
        shifts,
        variances,
        method,
        notices,
        sectors,
        free_particles,
    )
    if chosen is None:
        return found
    labels = name_modes(shapes).labels
    return found._replace(shapes=some_shapes(shapes, shown), labels=tuple(labels[m] for m in shown))


def all_modes(circuit: Linearised) -> AllModes:
    """Those of a lossless circuit."""
    network, branches = circuit.network, circuit.branches()
    reference, excess = _reference_curvatures(circuit)
    values = list(network.values)
    for element, curvature in zip(network.nonlinear, reference.tolist(), strict=True):
        values[element.branch] = element.linear_value(curvature)
    dynamics = assemble(network, values)
    statics = circuit.statics()
    rounded = statics.rounded or dynamics.rounded
    omega, u, residual = all_oscillators(dynamics, statics.solutions, rounded)
    efforts = dynamics.T @ u
    slaved: Array | None = None
    if excess.any() or len(dynamics.potentials) < len(branches):
        motions = _slaved_motions(dynamics, branches)
        slaved = np.sqrt(dynamics.values[branches])[:, None] * motions[branches]
        if excess.any():
            omega, efforts = _softened(circuit, dynamics, omega, efforts, motions, slaved, excess)
            slaved = np.linalg.solve(np.eye(len(excess)) + slaved * excess, slaved)
        slaved = slaved / np.sqrt(np.outer(reference, reference))
    stiffness = np.ones(network.stored)
    stiffness[branches] = circuit.derivatives[2] / reference
    shapes = Shapes(network, omega / (2 * math.pi), efforts, dynamics.values, stiffness, residual)
    localise(shapes)
    free = statics.beyond(dynamics.potentials)
    pairs = len(dynamics.coordinates) - len(dynamics.potentials)
    sectors = Sectors(len(omega), len(free), pairs - len(omega) - len(free))
    return AllModes(
        shapes, slaved, sectors, describe_static(statics, free), rounding_notices(rounded), dynamics
    )


def _reference_curvatures(circuit: Linearised) -> tuple[Real, Real]:
    """A positive curvature for each cosine, and the true one's relative excess over it."""
    network = circuit.network
    greatest = np.array(
        [e.unit**2 / (PLANCK * network.values[e.branch]) for e in network.nonlinear]
    )
    curvatures = circuit.derivatives[2].copy()
    for members, _ in network.parallel:
        if len(members) > 1:
            # Parallel junctions move as one, so only their total matters.
            indices = [index for index, _ in members]
            share = curvatures[indices].sum() / greatest[indices].sum()
            curvatures[indices] = share * greatest[indices]
    soft = curvatures < SOFT * greatest
    if soft.any():
        # A nearly cancelled SQUID is small but stiff enough for its own height.
        for members, amplitudes in network.parallel:
            indices = [index for index, _ in members]
            soft[indices] &= curvatures[indices].sum() < SOFT * sum(map(abs, amplitudes))
    reference = np.where(soft, greatest, curvatures)
    return reference, curvatures / reference - 1


def _slaved_motions(dynamics: Dynamics, branches: list[int]) -> Real:
    """The efforts of the motion that moves each given branch and leaves every coordinate still."""
    roots = np.sqrt(dynamics.values[branches])
    unit = np.zeros((len(dynamics.values), len(branches)))
    unit[branches, range(len(branches))] = 1
    root = Root(dynamics.K)
    moved = root.solve(root.solve(dynamics.T.T @ (unit * roots), transposed=True))
    return np.asarray(unit / roots - dynamics.T @ moved)


def _softened(
    circuit: Linearised,
    dynamics: Dynamics,
    omega: Real,
    efforts: Array,
    motions: Real,
    slaved: Real,
    excess: Real,
) -> tuple[Real, Array]:
    """The modes once the energy gains excess_j s_j^2 / 2 M_j on each nonlinear branch."""
    if not len(omega):
        return omega, efforts
    branches = circuit.branches()
    if np.isrealobj(efforts):
        efforts = np.where(circuit.network.is_inductive, 1, -1j)[:, None] * efforts
    basis = math.sqrt(2) * np.hstack([efforts.real, efforts.imag])
    rigid = np.sqrt(dynamics.values[branches])[:, None] * basis[branches]
    try:
        relaxed = np.linalg.solve(np.eye(len(excess)) + slaved * excess, rigid)
        force = excess[:, None] * relaxed
        R = np.linalg.cholesky(np.eye(basis.shape[1]) + rigid.T @ force).T
    except np.linalg.LinAlgError:
        soft = [e.name for e, x in zip(circuit.network.nonlinear, excess, strict=True) if x]
        raise flat_potential(soft) from None
    half = len(omega)
    turn = (R[:, half:] * omega) @ R[:, :half].T
    omega, a, b, _ = rotations(turn - turn.T, half)
    modes = np.linalg.solve(R, (a + 1j * b)[:, ::-1]) / math.sqrt(2)
    return omega[::-1], (basis - motions @ force) @ modes
