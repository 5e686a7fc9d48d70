"""The lowest minimum of the full potential, at which a circuit is linearised.

Every static solution d conserves sum_b d_b s_b, which is zero but for the bias. The linear
branches relax within those constraints, and leave a quadratic energy in the cosines' arguments.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cqz.arrays import Real
from cqz.assembly import Network, Statics
from cqz.assembly.forest import LinearForm
from cqz.circuit.constants import PLANCK
from cqz.errors import Notice, RefusalError, name_list
from cqz.graphs import components
from cqz.modes.well_search import MOST_SEARCHED_PHASES, Landscape, lone_minimum

#: The search is dense in the loops and cosines that are tied together.
MOST_TIED_LOOPS = 3000
#: With more biased loops than this tied together, wells outnumber any search.
MOST_SURE_LOOPS = 8


class Well(NamedTuple):
    """Another minimum, `gap` hertz above the lowest, in these entries of `Network.parallel`."""

    gap: float
    groups: list[int]
    #: As in `Minimum`: all that were found, if the cosines lie in loops.
    rivals: Sequence[tuple[float, Real]] = ()


class Equilibrium(NamedTuple):
    """`phases` holds the argument of each nonlinear element's cosine, between -pi and pi."""

    phases: Real
    wells: list[Well]
    notices: list[Notice]


def group_names(network: Network, groups: list[int]) -> list[str]:
    return [network.nonlinear[k].name for g in groups for k, _ in network.parallel[g].members]


def find_equilibrium(network: Network, statics: Statics, *, all_wells: bool) -> Equilibrium:
    """Without `all_wells`, large loops that have no bias are not searched."""
    lone = [lone_minimum(group.amplitudes) for group in network.parallel]
    x = [position for position, _, _ in lone]
    looped: set[int] = set()
    wells, notices = [], []
    biased = any(x) or bool(network.offsets)
    traced = network.nonlinear and (biased or network.worth_tracing)
    for groups, rows in _tied_parts(network, statics) if traced else ():
        looped.update(groups)
        rest = np.array([x[group] for group in groups])
        at_rest = not rest.any() and all(network.offsets.keys().isdisjoint(row) for row in rows)
        if at_rest and not all_wells and max(len(groups), len(rows)) > MOST_SEARCHED_PHASES:
            continue
        found = _landscape(network, groups, rows, rest).lowest(known=at_rest)
        _refuse_if(found.flat, network, groups)
        for group, position in zip(groups, found.x.tolist(), strict=True):
            x[group] = 0.0 if at_rest else position
        wells.append(Well(found.gap, groups, found.rivals))
        if not at_rest and min(len(rows), len(groups)) > MOST_SURE_LOOPS and found.gap < math.inf:
            notices.append(_uncertain(network, groups, len(rows)))
    for group, (_, gap, flat) in enumerate(lone):
        if gap < math.inf or flat:
            _refuse_if(flat and group not in looped, network, [group])
            wells += [] if group in looped else [Well(gap, [group])]
    phases = np.zeros(len(network.nonlinear))
    for position, (members, _) in zip(x, network.parallel, strict=True):
        for index, sign in members:
            phase = sign * position + network.nonlinear[index].phase
            phases[index] = math.remainder(phase, 2 * math.pi) + 0.0
    return Equilibrium(phases, wells, notices)


def _tied_parts(network: Network, statics: Statics) -> Iterator[tuple[list[int], list[LinearForm]]]:
    """The cosines that static solutions tie together, with those solutions."""
    rows = statics.reaching_nonlinear()
    if not rows:
        return
    group_of = {
        network.nonlinear[index].branch: group
        for group, (members, _) in enumerate(network.parallel)
        for index, _ in members
    }
    # The loop of a SQUID holds by itself, since its junctions share one variable.
    rows = [r for r in rows if len(r) == 1 or len({group_of.get(b, ~b) for b in r}) > 1]
    keys = [[group_of.get(branch, ~branch) for branch in row] for row in rows]
    for members in components([*keys, *((~i, ~j) for i, j, _ in network.mutuals)]):
        tied = [rows[member] for member in members if member < len(rows)]
        groups = sorted({group_of[branch] for row in tied for branch in row if branch in group_of})
        if groups:
            yield groups, tied


def _landscape(
    network: Network, groups: list[int], rows: list[LinearForm], rest: Real
) -> Landscape:
    if max(len(groups), len(rows)) > MOST_TIED_LOOPS:
        raise RefusalError(
            "too-large",
            f"the bias ties {len(groups):,} cosines together through {len(rows):,} loops, and cqz "
            f"finds the equilibrium of at most {MOST_TIED_LOOPS:,}.",
            "Analyze one cell, or a few. An inductor in place of a chain loses its Kerr terms.",
        )
    place: dict[int, tuple[int, float]] = {}
    harmonics = max(len(network.parallel[group].amplitudes) for group in groups)
    amplitudes = np.zeros((len(groups), harmonics), dtype=complex)
    for column, group in enumerate(groups):
        members, heights = network.parallel[group]
        amplitudes[column, : len(heights)] = heights
        for index, sign in members:
            place[network.nonlinear[index].branch] = column, sign * network.nonlinear[index].unit
    linear = {b: k for k, b in enumerate(sorted({b for row in rows for b in row} - place.keys()))}
    on_cosines, on_linear = np.zeros((len(rows), len(groups))), np.zeros((len(rows), len(linear)))
    for k, row in enumerate(rows):
        for branch, effort in row.items():
            if branch in place:
                on_cosines[k, place[branch][0]] += effort * place[branch][1]
            else:
                on_linear[k, linear[branch]] = effort
    is_soft = on_linear.any(axis=1)
    hard = on_cosines[~is_soft & on_cosines.any(axis=1)]
    on_linear = on_linear[is_soft]
    bias = on_linear @ np.array([network.offsets.get(branch, 0.0) for branch in linear])
    factor = np.linalg.cholesky(PLANCK * _loop_masses(network, linear, on_linear))
    soft = np.linalg.solve(factor, np.column_stack([on_cosines[is_soft], bias]))
    hard /= np.abs(hard).max(axis=1, keepdims=True, initial=0.0)
    return Landscape(amplitudes, soft[:, :-1], soft[:, -1], hard, rest)


def _loop_masses(network: Network, linear: dict[int, int], efforts: Real) -> Real:
    """d^T M d over the linear branches: the inductance of loops, the capacitance of islands."""
    states = efforts * np.array([network.values[branch] for branch in linear])
    for i, j, M in network.mutuals:
        if i in linear and j in linear:
            states[:, linear[i]] += M * efforts[:, linear[j]]
            states[:, linear[j]] += M * efforts[:, linear[i]]
    return np.asarray(states @ efforts.T)


def _refuse_if(flat: bool, network: Network, groups: list[int]) -> None:
    if flat:
        raise flat_potential(group_names(network, groups))


def flat_potential(names: list[str]) -> RefusalError:
    return RefusalError(
        "flat-potential",
        f"the curvature vanishes at the lowest minimum of {name_list(names)}, so the circuit has "
        "no harmonic modes there.",
        "cqz spectrum keeps the full cosines, and gives its levels.",
    )


def _uncertain(network: Network, groups: list[int], loops: int) -> Notice:
    return Notice(
        "uncertain-equilibrium",
        f"The bias frustrates {loops} loops of {name_list(group_names(network, groups))}, which "
        "have too many wells to try them all. The modes are those of the lowest one found.",
    )
