"""What a method has found for a quantity's name."""

from collections.abc import Callable, Collection
from typing import NamedTuple

from cqz.circuit.quantity_names import QuantityName
from cqz.design.mode_names import NoMeaningError
from cqz.errors import InputError
from cqz.quantum.estimates import Estimate, withheld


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
            error.message = error.message if error.location else f"{name}: {error.message}"
            raise
        return Found((), withheld(error.message.removesuffix(".")))
