"""The lowest bands of a crystal: which fractions of flux are solved, and how finely."""

import math
from fractions import Fraction

import numpy as np

from cqz.defaults import DefaultTolerance
from cqz.quantum.bands.crystal import Crystal
from cqz.quantum.bands.edges import Bands, at_flux
from cqz.quantum.bands.zone import Limits, Subbands, subbands
from cqz.quantum.solver_choice import COARSEST

#: The denominators are raised until the matrices have about these sizes, one after another. The
#: first two take a second or two in all. The others are for a tolerance that the user gave.
SIZES, PATIENT_SIZES = (200, 550), (1200, 2500)
#: Under a default tolerance, a circuit that cannot do with less may have this size.
MOST_QUICK = 1000
#: In operations: what a fraction may take beyond its corners, under a default tolerance and else.
QUICK_SEARCH, PATIENT_SEARCH = 1e11, 1e12
#: A fraction that only stands for another flux is one of several, and may take this share of that,
#: unless it has the second number as its weight.
NEIGHBOUR_SHARE, ALONE = 0.02, 0.99
#: Each fraction's own error may be this share of the tolerance. A band's has that of two edges.
FRACTION_SHARE = 0.2
#: A fraction is far simpler than another if that has this multiple of its denominator.
SIMPLER = 4
#: However little a fraction counts, it is solved as if it had this weight.
LEAST_WEIGHT = 1e-3
#: A basis may outgrow the size that was planned by this factor.
AMPLE = 1.3
#: A diagonalisation holds about this many bytes for each entry of its matrix.
BYTES_PER_ENTRY = 100
#: The states with which an oscillator and an island start.
FIRST_QUANTA, FIRST_CHARGES = 1, 5
#: A line has about ten modes, most of which stay in their ground state. A chip has too many.
MOST_VARIABLES = 24


def lowest_bands(crystal: Crystal, count: int, tolerance: float, memory: float) -> Bands | None:
    """None if even the simplest fractions need too large a basis."""
    if crystal.variables > MOST_VARIABLES:
        return None
    is_patient, flux = not isinstance(tolerance, DefaultTolerance), crystal.flux
    sizes = SIZES + PATIENT_SIZES * is_patient
    most = min(sizes[-1] if is_patient else MOST_QUICK, math.isqrt(int(memory / BYTES_PER_ENTRY)))
    work = PATIENT_SEARCH if is_patient else QUICK_SEARCH
    # However loose the tolerance, a basis must resolve the cosines and the charging energy.
    charging = np.square(crystal.moves[crystal.pair]).sum(axis=1).min()
    scale = min(charging, np.abs(crystal.amplitudes).sum() + COARSEST * charging)
    limits = Limits(FRACTION_SHARE * min(tolerance, COARSEST * scale), most, most, work)
    fractions = _Fractions(crystal, count)
    if (whole := fractions.at(Fraction(max(round(flux), 1)), limits._replace(work=0))) is None:
        return None
    best, per_cell, last = None, whole.size, 0
    # The very fraction is worth a basis that is half of what it needs.
    exact = Fraction(flux).limit_denominator(2 * most // whole.size)
    if float(exact) == flux and (found := fractions.at(exact, limits)):
        best = at_flux([found], flux)
        if exact.denominator * per_cell <= most:
            return best
    for size in sizes:
        if (order := max(min(size, most) // per_cell, 1)) <= last:
            continue
        own = limits._replace(ample=min(int(AMPLE * size), most) if order > 1 else most)
        if best is not None and last:
            # Errors fall as the square of the denominators. A slow step must promise enough.
            hoped = best.errors.max() * (last * per_cell / sizes[-1]) ** 2
            if best.errors.max() <= tolerance or (size > SIZES[-1] and hoped > tolerance):
                break
            expected = best.flux_errors.min() * (last / order) ** 2
            own = own._replace(tolerance=max(own.tolerance, FRACTION_SHARE**2 * expected))
        if solved := fractions.about(flux, order, own):
            nearby, last = at_flux(solved, flux), order
            best = best if best and best.errors.sum() < nearby.errors.sum() else nearby
            per_cell = max(each.size // each.flux.denominator for each in solved[:2])
    return best


class _Fractions:
    """Solves each from the basis of the nearest that is known."""

    def __init__(self, crystal: Crystal, count: int) -> None:
        self._crystal, self._count = crystal, count
        self._known: dict[Fraction, tuple[Subbands | None, Limits]] = {}

    def at(self, flux: Fraction, limits: Limits) -> Subbands | None:
        _, before = self._known.get(flux, (None, None))
        if before is None or before.work < limits.work or before.tolerance > 2 * limits.tolerance:
            sizes = self._first_sizes(flux)
            if flux:
                room = limits.most_states // (math.prod(sizes[1:]) * flux.numerator)
                sizes[0] = max(min(sizes[0], room), 1)
            self._known[flux] = subbands(self._crystal, flux, self._count, sizes, limits), limits
        return self._known[flux][0]

    def about(self, flux: float, order: int, limits: Limits) -> list[Subbands] | None:
        """Four with denominators up to `order`, each as finely as its weight at `flux` asks."""
        a, b, *outer = _fractions_about(flux, order)
        t, solved = float((flux - a) / (b - a)), []
        for each, weight in ((a, 1 - t), (b, t), *((each, t * (1 - t)) for each in outer)):
            tolerance = limits.tolerance / max(weight, LEAST_WEIGHT)
            work = limits.work * (each not in outer) * (NEIGHBOUR_SHARE if weight < ALONE else 1)
            if not (found := self.at(each, limits._replace(tolerance=tolerance, work=work))):
                return None
            solved.append(found)
        return solved

    def _first_sizes(self, flux: Fraction) -> list[int]:
        """As many Landau levels as hold the same number of states in each cell."""
        modes, islands = len(self._crystal.omega) // 2, len(self._crystal.kernel)
        known = [each for each, _ in self._known.values() if each and each.flux]
        if not known:
            return [FIRST_QUANTA] * modes + [FIRST_CHARGES] * islands
        near = min(known, key=lambda each: abs(each.flux - flux))
        landau, *others = near.sizes
        if not flux:
            return [*others, FIRST_CHARGES, FIRST_CHARGES]
        return [round(landau * near.flux / flux), *others]


def _fractions_about(flux: float, most: int) -> list[Fraction]:
    """With denominators up to `most`: the nearest on either side, and then two more that lie about
    as far beyond those. A far simpler fraction has a sharp kink, so none is taken beyond that.
    """
    steps = ((math.floor(flux * q) + k, q) for q in range(1, most + 1) for k in range(-3, 5))
    every = sorted({Fraction(p, q) for p, q in steps if p >= 0})
    a, b = chosen = [max(e for e in every if e <= flux), min(e for e in every if e > flux)]
    below = 2 if a.denominator >= SIMPLER * b.denominator else 1
    for _ in range(0 if b.denominator >= SIMPLER * a.denominator else below):
        chosen += [e for e in every if e <= min(chosen) - (b - a) / 2][-1:]
    while len(chosen) < 4:
        chosen.append(next(e for e in every if e >= max(chosen) + (b - a) / 2))
    return chosen
