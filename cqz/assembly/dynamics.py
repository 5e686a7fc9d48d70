"""The linear equations of motion K u' = W u, for efforts x = T u that obey Kirchhoff's laws."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cqz.arrays import Array, Real
from cqz.assembly.elimination import Eliminator, TrackedForm, tracked, untracked
from cqz.assembly.forest import Forest, LinearForm
from cqz.assembly.network import Network
from cqz.errors import RefusalError

#: Dense work grows as the cube of this; at the limit it takes about a minute and 3 GB.
MOST_COORDINATES = 6000
#: Mode shapes hold an entry for each branch and coordinate; this many take about 2 GB.
MOST_SHAPE_ENTRIES = 120_000_000
#: With more entries than this, a sparse T repays the time that scipy.sparse takes to load.
SPARSE_ENTRIES = 200_000


@dataclass(frozen=True)
class Dynamics:
    """u holds the voltages of `capacitive` branches, and then the currents of inductive ones.

    Resistors take part in the choice of these coordinates, but W lacks their currents.
    """

    network: Network
    coordinates: list[int]
    capacitive: int
    #: The diagonal of M.
    values: Real
    #: Dense or sparse, with a row per stored branch.
    T: Any
    K: Real
    W: Real
    #: Whether K is block diagonal and W has no Y and no Z.
    separable: bool
    #: The nonlinear branches that are potentials on the other coordinates: junctions with a
    #: capacitive path across them, and phase slips with an inductance in series.
    potentials: set[int]
    #: Whether a constraint holds only to within the rounding of typed numbers.
    rounded: bool


def apply_mass(network: Network, values: Real, efforts: Array) -> Array:
    """The states M x, for a column of efforts x per mode."""
    states: Array = values[:, None] * efforts
    if network.mutuals:
        first, second, M = (np.array(column) for column in zip(*network.mutuals, strict=True))
        np.add.at(states, first, M[:, None] * efforts[second])
        np.add.at(states, second, M[:, None] * efforts[first])
    return states


def assemble(network: Network, values: Sequence[float]) -> Dynamics:
    """The largest capacitors and inductors become the coordinates, which keeps K well scaled."""
    inductive = network.inductive
    by_size = sorted(range(network.stored), key=values.__getitem__)
    capacitors = [branch for branch in reversed(by_size) if not inductive[branch]]
    inductors = [branch for branch in by_size if inductive[branch]]
    forest = network.forest([*capacitors, *network.ports, *inductors])
    candidates = [branch for branch in sorted(capacitors) if forest.is_twig[branch]]
    candidates += [branch for branch in sorted(inductors) if not forest.is_twig[branch]]
    _check_size(len(candidates), network.stored)
    efforts, flows = _kirchhoff(network, forest, candidates)
    eliminator = network.eliminator()
    if network.ports:
        _impose_ideal_elements(network, values, forest, efforts, flows, eliminator)
    coordinates = [branch for branch in candidates if branch in flows]
    column = {branch: k for k, branch in enumerate(coordinates)}
    size = len(coordinates)
    T = _matrix(efforts, column, sparse=network.stored * size > SPARSE_ENTRIES)
    W = _matrix([flows[branch] for branch in coordinates], column)
    if network.equations:
        W = (W - W.T) / 2
    masses = np.array(values, dtype=float)
    K = _gram(network, masses, T)
    split = size - sum(inductive[branch] for branch in coordinates)
    separable = network.impedance is None or not (
        W[:split, :split].any() or W[split:, split:].any() or K[:split, split:].any()
    )
    potentials = _potentials(network, efforts, flows)
    return Dynamics(
        network, coordinates, split, masses, T, K, W, separable, potentials, eliminator.rounded
    )


def _check_size(coordinates: int, branches: int) -> None:
    if coordinates > MOST_COORDINATES or coordinates * branches > MOST_SHAPE_ENTRIES:
        raise RefusalError(
            "too-large",
            f"with {coordinates:,} coordinates and {branches:,} elements, the circuit is too large "
            f"to solve in full; the limit is {MOST_COORDINATES:,} coordinates.",
            "Use cqz analyze with --modes K for the lowest K modes, or --near F for those near F.",
        )


def _kirchhoff(
    network: Network, forest: Forest, candidates: list[int]
) -> tuple[list[LinearForm], dict[int, LinearForm]]:
    """Each stored branch's effort, and each candidate's flow from the branches of other kinds."""
    inductive, stored = network.inductive, network.stored
    efforts: list[LinearForm] = [{} for _ in range(stored)]
    flows: dict[int, LinearForm] = {branch: {} for branch in candidates}
    for branch in candidates:
        efforts[branch][branch] = 1.0
    for link in range(len(network.ends)):
        if forest.is_twig[link]:
            continue
        loop = forest.voltage(link)
        if link < stored and not inductive[link]:
            efforts[link] = loop
            continue
        for twig, sign in loop.items():
            if twig < stored and inductive[twig]:
                efforts[twig][link] = -sign
                continue
            if link < stored:
                flows[link][twig] = sign
            if twig < stored:
                flows[twig][link] = -sign
    return efforts, flows


def _impose_ideal_elements(
    network: Network,
    values: Sequence[float],
    forest: Forest,
    efforts: list[LinearForm],
    flows: dict[int, LinearForm],
    eliminator: Eliminator,
) -> None:
    """Solve for the ports; what is left over constrains the candidates. Updates in place."""

    def prefer(branch: int, value: float) -> tuple[int, float]:
        if branch >= network.stored:
            return 1, abs(value) * network.port_weight(forest, branch)
        # The branch that holds the least energy becomes the dependent one.
        return 0, abs(value) / values[branch] ** 0.5

    equations = network.port_equations(forest, {*flows, *network.ports}, eliminator)
    solved = eliminator.solve(equations, prefer)
    # A port variable left free is a Lagrange multiplier, and does no work on allowed motions.
    multipliers: dict[int, TrackedForm] = {p: {} for p in network.ports if p not in solved}
    solved = {pivot: eliminator.substitute(row, multipliers) for pivot, row in solved.items()}
    solved |= multipliers
    for branch, row in enumerate(efforts):
        if not solved.keys().isdisjoint(row):
            efforts[branch] = untracked(eliminator.substitute(tracked(row), solved))
    reduced = {b: eliminator.substitute(tracked(row), solved) for b, row in flows.items()}
    for dependent in [branch for branch in reduced if branch in solved]:
        flow = reduced.pop(dependent)
        for branch, factor in solved[dependent].items():
            eliminator.add(reduced[branch], factor, flow)
    flows.clear()
    flows.update({branch: untracked(row) for branch, row in reduced.items()})


def _matrix(rows: list[LinearForm], column: dict[int, int], *, sparse: bool = False) -> Any:
    entries = [value for row in rows for value in row.values()]
    columns = [column[branch] for row in rows for branch in row]
    positions = [k for k, row in enumerate(rows) for _ in row]
    shape = (len(rows), len(column))
    if sparse:
        from scipy.sparse import csr_array

        return csr_array((entries, (positions, columns)), shape=shape)
    matrix = np.zeros(shape)
    matrix[positions, columns] = entries
    return matrix


def sparse_mass(network: Network, values: Real) -> Any:
    """M as a sparse matrix."""
    from scipy.sparse import csr_array, diags_array

    M = diags_array(values, format="csr")
    if not network.mutuals:
        return M
    first, second, entries = zip(*network.mutuals, strict=True)
    above = csr_array((entries, (first, second)), shape=M.shape)
    return M + above + above.T


def _gram(network: Network, values: Real, T: Any) -> Real:
    """K = T^T M T."""
    if isinstance(T, np.ndarray):
        return np.asarray(T.T @ apply_mass(network, values, T))
    return np.asarray((T.T @ (sparse_mass(network, values) @ T)).toarray())


def _potentials(
    network: Network, efforts: list[LinearForm], flows: dict[int, LinearForm]
) -> set[int]:
    """Nonlinear coordinates that enter no constraint, and whose flow is the linear circuit's."""
    free = {element.branch for element in network.nonlinear if element.branch in flows}
    if free:
        free.difference_update(*(row for b, row in enumerate(efforts) if b not in flows))
    return {branch for branch in free if free.isdisjoint(flows[branch])}
