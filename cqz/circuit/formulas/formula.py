"""A formula as steps for a stack, which anything that has the four operations can follow."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from cqz.circuit.quantity_names import Kind, QuantityName

T = TypeVar("T")


class Arithmetic(NamedTuple):
    #: "+", "-", "*", "/", "^", "abs" or "negate".
    symbol: str
    #: The text of its last operand, for a message on a division by that.
    operand: str = ""
    exponent: int = 1

    @property
    def operands(self) -> int:
        return 2 if self.symbol in ("+", "-", "*", "/") else 1


#: A number is in SI units.
Term = QuantityName | float | Arithmetic


class Formula(NamedTuple):
    text: str
    steps: tuple[Term, ...]
    #: Equal for the spellings of one formula, and for either order of a sum or a product.
    key: tuple[str, ...]
    traits: Kind

    def __str__(self) -> str:
        return self.text

    @property
    def kind(self) -> str:
        """Each formula is a kind of its own."""
        return self.text

    @property
    def unit(self) -> str:
        return self.traits.unit

    @property
    def parts(self) -> tuple[QuantityName, ...]:
        """The quantities in it, each once."""
        return (
            *{each.key: each for each in self.steps if isinstance(each, QuantityName)}.values(),
        )

    def evaluate(self, leaf: Callable[[QuantityName | float], T], apply: Callable[..., T]) -> T:
        """`apply` takes an `Arithmetic` and its operands."""
        stack: list[T] = []
        for step in self.steps:
            if isinstance(step, Arithmetic):
                stack[-step.operands :] = [apply(step, *stack[-step.operands :])]
            else:
                stack.append(leaf(step))
        return stack[0]
