"""What a method has found for a quantity's name."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from cqz.circuit.quantity_names import QuantityName
from cqz.design.mode_names import NoMeaningError
from cqz.errors import InputError
from cqz.quantum.estimates import Estimate, withheld

#: Why a circuit has no results in a state of its qubits.
NO_STATES = (
    "a state can be set only where each qubit has one variable, as a transmon or a fluxonium with "
    "an inductor has, and is weakly coupled to lumped elements and lines"
)


class Found(NamedTuple):
    """The labels of the modes that the name was taken to mean, and the value."""

    modes: tuple[str, ...]
    estimate: Estimate


def or_withheld(
    name: QuantityName, find: Callable[[], Found | None], tolerated: Collection[str]
) -> Found | None:
    """A name is withheld if it has no meaning here, or an error whose code is `tolerated`."""
    try:
        return find()
    except NoMeaningError as reason:
        return Found((), withheld(str(reason)))
    except InputError as error:
        if error.code not in tolerated:
            raise named(name, error) from None
        return Found((), withheld(error.message.removesuffix(".")))


def named(name: QuantityName, error: InputError) -> InputError:
    """An error that has no line says which quantity it is about."""
    error.message = error.message if error.location else f"{name}: {error.message}"
    return error
