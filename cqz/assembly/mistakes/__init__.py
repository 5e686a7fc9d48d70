"""Warnings of circuits that are valid, but probably not what was meant."""

from cqz.assembly.mistakes.ground_planes import floating_ground_planes
from cqz.assembly.mistakes.idle_elements import idle_biases, idle_couplers, loose_ends
from cqz.assembly.mistakes.terahertz import terahertz_qubits
from cqz.assembly.network import Network
from cqz.errors import Notice


def mistake_notices(network: Network, lossless: Network | None = None) -> list[Notice]:
    """Where a `lossless` approximation is what gets solved, the biases act in that."""
    notices = loose_ends(network)
    if network.worth_tracing:
        notices += idle_biases(lossless or network)
        for find in (idle_couplers, floating_ground_planes, terahertz_qubits):
            notices += find(network)
    return notices
