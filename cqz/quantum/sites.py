"""A site is one conjugate pair (x, p), and one factor of the Hilbert space.

Its basis must reach every well that could hold one of the wanted levels, because a well beyond the
basis leaves no trace on the edge, and would be missed in silence. `Site.extent` sets that reach.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

#: This many zero-point spreads from its centre, a Gaussian's weight has fallen by a factor 1e9.
TAIL = 6.5
#: Orders of perturbation theory in a shallow cosine that a first basis allows for. It was found by
#: trial, and costs only time if it is too low: missing momenta do show on the edge.
PERTURBATIVE_ORDERS = 2.5


class SiteCosine(NamedTuple):
    """The term -Re[amplitude exp(i (x position + p momentum))]."""

    amplitude: complex
    x: float
    p: float


class _Ripple(NamedTuple):
    """The term -height cos(rate x + any phase), along one variable x."""

    height: float
    rate: float


@dataclass(frozen=True)
class Site:
    """H = xx x^2 / 2 + xp (x p + p x) / 2 + pp p^2 / 2 + the `own_cosines`."""

    #: None unless the site is periodic.
    offset_charge: float | None
    xx: float
    xp: float
    pp: float
    own_cosines: tuple[SiteCosine, ...]
    #: Those too that act on other sites as well.
    all_cosines: tuple[SiteCosine, ...]
    #: Whether a cosine acts on this site and on another that is not stiff. The site's own
    #: eigenstates say little then, so its primitive basis is kept whole.
    shares_cosine: bool
    #: The shares of xx and of pp that remain when the other sites give way.
    relaxed: tuple[float, float]

    @property
    def frequency(self) -> float:
        """The scale of the level spacing: the plasma frequency, or else the charging energy."""
        curvature = self.xx + sum(abs(each.amplitude) * each.x**2 for each in self.all_cosines)
        return max(math.sqrt(curvature * self.pp), 0.0 if self.xx else self.pp / 2)

    @property
    def has_one_well(self) -> bool:
        """Whether it has no cosine of its own, or is periodic with the period of them all."""
        is_periodic = self.offset_charge is not None
        return all(is_periodic and abs(cosine.x) == 1 for cosine in self.own_cosines)

    def extent(self, levels: int) -> tuple[float, float]:
        """How far the lowest levels may reach in position, with every well, and in momentum."""
        along_x = [_Ripple(abs(each.amplitude), abs(each.x)) for each in self.all_cosines if each.x]
        along_p = [_Ripple(abs(each.amplitude), abs(each.p)) for each in self.all_cosines if each.p]
        xx, pp = self.xx, self.pp
        if self.shares_cosine:
            xx, pp = xx * self.relaxed[0], pp * self.relaxed[1]
        X, P = _extent(xx, pp, along_x, levels)
        if along_p:
            other_P, other_X = _extent(pp, xx, along_p, levels)
            return max(X, other_X), max(P, other_P)
        return X, P


def _extent(
    stiffness: float, kinetic: float, ripples: list[_Ripple], levels: int
) -> tuple[float, float]:
    """The reach in x and in p for H = kinetic p^2 / 2 + stiffness x^2 / 2 + the ripples."""
    # No well is narrower than the oscillator that has every ripple at its greatest curvature.
    curvature = stiffness + sum(height * rate**2 for height, rate in ripples)
    # A free rotor's levels have the charges 0, +-1, +-2 and so on.
    free_charge = levels / 2 + 1
    if curvature == 0:
        return math.inf, free_charge
    frequency = math.sqrt(curvature * kinetic)
    spread = math.sqrt(kinetic / (2 * frequency))
    # Level n turns back at about 2 sqrt(n) spreads, and its tail goes on from there.
    spreads = math.hypot(TAIL, 2 * math.sqrt(levels))
    X, P = spreads * spread, spreads / (2 * spread)
    if not ripples:
        return X, P
    fastest = max(ripple.rate for ripple in ripples)
    # From 0 for a state deep in one well, to 1 for a state that covers a period.
    lightness = min(1.0, fastest * spread)
    # Each order of perturbation theory in a ripple adds its rate to the momentum.
    P += fastest * PERTURBATIVE_ORDERS * lightness
    if stiffness == 0:
        return math.inf, max(P, min(free_charge + 1, 2 * P))
    # A light particle tunnels through the wells, and spreads as if they were not there. The weight
    # lightness^2 joins the two limits; like any tail, one that is cut short shows on the edge.
    bare_spread = (kinetic / stiffness / 4) ** 0.25
    farthest = _farthest_well(stiffness, ripples, levels, frequency)
    return max(farthest + X, lightness**2 * spreads * bare_spread), P


def _farthest_well(
    stiffness: float, ripples: list[_Ripple], levels: int, frequency: float
) -> float:
    """The least of three bounds on |x| for a well that holds one of the lowest levels.

    Write U = stiffness x^2 / 2 + V(x), where V is the ripples' sum, with the period 2 pi / slowest.

    By force: U' = 0 needs stiffness |x| = |V'|, which is at most the sum of height x rate.

    By energy: V takes its least value V0 within half a period of the origin. So the lowest well
    is above V0 by at most the parabola's height there, and by at most V's whole range. U lies
    under a parabola of `frequency` about that well, so the wanted levels are less than `levels`
    quanta above it. A well with stiffness x^2 / 2 beyond the sum of the two is above them all.

    By counting: a well recurs in each period, and its copies nearer the origin are lower. Beyond
    (levels + 1) / 2 periods there are `levels` such copies, each with a level of its own.

    The last two are estimates where the rates are not multiples of the slowest, as V then has no
    such period.
    """
    half_period = math.pi / min(ripple.rate for ripple in ripples)
    whole_range = 2 * sum(ripple.height for ripple in ripples)
    lowest_well = min(whole_range, stiffness * half_period**2 / 2)
    by_force = sum(height * rate for height, rate in ripples) / stiffness
    by_energy = math.sqrt(2 * (levels * frequency + lowest_well) / stiffness)
    by_counting = (levels + 1) * half_period
    return min(by_force, by_energy, by_counting)
