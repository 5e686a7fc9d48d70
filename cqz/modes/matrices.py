"""The paper's matrices for a circuit, in

Lagrangian = Phi'^T C Phi' / 2 + Q'^T L Q' / 2 - Q'^T D Phi + Phi'^T Y Phi / 2 + Q'^T Z Q / 2 - U.
"""

import numpy as np

from cqz.arrays import Real
from cqz.assembly import assemble
from cqz.circuit import Circuit
from cqz.circuit.constants import PLANCK
from cqz.errors import Notice, RefusalError, name_list
from cqz.modes.dense.oscillators import Root
from cqz.modes.dense.solver import all_modes
from cqz.modes.linearise import Linearised, linearise_lossless
from cqz.modes.results import CircuitMatrices
from cqz.modes.well_search import FLAT
from cqz.symplectic import Sectors
from cqz.symplectic.normal_form import normal_form
from cqz.symplectic.williamson import LARGEST_MATRIX


def circuit_matrices(circuit: Circuit, *, open_junctions: bool = False) -> CircuitMatrices:
    """Junctions with a capacitance across them, and their duals, enter H alone, as U."""
    linear = linearise_lossless(circuit, open_junctions=open_junctions)
    network = linear.network
    solution = all_modes(linear)
    dynamics = solution.dynamics
    potentials, curvatures = dynamics.potentials, _curvatures(linear, dynamics.potentials)
    if inside_K := curvatures.keys() - potentials:
        # The solver may have given these a stand-in for their true curvature.
        values = [1 / curvatures[b] if b in inside_K else x for b, x in enumerate(network.values)]
        dynamics = assemble(network, values)
    kept = [k for k, branch in enumerate(dynamics.coordinates) if branch not in potentials]
    held = [k for k, branch in enumerate(dynamics.coordinates) if branch in potentials]
    names = [network.names[dynamics.coordinates[k]] for k in kept]
    n = sum(k < dynamics.capacitive for k in kept)
    shear = _shear(dynamics.K[np.ix_(kept, kept)], n)
    K, W = (shear.T @ matrix[np.ix_(kept, kept)] @ shear for matrix in (dynamics.K, dynamics.W))
    K[:n, n:] = K[n:, :n] = 0
    W = (W - W.T) / 2
    # Each potential's own flux or charge is this combination of (Phi, Q).
    arguments = dynamics.W[np.ix_(held, kept)] @ shear
    stiffness = np.array([curvatures[dynamics.coordinates[k]] for k in held])
    D, Y, Z = W[n:, :n], 0.0 - W[:n, :n], 0.0 - W[n:, n:]
    velocities = np.hstack([np.block([[-Y / 2, np.zeros_like(D.T)], [D, -Z / 2]]), np.eye(len(K))])
    H, S, notices = _hamiltonian(K, velocities, arguments, stiffness, solution.sectors)
    return CircuitMatrices(
        name=circuit.name,
        source=circuit.source,
        flux_coordinates=_numbered(names[:n]),
        charge_coordinates=_numbered(names[n:]),
        C=K[:n, :n],
        L=K[n:, n:],
        D=D,
        Y=Y,
        Z=Z,
        H=H,
        S=S,
        omega=2 * np.pi * solution.shapes.frequencies,
        sectors=solution.sectors,
        warnings=(*linear.notices, *solution.notices, *notices),
    )


def _curvatures(linear: Linearised, potentials: set[int]) -> dict[int, float]:
    """1 / L of each junction, and 1 / C of each phase slip, at the equilibrium."""
    network = linear.network
    pairs = zip(network.nonlinear, linear.derivatives[2].tolist(), strict=True)
    curvatures = {e.branch: PLANCK * curvature / e.unit**2 for e, curvature in pairs}
    soft = [
        network.names[branch]
        for branch, curvature in curvatures.items()
        if branch not in potentials and curvature * network.values[branch] < FLAT
    ]
    if soft:
        raise RefusalError(
            "negative-inductance",
            f"the bias leaves {name_list(soft)} with no positive inductance to enter L with.",
            "cqz analyze handles this circuit. For its matrices, give the junction a capacitance.",
        )
    return curvatures


def _shear(K: Real, fluxes: int) -> Real:
    """The change of coordinates that removes the flux-charge block of K."""
    shear = np.eye(len(K))
    if K[:fluxes, fluxes:].any():
        root = Root(K[:fluxes, :fluxes])
        shear[:fluxes, fluxes:] = -root.solve(root.solve(K[:fluxes, fluxes:], transposed=True))
    return shear


def _hamiltonian(
    K: Real, velocities: Real, arguments: Real, stiffness: Real, sectors: Sectors
) -> tuple[Real, Real | None, list[Notice]]:
    """H and S, where `velocities` gives K u in terms of (Phi, Q, Pi, P)."""
    size = len(K)
    if 2 * size > LARGEST_MATRIX:
        raise RefusalError(
            "too-large",
            f"H would have {2 * size} rows, and the limit is {LARGEST_MATRIX}.",
            "Use cqz analyze, which does not form H.",
        )
    root = Root(K)
    kinetic = root.solve(velocities, transposed=True)
    U = arguments.T @ (stiffness[:, None] * arguments)
    H = kinetic.T @ kinetic
    H[:size, :size] += U
    rank = 2 * sectors.oscillators + sectors.free - size
    scale = np.sqrt((arguments**2).T @ np.abs(stiffness))
    scale[scale == 0] = 1.0
    heights, axes = np.linalg.eigh(U / np.outer(scale, scale))
    if rank and heights[-rank] <= 0:
        text = "A biased cosine has negative curvature, so H is indefinite and has no S."
        return H, None, [Notice("indefinite-hamiltonian", f"{text} The modes are still stable.")]
    potential = (axes[:, size - rank :] * np.sqrt(heights[size - rank :])).T * scale
    B = np.vstack([kinetic, np.hstack([potential, np.zeros_like(potential)])])
    return H, normal_form(B, H, sectors.oscillators).S if size else H, []


def _numbered(names: list[str]) -> tuple[str, ...]:
    """Number the coordinates inside one element: box[1], box[2]."""
    seen: dict[str, int] = {}
    repeated = {name for k, name in enumerate(names[1:]) if name == names[k]}
    numbered = []
    for name in names:
        seen[name] = seen.get(name, 0) + 1
        numbered.append(f"{name}[{seen[name]}]" if name in repeated else name)
    return tuple(numbered)
