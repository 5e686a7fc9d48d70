"""Fields of a result that are worked out only when they are first read."""

from collections.abc import Callable
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type)


class _Later:
    def __init__(self, work: Callable[[], Any]) -> None:
        self.work = work


def later(work: Callable[[], Any]) -> Any:
    """What to give a deferrable field in place of the value that `work` returns."""
    return _Later(work)


def deferrable(*names: str) -> Callable[[_Class], _Class]:
    """Let these fields of a frozen dataclass take `later`. Pickling and copying read them all."""

    def field(name: str) -> property:
        def read(result: Any) -> Any:
            if isinstance(value := vars(result)[name], _Later):
                value = vars(result)[name] = value.work()
            return value

        return property(read, lambda result, value: vars(result).__setitem__(name, value))

    def state(result: Any) -> dict[str, Any]:
        return {name: getattr(result, name) for name in list(vars(result))}

    def decorate(result_class: _Class) -> _Class:
        for name, member in {**{n: field(n) for n in names}, "__getstate__": state}.items():
            setattr(result_class, name, member)
        return result_class

    return decorate
