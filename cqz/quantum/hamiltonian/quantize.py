"""A circuit's Hamiltonian in canonical variables, reusing those of the circuits just before it.

External fluxes and offset charges enter only the cosines' offsets and the charges N - ng. So a
circuit that differs from a recent one in those alone takes over its variables, and gets exactly
what it would have got without them.
"""

from dataclasses import dataclass, field, replace
from functools import lru_cache

from cqz.assembly import Network, build_network
from cqz.circuit import Circuit
from cqz.modes.linearise import lossless_network
from cqz.quantum.hamiltonian.canonical import Canonical, canonical_form, with_biases
from cqz.quantum.hamiltonian.two_tier import TwoTier, two_tier

#: The variables of so many circuits are kept, of up to so many branches. Beyond that, finding the
#: variables is a small part of the work, and they would take much memory.
KEPT, MOST_BRANCHES = 8, 60


@dataclass(frozen=True)
class _Unbiased:
    """Equal for networks that differ only in their biases."""

    key: str
    network: Network = field(compare=False)

    @classmethod
    def of(cls, network: Network) -> "_Unbiased":
        cosines = [each._replace(phase=0.0, shift=0.0) for each in network.nonlinear]
        wiring = network.ends, network.names, [e.name for e in network.owners], network.inductive
        values = network.values, network.mutuals, network.equations, network.impedance, cosines
        return cls(repr((wiring, values)), network)


def quantize(circuit: Circuit) -> tuple[TwoTier, Canonical]:
    """Those of its lossless approximation."""
    written = build_network(circuit)
    network = lossless_network(written)
    if len(network.ends) > MOST_BRANCHES or network.band:
        hamiltonian = two_tier(network, written)
        return hamiltonian, canonical_form(hamiltonian)
    known, form = _recent(_Unbiased.of(network))
    if known.network is network is written:
        return known, form
    hamiltonian = replace(known, dynamics=replace(known.dynamics, network=network), written=written)
    return hamiltonian, with_biases(form, hamiltonian)


@lru_cache(KEPT)
def _recent(unbiased: _Unbiased) -> tuple[TwoTier, Canonical]:
    hamiltonian = two_tier(unbiased.network, unbiased.network)
    return hamiltonian, canonical_form(hamiltonian)
