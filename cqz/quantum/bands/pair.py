"""A model's conjugate pair of loops, which finds its bands when they are needed."""

from functools import cached_property

import numpy as np

from cqz.errors import RefusalError, name_list
from cqz.quantum.bands.crystal import Crystal, crystal_of
from cqz.quantum.bands.edges import Bands
from cqz.quantum.bands.solver import lowest_bands
from cqz.quantum.hamiltonian.canonical import Canonical
from cqz.quantum.hamiltonian.conjugate_loops import out_of_reach
from cqz.quantum.hamiltonian.two_tier import TwoTier


class ConjugatePair:
    """`form` is as `quantize` gives it."""

    def __init__(self, hamiltonian: TwoTier, form: Canonical) -> None:
        self._hamiltonian, self._form = hamiltonian, form
        #: The entries of `Network.nonlinear` that it runs through.
        self.elements = np.flatnonzero(hamiltonian.lattice.in_pair)
        self.names = name_list([hamiltonian.network.nonlinear[k].name for k in self.elements])
        self._known: dict[float, tuple[int, Bands | None]] = {}

    @cached_property
    def crystal(self) -> Crystal:
        return crystal_of(self._hamiltonian, self._form)

    def bands(self, count: int, tolerance: float, memory: float) -> Bands | None:
        """At least so many, or None if they are out of reach."""
        if self._known.get(tolerance, (0, None))[0] < count:
            self._known[tolerance] = count, lowest_bands(self.crystal, count, tolerance, memory)
        return self._known[tolerance][1]

    @property
    def why_no_level(self) -> str:
        """The reason why a quantity is withheld whose states no well holds."""
        return (
            f"the levels of {self.names} are bands, and no single well holds those that it needs, "
            "so they are no discrete levels; cqz spectrum gives the bands"
        )

    def too_wide(self) -> RefusalError:
        return self._refusal("and those that are needed are too wide to be levels")

    def too_large(self) -> RefusalError:
        refusal = self._refusal("and a useful basis for them is beyond the limits")
        refusal.remedy = f"Ask for fewer levels, or leave out other modes. {refusal.remedy}"
        return refusal

    def _refusal(self, why: str) -> RefusalError:
        return out_of_reach(self._hamiltonian.network, self._hamiltonian.lattice.in_pair, why)
