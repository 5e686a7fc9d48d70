"""The spectra and the quantities of the points of a sweep that lie between two anchors."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from cqz.accuracy import BASIS
from cqz.arrays import Array, Real
from cqz.assembly import build_network
from cqz.circuit import Circuit
from cqz.deferred import later
from cqz.design.listing import Listing, Name
from cqz.design.results import Quantities, Value, explained
from cqz.quantum.eigensystem.bare_states import are_product_states
from cqz.quantum.eigensystem.eigensystem import Eigensystem
from cqz.quantum.eigensystem.exact import place_of
from cqz.quantum.eigensystem.lowest import LowestLevels
from cqz.quantum.eigensystem.solve import QuantityFunction, questions_of
from cqz.quantum.estimates import Estimate
from cqz.quantum.hamiltonian.variables import Variables
from cqz.quantum.levels import Request
from cqz.quantum.model.model import Model
from cqz.quantum.reduced_basis.eigensystems import Stretch
from cqz.quantum.reduced_basis.snapshots import Pair
from cqz.quantum.results import Spectrum, Variable
from cqz.quantum.solver_choice import REDUCED_BASIS

#: Two anchors vouch for a level's components if their weights agree to this, which a table shows.
SAME_WEIGHT = 0.01


def _levels(stretch: Stretch, count: int) -> tuple[list[Estimate], Array]:
    energies, errors, choices = stretch.family.lowest(stretch.rows, count)
    levels = [Estimate(each, method=REDUCED_BASIS) for each in energies.T]
    return [e.with_error(BASIS, error) for e, error in zip(levels, errors.T, strict=True)], choices


def _checked(
    stretch: Stretch, found: Sequence[Estimate], values: Real, errors: Real, tolerance: float
) -> tuple[Real, Real]:
    """The values and errors by circuit, with NaN in each row that cannot be given.

    `values` and `errors` are those of the two anchors, a row each.
    """
    floors = errors.max(axis=0)
    rows = np.empty((3, len(found), stretch.size))
    for k, each in enumerate(found):
        rows[0, k], rows[1, k] = each.value, each.error
        rows[2, k] = stretch.with_least_error(each, floors[k]).error
    own, own_errors, stated = rows.transpose(0, 2, 1)
    is_confirmed = (np.abs(own[[0, -1]] - values) <= own_errors[[0, -1]] + errors).all()
    own[~(is_confirmed & (stated <= tolerance).all(axis=1))] = np.nan
    return own, stated


@dataclass(frozen=True)
class QuantityAnchor:
    model: Model
    found: Quantities
    request: Request | None
    coupled: Sequence[Pair]
    #: For each value, the function that gave it or the number of its level.
    definitions: Sequence[QuantityFunction | int]
    #: None if there are only numbers of levels.
    eigensystem: Eigensystem | None
    #: The levels that the functions read.
    places: Sequence[object]

    def resembles(self, other: Self) -> bool:
        return self._words == other._words

    @property
    def _words(self) -> object:
        modes = [each.modes for each in self.found.values]
        return self.places, self.coupled, modes, self.found.warnings, self.found.tolerance

    def between(
        self, last: Self, stretch: Stretch, circuits: Sequence[Circuit]
    ) -> list[Quantities | None]:
        numbers = [each for each in self.definitions if isinstance(each, int)]
        levels = _levels(stretch, max(numbers) + 1)[0] if numbers else []
        if self.eigensystem and last.eigensystem:
            eigensystem = stretch.eigensystem(self.eigensystem, last.eigensystem)
        found = [levels[e] if isinstance(e, int) else e(eigensystem) for e in self.definitions]
        ends = np.array([[each[1:3] for each in a.found.values] for a in (self, last)], dtype=float)
        tolerance = self.found.basis_tolerance
        values, errors = _checked(stretch, found, ends[..., 0], ends[..., 1], tolerance)
        are_known = np.asarray(np.isfinite(values).all(axis=1))
        fields = {name: each for name, each in vars(self.found).items() if name != "values"}
        own, methods = self.found.values, [each.method for each in found]
        return [
            Quantities(**fields, values=tuple(map(_moved, own, row, row_errors, methods)))
            if is_known
            else None
            for row, row_errors, is_known in zip(
                values.tolist(), errors.tolist(), are_known.tolist(), strict=True
            )
        ]


def quantity_anchor(
    model: Model,
    found: Quantities,
    definitions: Sequence[QuantityFunction | int | None],
    eigensystem: Eigensystem | None,
    request: Request,
) -> QuantityAnchor:
    """`request` is for one level. A value that was withheld for its name has no definition."""
    given = [each for each in definitions if each is not None]
    is_clear = found.complete and found.basis_converged
    is_clear &= not any(each.collision for each in found.values)
    places, coupled = [], set[Pair]()
    for value, definition in zip(found.values, given, strict=True) if is_clear else ():
        for question in () if isinstance(definition, int) else questions_of(model, definition):
            assert eigensystem is not None
            places.append(place_of(question, eigensystem.solutions[question.subsystem]))
            if value.kind == "g":
                is_clear &= question.is_exchange and are_product_states(model, question)
                coupled.add(tuple(sorted(site for e in question.ladders for site in e.sites)))
    numbers = [each for each in given if isinstance(each, int)]
    highest = max([1, *numbers, *(level for each in places for level in each or ())])
    whole = replace(request, levels=highest + 1) if is_clear and None not in places else None
    return QuantityAnchor(model, found, whole, sorted(coupled), given, eigensystem, places)


def _moved(known: Value, value: float, error: float, method: str) -> Value:
    return explained(Value(known.name, value, error, *known[3:]), method, {BASIS: error})


class SpectrumAnchor:
    coupled = ()

    def __init__(
        self, lowest: LowestLevels, found: Spectrum, states: Callable[[Circuit], object]
    ) -> None:
        """`states` gives that field of the spectrum of any circuit."""
        self._states = states
        self.model, self._lowest, self._found = lowest.model, lowest, found
        self.request = lowest.request if found.converged else None
        self._listings: dict[bytes, Listing] = {}

    def resembles(self, other: Self) -> bool:
        return self._found.warnings == other._found.warnings

    def between(
        self, last: Self, stretch: Stretch, circuits: Sequence[Circuit]
    ) -> list[Spectrum | None]:
        anchors = self._found, last._found
        levels, choices = _levels(stretch, len(self._found.energies))
        ends = np.array([(each.energies, each.errors) for each in anchors])
        energies, errors = _checked(stretch, levels, ends[:, 0], ends[:, 1], self._found.tolerance)
        is_known = np.isfinite(energies).all(axis=1)
        for part, are_steady in enumerate(stretch.are_steady):
            is_below = np.arange(are_steady.shape[1]) <= choices[:, :, part].max(axis=1)[:, None]
            is_known &= (are_steady | ~is_below).all(axis=1)
        found: list[Spectrum | None] = [None] * stretch.size
        eigensystem = stretch.eigensystem(self._lowest.eigensystem, last._lowest.eigensystem)
        members, described = stretch.family.members, Variables(self.model.hamiltonian)

        def variables(circuit: Circuit, row: int) -> tuple[Variable, ...]:
            hamiltonian = members.hamiltonians[members.frame_of[stretch.rows.start + row]]
            return described.at(build_network(circuit), hamiltonian)

        # The subsystems' levels may come in another order at each point.
        for order in np.unique(choices[is_known], axis=0):
            listings = self._listing(order), last._listing(order)
            if not _agree(*listings):
                continue
            values = listings[0].values_in(eigensystem)
            is_given = is_known & (choices == order).all(axis=(1, 2))
            for each in values.values():
                is_given &= np.isfinite(each)
            for row in np.flatnonzero(is_given).tolist():
                near = listings[2 * row >= stretch.size]
                own, words = partial(_row, values, row), partial(variables, circuits[row], row)
                found[row] = self._at(circuits[row], energies[row], errors[row], near, own, words)
        return found

    def _listing(self, choices: Array) -> Listing:
        if (key := choices.tobytes()) not in self._listings:
            self._listings[key] = Listing(self._lowest, choices)
        return self._listings[key]

    def _at(
        self,
        circuit: Circuit,
        energies: Real,
        errors: Real,
        listing: Listing,
        values: Callable[[], Mapping[Name, float]],
        variables: Callable[[], tuple[Variable, ...]],
    ) -> Spectrum:
        own = {
            "energies": energies,
            "errors": errors,
            "hamiltonian": np.diag(energies),
            "labels": listing.labels,
            "components": listing.components,
            "withheld": listing.withheld,
            "dressed": later(lambda: listing.modes(values())),
            "shifts": later(lambda: listing.shifts(values())),
            "variables": later(variables),
            "states": self._states(circuit),
            "method": REDUCED_BASIS,
            "error_terms": ({}, *({BASIS: error} for error in errors[1:].tolist())),
        }
        return Spectrum(**vars(self._found) | own)


def _row(values: Mapping[Name, Any], row: int) -> dict[Name, float]:
    return {name: float(each[row] if np.ndim(each) else each) for name, each in values.items()}


def _agree(first: Listing, second: Listing) -> bool:
    def words(listing: Listing) -> object:
        states = [[state for state, _ in level] for level in listing.components]
        return listing.labels, states, listing.withheld, list(listing.values)

    def weights(listing: Listing) -> Real:
        return np.array([weight for level in listing.components for _, weight in level])

    return (
        words(first) == words(second) and abs(weights(first) - weights(second)).max() <= SAME_WEIGHT
    )
