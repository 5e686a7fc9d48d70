"""What the user is told of the fast modes' effect on the levels."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from cqz.accuracy import NAMED
from cqz.assembly import Network
from cqz.errors import Notice
from cqz.quantum.fast.separation import Separated
from cqz.quantum.site_bases import first_primitive, site_basis
from cqz.quantum.sites import Site
from cqz.quantum.subsystems import sites_of

#: The effect is large if it moves a qubit's f01 by this share: some megahertz for a transmon.
LARGE_SHIFT = 1e-3
#: A qubit's f01 is found to this share of its frequency for that.
ROUGHLY = 1e-6


def fast_mode_notices(
    shifts: Mapping[str, tuple[float, float]], variances: Mapping[str, float], lowest: float
) -> list[Notice]:
    """The notice `fast-modes`, if the zero-point motion of fast modes moves some f01 far.

    `shifts` has each qubit's f01 and the change in it, `variances` what those modes add to <phi^2>
    of each junction, and `lowest` the lowest frequency among them. Frequencies are in hertz.
    """
    large = {name: by for name, (f01, by) in shifts.items() if abs(by) > LARGE_SHIFT * abs(f01)}
    if not large:
        return []
    moved = {name: f"{name} by {by / 1e6:+.3g} MHz" for name, by in large.items()}
    factors = {name: math.exp(variance / 2) for name, variance in variances.items()}
    factors = {name: each for name, each in factors.items() if each > 1 + LARGE_SHIFT / 2}
    scaled = {name: f"{name} by {each:.4f}" for name, each in factors.items()}
    text = (
        f"The zero-point motion of modes from {lowest / 1e9:,.0f} GHz up moves the f01 of "
        f"{_largest(moved, large)}. The levels include that, but it rests on the junctions' own "
        "capacitances at such frequencies. If your EJ are from a measured spectrum, they include "
        f"it already: then multiply that of {_largest(scaled, factors)}."
    )
    return [Notice("fast-modes", text)]


def _largest(texts: Mapping[str, str], sizes: Mapping[str, float]) -> str:
    """The texts of the largest few, in the order of their names where they are equal."""
    names = sorted(texts, key=lambda name: (-float(f"{abs(sizes[name]):.6e}"), name))
    shown = [texts[name] for name in names[: NAMED + 1]]
    if rest := len(names) - len(shown):
        shown.append(f"{rest} more by no more than that")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def notices_of(parts: Separated, network: Network) -> list[Notice]:
    variances = zip(network.nonlinear, parts.fast.variances.tolist(), strict=True)
    by_name = {element.name: variance for element, variance in variances}
    moving = parts.fast.frequencies[parts.fast.move_a_junction]
    return fast_mode_notices(dict(_shifts(parts)), by_name, float(moving.min(initial=math.inf)))


def _shifts(parts: Separated) -> Iterator[tuple[str, tuple[float, float]]]:
    """For each junction's variable alone, its f01 and how far the averaging has moved that."""
    form = parts.form
    sites = zip(
        form.names[: form.nonlinear], sites_of(form), sites_of(parts.averaged()), strict=False
    )
    for name, before, after in sites:
        f01 = _f01(after)
        yield name, (f01, f01 - _f01(before))


def _f01(site: Site) -> float:
    """The plasma frequency stands in for that of a variable which has no levels of its own."""
    if site.shares_cosine:
        return site.frequency
    return float(np.ptp(site_basis(first_primitive(site, 2), 2, ROUGHLY * site.frequency).energies))
