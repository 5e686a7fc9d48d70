"""What every result can do: print as a table, in a notebook too, and give its plot and its JSON."""

import os
from collections.abc import Callable
from typing import Any, cast

_load_display: Callable[[], Any]


def use_display(load: Callable[[], Any]) -> None:
    """Say how to get the code that shows results, which lies far above them in the layers.

    The package's top level does so when it is imported, which is before any result can exist.
    """
    global _load_display
    _load_display = load


def display() -> Any:
    return _load_display()


class Shown:
    def __str__(self) -> str:
        return str(display().table(self)).rstrip("\n")

    def __repr__(self) -> str:
        return cast(str, display().short_text(self))

    def _repr_html_(self) -> str:
        return cast(str, display().html(self))

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--format json`."""
        return cast("dict[str, Any]", display().record(self))

    def plot(self, path: str | os.PathLike[str] | None = None, unit: str | None = None) -> Any:
        """The picture that `--plot` draws, as a matplotlib figure.

        Args:
            path: A .png, .svg or .pdf file to save it in.
            unit: Of the frequencies, such as "MHz".
        """
        return display().plot(self, path, unit)
