"""The faint terms that fast modes leave between a chip's sites, as couplings and as errors.

Such a term is a product of two junctions' currents, or of a current and a resonator's position.
It is replaced by the J x_i x_j that exchanges one quantum at the same rate. What that misses among
the states of up to two quanta is an error, and so are the doubts of the fast modes' series.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from cqz.arrays import Complex
from cqz.quantum.site_bases import SiteBasis
from cqz.quantum.subsystems import Subsystem, Term

#: In hertz. A term is weak if its square over its faster site's frequency is below this. That is
#: what it does at second order, which is left out.
WEAK = 30.0
#: The levels 0, 1 and 2 of each site.
LEVELS = 3


def is_bilinear(term: Term) -> bool:
    return [key for _, key in term.factors] in (["x", "x"], ["p", "p"])


def are_bilinear_or_weak(subsystem: Subsystem) -> bool:
    others = [term for term in subsystem.terms if not is_bilinear(term)]
    if not subsystem.has_fast_modes or len(subsystem.sites) < len(subsystem.variables):
        return not others
    f = [site.frequency for site in subsystem.variables]
    return all(
        len(factors) == 2 and abs(size) ** 2 < WEAK * max(f[site] for site, _ in factors)
        for size, factors in others
    )


class WeakTerms:
    """`couplings` are the J. The others are errors in hertz: of the energy of a quantum on a site
    or of its hop (`one`); of two quanta on a pair of sites (`two`); and of the hop by which one of
    them joins the other (`joining`).
    """

    def __init__(self, subsystem: Subsystem, bases: Sequence[SiteBasis]) -> None:
        self._bases = bases
        self.couplings, self.one, self.two, self.joining = np.zeros((4, len(bases), len(bases)))
        for (i, j), block in self._blocks(t for t in subsystem.terms if not is_bilinear(t)):
            bilinear = self._block(Term(1.0, ((i, "x"), (j, "x"))))
            J = (block[0, 1, 1, 0] / bilinear[0, 1, 1, 0]).real
            self.couplings[i, j] = self.couplings[j, i] = J
            self._add_errors(i, j, block - J * bilinear)
        for doubt in subsystem.doubts:
            for (i, j), block in self._blocks(doubt):
                self._add_errors(i, j, block)
        for errors in (self.one, self.two):
            errors += 2 * subsystem.dropped * np.eye(len(bases))

    def _blocks(self, terms: Iterable[Term]) -> Iterator[tuple[tuple[int, int], Complex]]:
        """The sum of the terms on each pair of sites. A lone site is paired with itself."""
        by_pair: dict[tuple[int, int], list[Complex]] = defaultdict(list)
        for coefficient, factors in terms:
            factors = tuple(sorted(factors, key=lambda factor: factor[0]))
            by_pair[factors[0][0], factors[-1][0]].append(self._block(Term(coefficient, factors)))
        return ((pair, np.sum(blocks, axis=0)) for pair, blocks in by_pair.items())

    def _block(self, term: Term) -> Complex:
        """<a b| term |c d> at [a, c, b, d]."""
        matrices = [self._bases[site].operator(key)[:LEVELS, :LEVELS] for site, key in term.factors]
        first, second = (*matrices, np.eye(LEVELS))[:2]
        return np.asarray(term.coefficient * np.multiply.outer(first, second), dtype=complex)

    def _add_errors(self, i: int, j: int, block: Complex) -> None:
        for a, b, own in ((i, j, block), (j, i, block.transpose(2, 3, 0, 1))):
            means = np.einsum("aabb->ab", own).real
            self.one[a, a] += abs(means[1, 0] - means[0, 0])
            self.two[a, a] += abs(means[2, 0] - 2 * means[1, 0] + means[0, 0])
            self.one[a, b] += abs(own[0, 1, 1, 0])
            self.two[a, b] += abs(means[1, 1] - means[1, 0] - means[0, 1] + means[0, 0])
            self.joining[a, b] += abs(own[2, 1, 0, 1])
