"""Small helpers that several test modules share."""

from dataclasses import replace
from pathlib import Path

import cqz
from cqz.circuit.constants import EC_TIMES_C, EL_TIMES_L

REFERENCE = sorted((Path(__file__).parent / "reference").glob("*.yaml"))


def circuit(*lines):
    return cqz.loads("elements:\n" + "".join(f"  - {line}\n" for line in lines))


def reference(name, **params):
    return cqz.load(Path(__file__).parent / "reference" / f"{name}.yaml", **params)


def codes(result):
    return {warning.code for warning in result.warnings}


def dual_value(value):
    """Duality swaps 2e and Phi_0, so L and C turn into each other through (Phi_0 / 2e)^2."""
    return value * EL_TIMES_L / EC_TIMES_C * (2 * 3.141592653589793) ** 2 / 8


def renamed(element, rename):
    """The element with each node passed through `rename`."""
    changes = {}
    for key in ("ports", "left", "right"):
        if hasattr(element, key):
            changes[key] = [tuple(map(rename, port)) for port in getattr(element, key)]
    if hasattr(element, "nodes"):
        changes["nodes"] = tuple(map(rename, element.nodes))
    return replace(element, **changes)
