"""Flux written on a perfectly coupled inductor, which has no state of its own to bias.

Only the total flux round each loop of direct current matters, so the bias can be moved.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from cqz.assembly.network import Network
from cqz.assembly.statics import Statics
from cqz.circuit import Element, Inductor, Junction, PhaseSlip
from cqz.errors import RefusalError

#: A flux below this many quanta is rounding.
NEGLIGIBLE_FLUX = 1e-11


def moved_off(
    windings: Sequence[Inductor],
    elements: Sequence[Element],
    build: Callable[[Sequence[Element]], Network],
) -> list[Element]:
    """The elements with equivalent fluxes. That left on a winding biases its magnetising branch."""
    unbiased = {w.name: replace(w, flux=0.0) for w in windings}
    # An inductor in series with each winding shows the direct current through it.
    probes = {f"{w.name}\n": w for w in windings}
    probed = {w.name: replace(w, flux=0.0, nodes=(key, w.nodes[1])) for key, w in probes.items()}
    network = build(
        [
            *(probed.get(element.name, element) for element in elements),
            *(Inductor(key, (w.nodes[0], key), w.L) for key, w in probes.items()),
        ]
    )
    loops = Statics(network, slips_shorted=True).solutions
    carriers = [
        branch
        for branch, name in enumerate(network.names)
        if isinstance(network.owners[branch], Inductor | Junction | PhaseSlip)
        and name == network.owners[branch].name
    ]
    currents = np.array([[loop.get(branch, 0.0) for branch in carriers] for loop in loops])
    currents = currents.reshape(len(loops), len(carriers))
    names = [network.names[branch] for branch in carriers]
    wanted = currents @ [probes[name].flux if name in probes else 0.0 for name in names]
    currents[:, [name in probes for name in names]] = 0
    fluxes = np.linalg.lstsq(currents, wanted, rcond=None)[0]
    # Through a gyrator a flux can turn into an offset charge, which these loops do not see.
    if network.impedance or np.abs(currents @ fluxes - wanted).max(initial=0) > NEGLIGIBLE_FLUX:
        raise RefusalError(
            "flux-on-perfect-coupling",
            f"{windings[0].name}: this perfectly coupled inductor's flux cannot be moved to "
            "another element, as it must be.",
            "Write the flux on a junction or another inductor of the same loop.",
            windings[0].location,
        )
    added = {n: x for n, x in zip(names, fluxes.tolist(), strict=True) if abs(x) > NEGLIGIBLE_FLUX}
    return [
        replace(element, flux=element.flux + added[element.name])
        if element.name in added and isinstance(element, Inductor | Junction | PhaseSlip)
        else element
        for element in (unbiased.get(element.name, element) for element in elements)
    ]
