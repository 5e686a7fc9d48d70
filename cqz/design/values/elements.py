"""The charge and the phase of an element, as operators whose matrix elements are quantities."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from cqz.accuracy import HIGHER_ORDERS
from cqz.assembly import Network, build_network
from cqz.circuit import Circuit
from cqz.circuit.quantity_names import QuantityName, folded
from cqz.design.mode_names import NoMeaningError
from cqz.errors import InputError, name_list
from cqz.modes.linearise import lossless_network
from cqz.quantum.eigensystem.eigensystem import Eigensystem
from cqz.quantum.eigensystem.solve import QuantityFunction
from cqz.quantum.estimates import Estimate
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.model.model import Model
from cqz.quantum.operators import following_terms, observables

#: In hertz. This far above every mode, a junction sees only capacitors.
INSTANT = 1e19
#: The next order of what fast modes add is beta times it, with a coefficient of up to about two.
FOLLOWING_MARGIN = 4.0


def branch_of(network: Network, name: QuantityName) -> int:
    """The branch of the element, which must have the operator that is asked for."""
    element = name.arguments[0]
    branches = [b for b, known in enumerate(network.names) if folded(known) == folded(element)]
    if len(branches) != 1:
        known = [each for each, count in Counter(network.names).items() if count == 1]
        cause = f"there is no capacitor, inductor, junction or phase slip named {element}."
        raise InputError("unknown-element", cause, f"Choose among {name_list(known)}.")
    (branch,) = branches
    own = "phase" if network.inductive[branch] else "charge"
    if own != name.kind and all(each.branch != branch for each in network.nonlinear):
        what = "an inductor" if own == "phase" else "a capacitor"
        cause = f"{element} is {what}, and has no {name.kind}."
        raise InputError("unknown-operator", cause, f"Write {name._replace(kind=own)}.")
    return branch


def charging_energies(lossless: Network, branches: Sequence[int]) -> list[float]:
    """The EC of the total capacitance that each junction sees, from its response -8 EC / f^2."""
    from cqz.modes.damped.equations import DampedEquations
    from cqz.modes.damped.ports import PortEquations

    equations = DampedEquations(lossless, np.array(lossless.values))
    response = PortEquations(equations, np.array(branches)[:, None]).response(INSTANT)
    return list((-(INSTANT**2) / 8 * response.diagonal().real).tolist())


def element_function(
    circuit: Circuit,
    model: Model,
    name: QuantityName,
    first: Sequence[Ladder],
    second: Sequence[Ladder],
) -> QuantityFunction:
    """For charge(E, first, second), or the same for the phase."""
    hamiltonian, form, network = model.hamiltonian, model.form, model.hamiltonian.network
    branch = branch_of(network, name)
    element, scale = network.names[branch], 1.0
    found = {each.quantity: each.terms for each in observables(hamiltonian, form, element)}
    if (terms := found.get(name.kind)) is None:
        raise NoMeaningError(f"the {name.kind} of {element} combines several periodic variables")
    j = next((j for j, each in enumerate(network.nonlinear) if each.branch == branch), None)
    is_junction = j is not None and network.nonlinear[j].is_junction
    if is_junction and name.kind == "phase" and form.fast:
        terms = [*terms, *following_terms(hamiltonian, form, form.phases[j])]
    if is_junction and name.kind == "charge" and model.band:
        # The model's lines have as many terms as the tolerance needs, which must not show.
        written = lossless_network(build_network(circuit))
        (own,) = charging_energies(network, [branch])
        scale = own / charging_energies(written, [branch_of(written, name)])[0]
    key = f"{name.kind}({element})"
    # The terms with a cosine are those of the fast modes, which follow the junctions' currents.
    followed = [each for each in terms if any(isinstance(k, tuple) for _, k in each.factors)]

    def read(eigensystem: Eigensystem) -> Estimate:
        value = scale * eigensystem.matrix_element(key, terms, first, second)
        if form.fast is None or value.value is None:
            return value
        # They are taken to first order in beta, and without the charge that their motion adds.
        doubt = form.fast.beta * value.value * (name.kind == "charge")
        if followed:
            part = eigensystem.matrix_element(f"fast {key}", followed, first, second)
            doubt += FOLLOWING_MARGIN * form.fast.beta * scale * (part.value or 0.0)
        return value.with_error(HIGHER_ORDERS, doubt)

    return read
