"""The node fluxes psi that ideal elements leave free, and what the branches' fluxes are in them."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from cqz.arrays import Index, Mask, Real
from cqz.assembly import Network
from cqz.assembly.elimination import TrackedForm, exact
from cqz.modes.dense.oscillators import ill_conditioned
from cqz.modes.sparse.factorisation import negative_eigenvalues

#: Beyond this many islands joined by gyrators, exact elimination fills in, and their rank is
#: counted by inertia instead.
MOST_ELIMINATED = 3000
#: That count takes scaled singular values below this as zero. A chain of n gyrators has about
#: 1 / n, and the factorisation's error is eps over this.
SMALLEST_COUPLING = 1e-7


class _Ideal(NamedTuple):
    """Constraints on the port voltages, and the currents i = Y v that do work on the others."""

    constraints: list[TrackedForm]
    currents: dict[int, TrackedForm]


class NodeBasis:
    """G psi' is the current that gyrators draw from each entry of psi."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._ends = np.array(network.ends, dtype=np.intp).reshape(-1, 2)
        self._eliminator = network.eliminator()
        self._ideal = self._admittance_form()
        #: The entries of psi from `first_floating` on store no energy. `idle` counts the fluxes
        #: that nothing feels, which psi leaves out.
        nodes, self.first_floating, self.idle = self._node_basis()
        self.size: int = nodes.shape[1]
        fluxes = _incidence(self._ends, len(network.nodes)) @ nodes
        stored, ports = fluxes[: network.stored], fluxes[network.stored :]
        inductive = network.is_inductive
        self.to_inductors, self.to_capacitors = stored[inductive], stored[~inductive]
        self.to_resistors = fluxes[network.resistors.start :]
        G = ports.T @ _matrix(self._ideal.currents, (ports.shape[0],) * 2) @ ports
        self.G = (G - G.T) / 2

    @property
    def rounded(self) -> bool:
        return self._eliminator.rounded

    def _admittance_form(self) -> _Ideal:
        """Variable 2p is port p's voltage, and 2p + 1 its current."""
        equations = (
            {2 * port + 1 if is_current else 2 * port: entry for port, is_current, entry in terms}
            for terms in self.network.equations
        )
        solved = self._eliminator.solve(equations, lambda name, value: (name % 2, abs(value)))
        ideal = _Ideal([], {})
        for name, row in solved.items():
            # Currents left free only enforce the constraints.
            voltages = {other // 2: entry for other, entry in row.items() if other % 2 == 0}
            if name % 2:
                ideal.currents[name // 2] = voltages
            else:
                ideal.constraints.append({name // 2: exact(-1.0), **voltages})
        return ideal

    def _labels(self, joining: Mask) -> tuple[int, Index]:
        """The sets of nodes that the given stored branches and all the resistors join."""
        network = self.network
        ends = [self._ends[: network.stored][joining], self._ends[network.resistors.start :]]
        tails, heads = np.vstack(ends).T
        size = len(network.nodes)
        graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
        count, labels = connected_components(graph, directed=False)
        return int(count), labels.astype(np.intp)

    def _port_forms(self, *namings: Index) -> dict[int, TrackedForm]:
        """Each port's voltage, where a node's is the sum of the variables it is named by."""
        forms: dict[int, TrackedForm] = {port: {} for port in range(len(self.network.ports))}
        for naming in namings:
            for port, (tail, head) in enumerate(naming[self._ends[self.network.stored :]].tolist()):
                if tail != head:
                    pairs = ((tail, 1.0), (head, -1.0))
                    forms[port].update({k: exact(sign) for k, sign in pairs if k >= 0})
        return forms

    def _constrain(
        self, forms: dict[int, TrackedForm], first_preferred: int = 0
    ) -> tuple[dict[int, TrackedForm], dict[int, TrackedForm]]:
        """The variables that the constraints fix, and the port voltages in the remaining ones."""
        substitute = self._eliminator.substitute
        solved = self._eliminator.solve(
            (substitute(row, forms) for row in self._ideal.constraints),
            lambda name, value: (name >= first_preferred, abs(value)),
        )
        if solved:
            forms = {port: substitute(form, solved) for port, form in forms.items()}
        return solved, forms

    def _gyration_rows(
        self, forms: dict[int, TrackedForm], first: int = 0
    ) -> dict[int, TrackedForm]:
        """The rows of G for the variables from `first` on."""
        rows: dict[int, TrackedForm] = {}
        for port, current in self._ideal.currents.items():
            for name, factor in forms[port].items():
                if name >= first:
                    flow = self._eliminator.substitute(current, forms)
                    self._eliminator.add(rows.setdefault(name, {}), factor, flow)
        return rows

    def _node_basis(self) -> tuple[Any, int, int]:
        """Node fluxes in terms of psi, with `first_floating` and `idle`.

        Within each set of nodes that stored branches join, fluxes are measured from one of them.
        The set's common flux enters through ideal elements only, or else not at all.
        """
        size = len(self.network.nodes)
        count, labels = self._labels(np.ones(self.network.stored, dtype=bool))
        relative = np.arange(size)
        relative[np.unique(labels, return_index=True)[1]] = -1
        common = np.where(labels == labels[0], -1, size + labels)
        solved, forms = self._constrain(self._port_forms(relative, common), size)
        felt = self._gyration_rows(forms, size)
        # Transposed, the pivots are a largest set of common fluxes with independent effects.
        columns: dict[int, TrackedForm] = {}
        for name, row in felt.items():
            for other, entry in row.items():
                columns.setdefault(other, {})[name] = entry
        floating = sorted(self._eliminator.solve(columns.values(), lambda _, x: (0, abs(x))))
        free = np.setdiff1d(relative[relative >= 0], list(solved))
        idle = count - 1 - sum(name >= size for name in solved) - len(floating)
        shape = (size + count, size + count)
        variables = sparse.eye_array(size + count) + _matrix(solved, shape)
        kept = np.concatenate([free, floating]).astype(np.intp)
        nodes = _selection(relative, shape[0]) + _selection(common, shape[0])
        return nodes @ sparse.csc_array(variables)[:, kept], len(free), idle

    def kernel_without(self, joining: Mask) -> tuple[int, int]:
        """The dimension of the fluxes that leave the given branches at rest, and half G's rank."""
        count, labels = self._labels(joining)
        if count == 1 or not self.network.equations:
            return count - 1, 0
        solved, forms = self._constrain(self._port_forms(np.where(labels == labels[0], -1, labels)))
        rows = {name: row for name, row in self._gyration_rows(forms).items() if row}
        if len(rows) <= MOST_ELIMINATED:
            rank = len(self._eliminator.solve(rows.values(), lambda _, value: (0, abs(value))))
            return count - 1 - len(solved), rank // 2
        G = _matrix(rows, (count, count))
        scale = sparse.diags_array(
            1 / np.sqrt(np.maximum(abs(G).sum(axis=1), np.finfo(float).tiny))
        )
        shifted = 1j * scale @ G @ scale + SMALLEST_COUPLING * sparse.eye_array(count)
        pairs = negative_eigenvalues(shifted)
        if pairs is None:
            raise ill_conditioned()
        return count - 1 - len(solved), pairs


def typical_omega(K: Real, G: Real, C: Real) -> float:
    """Where the median row of K + s G + s^2 C changes its nature, given the sizes of the rows."""
    k, g, c = (float(np.median(part[part > 0])) if part.any() else 0.0 for part in (K, G, C))
    return math.sqrt(k / c) if k and c else g / c if g and c else k / g if k and g else 1.0


def _matrix(rows: dict[int, TrackedForm], shape: Sequence[int]) -> Any:
    positions = [k for k, row in rows.items() for _ in row]
    columns = [name for row in rows.values() for name in row]
    entries = [entry[0] for row in rows.values() for entry in row.values()]
    return sparse.csr_array(
        (entries, (positions, columns)), shape=(shape[0], shape[1]), dtype=float
    )


def _selection(columns: Index, width: int) -> Any:
    """Row k picks entry columns[k], or nothing where that is negative."""
    rows = np.flatnonzero(columns >= 0)
    return sparse.csr_array((np.ones(len(rows)), (rows, columns[rows])), (len(columns), width))


def _incidence(ends: Index, nodes: int) -> Any:
    return _selection(ends[:, 0], nodes) - _selection(ends[:, 1], nodes)
