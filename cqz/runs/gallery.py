"""The netlists that come with cqz."""

import os

from cqz.errors import InputError

_EXAMPLE_SUFFIXES = (".yaml", ".txt")


def _paths() -> dict[str, str]:
    """Paths by name. A wheel has the folder inside the package, and a checkout beside it."""
    package = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    folder = os.path.join(package, "netlists")
    if not os.path.isdir(folder):
        folder = os.path.join(os.path.dirname(package), "netlists")
    files = sorted(name for name in os.listdir(folder) if name.endswith(_EXAMPLE_SUFFIXES))
    return {os.path.splitext(file)[0]: os.path.join(folder, file) for file in files}


def example_path(name: str) -> str:
    gallery = _paths()
    stem, suffix = os.path.splitext(name.casefold())
    key = (stem if suffix in _EXAMPLE_SUFFIXES else name.casefold()).replace("-", "_")
    if key in gallery:
        return gallery[key]
    from difflib import get_close_matches

    close = get_close_matches(key, gallery, n=1)
    remedy = f"Did you mean {close[0]}?" if close else "`cqz example` lists them."
    raise InputError("unknown-example", f'there is no example called "{name}".', remedy)


def example_text(path: str) -> str:
    with open(path, encoding="utf-8") as file:
        return file.read()


def summaries() -> dict[str, str]:
    """The first comment of each, under its name."""
    found = {}
    for name, path in _paths().items():
        comments = (line for line in example_text(path).splitlines() if line.startswith("#"))
        found[name] = next(comments, "").lstrip("# ")
    return found
