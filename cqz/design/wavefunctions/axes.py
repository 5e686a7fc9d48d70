"""Which variables a wavefunction is shown in, and the phases of elements that stand for them."""

import math
from typing import NamedTuple

import numpy as np

from cqz.arrays import Mask, Real
from cqz.errors import RefusalError, name_list
from cqz.quantum.model.model import Model
from cqz.quantum.operators import observables

#: A page has two dimensions.
MOST_SHOWN = 2
#: A part of a phase below this share of its largest is rounding.
ROUNDING = 1e-7
#: Two phases are axes only if the sine of the angle between them is this large.
INDEPENDENT = 0.3
#: Two junctions share a phase evenly if neither has this weight in it.
EVEN = 0.6


class PhaseAxis(NamedTuple):
    """The phase `origin` + `rates` @ the positions of the sites that are shown."""

    name: str
    rates: Real
    origin: float
    is_periodic: bool


class Axes(NamedTuple):
    sites: list[int]
    #: For each site, the position is x cos(a) + length^2 p sin(a) with this angle a.
    angles: Real
    lengths: Real
    axes: list[PhaseAxis]


def shown_sites(model: Model, highest: float) -> list[int]:
    """Every variable, if there are at most two besides fast modes and an array's own. Else those of
    the junctions; or, where the junctions are stiff, their modes up to the `highest` level.
    """
    form = model.form
    sites = [each for each in sorted(model.sites) if each not in form.hidden]
    if not sites:
        raise _refusal("the circuit has no mode.", "cqz analyze shows what it has.")
    if len(sites) > MOST_SHOWN and form.nonlinear:
        sites = [each for each in sites if each < form.nonlinear] or sites
    if len(sites) > MOST_SHOWN and not form.nonlinear:
        slowest = min(model.sites[each].frequency for each in sites)
        sites = [each for each in sites if model.sites[each].frequency <= max(highest, slowest)]
    if len(sites) > MOST_SHOWN:
        names = name_list([form.names[each] for each in sites])
        cause = f"wavefunctions need one or two variables, and there are {len(sites)}: {names}."
        raise _refusal(cause, "Solve one qubit, or two, in a netlist of their own.")
    if any(harmonic.p[sites].any() for harmonic in form.harmonics):
        raise _refusal(
            "its cosines act on a phase and on the conjugate charge, so there is no potential.",
            "cqz spectrum --matrix-elements gives the operators between the levels.",
        )
    return sites


def _refusal(cause: str, remedy: str) -> RefusalError:
    return RefusalError("no-wavefunctions", cause, remedy)


def axes_of(model: Model, sites: list[int], lengths: Real) -> Axes:
    """`lengths` are those of the sites' oscillator bases."""
    form, cosines = model.form, model.hamiltonian.network.nonlinear
    rates, periodic = form.arguments[:, sites], np.array(sites) < form.periodic
    # A phase is periodic as long as some site turns it, so it is given about its nearest well.
    origins = np.where(rates[:, periodic].any(axis=1), _wrapped(form.offsets), form.offsets)
    junctions = [
        PhaseAxis(each.name, row, float(origin), bool(row[periodic].any()))
        for each, row, origin in zip(cosines, rates, origins, strict=True)
        if row.any()
    ]
    angles, chosen = np.zeros(len(sites)), list[PhaseAxis]()
    inductors = _inductors(model, sites, lengths, angles)
    for k, site in enumerate(sites):
        own = sorted(
            junctions, key=lambda e: (e.name != form.names[site], -abs(e.rates[k]).round(6))
        )
        own = [each for each in own if _stands_for(each, k, periodic)]
        sums, is_even = _combination(junctions, k, bool(periodic[k]))
        linear = [] if periodic[k] else sorted(inductors, key=lambda e: -_share(e, k, lengths))
        alone = PhaseAxis(
            f"mode {form.names[site]}", np.eye(len(sites))[k] / lengths[k], 0.0, False
        )
        if periodic[k]:
            # Two junctions that share it evenly, as in a 0-pi qubit, would give a skewed picture.
            candidates = [*sums * is_even, *own, *sums, alone._replace(is_periodic=True)]
        else:
            # An inductor's phase may be mostly that of a mode which is not shown.
            candidates = [*own, *sums * (len(model.sites) > len(sites)), *linear, *sums, alone]
        chosen.append(next(e for e in candidates if _is_independent(e, chosen, k, lengths)))
    return Axes(sites, angles, lengths, chosen)


def _wrapped(angles: Real) -> Real:
    return np.array([math.remainder(each, 2 * math.pi) for each in angles])


def _share(axis: PhaseAxis, k: int, lengths: Real) -> float:
    """Of the phase's zero-point motion, roughly, the part that is site k's."""
    return round(float(abs(axis.rates[k] * lengths[k]) / np.linalg.norm(axis.rates * lengths)), 6)


def _is_independent(axis: PhaseAxis, chosen: list[PhaseAxis], k: int, lengths: Real) -> bool:
    rows = np.array([each.rates * lengths for each in (*chosen, axis)])
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return bool(axis.rates[k] and np.linalg.det(rows @ rows.T) > INDEPENDENT**2)


def _stands_for(junction: PhaseAxis, k: int, periodic: Mask) -> bool:
    """An extended axis has no periodic part, and a periodic one covers its circle once."""
    if not periodic[k]:
        return not junction.is_periodic
    return bool(abs(junction.rates[k]) == 1 == np.abs(junction.rates[periodic]).sum())


def _combination(
    junctions: list[PhaseAxis], k: int, is_periodic: bool
) -> tuple[list[PhaseAxis], bool]:
    """The sum of junctions' phases that is site k alone, if there is one; and whether it is about
    the mean of two that differ.
    """
    if not junctions:
        return [], False
    rates = np.array([each.rates for each in junctions])
    unit = np.eye(rates.shape[1])[k]
    weights = np.linalg.lstsq(rates.T, unit, rcond=None)[0]
    if np.abs(weights @ rates - unit).max() > ROUNDING:
        return [], False
    used = np.flatnonzero(np.abs(weights) > ROUNDING * np.abs(weights).max())
    scale = np.sign(weights[used[0]]) * (1.0 if is_periodic else 1 / np.abs(weights).sum())
    terms = (f"{scale * weights[j]:.4g} {junctions[j].name}" for j in used)
    name = " + ".join(terms).replace("+ -", "- ")
    origin = scale * weights @ [each.origin for each in junctions]
    is_even = np.linalg.matrix_rank(rates[used]) == len(used) == 2 and abs(weights).max() < EVEN
    return [PhaseAxis(name, scale * unit, float(origin), is_periodic)], bool(is_even)


def _inductors(model: Model, sites: list[int], lengths: Real, angles: Real) -> list[PhaseAxis]:
    """Their phases. The flux of a linear mode may lie along any direction of its site's plane, and
    `angles` is given that direction.
    """
    form, network = model.form, model.hamiltonian.network
    cosines, found = {each.branch for each in network.nonlinear}, []
    for branch in np.flatnonzero(network.is_inductive & ~network.is_distributed).tolist():
        if branch in cosines or network.names.count(name := network.names[branch]) > 1:
            continue
        (phase,) = observables(model.hamiltonian, form, name)
        parts = {
            each.factors[0]: each.coefficient for each in phase.terms if len(each.factors) == 1
        }
        x, p = (np.array([parts.get((site, key), 0.0) for site in sites]) for key in "xp")
        origin = sum(each.coefficient for each in phase.terms if not each.factors)
        found.append((name, x + 1j * p / lengths**2, float(np.real(origin))))
    for k, site in enumerate(sites):
        if found and not (model.sites[site].all_cosines or form.wells):
            leading = max((row[k] for _, row, _ in found), key=abs)
            angles[k] = math.remainder(float(np.angle(leading)), math.pi)
    turned = ((name, row * np.exp(-1j * angles), origin) for name, row, origin in found)
    return [
        PhaseAxis(name, row.real, origin, False)
        for name, row, origin in turned
        if np.abs(row.imag * lengths).max() < ROUNDING * np.abs(row.real * lengths).max()
    ]
