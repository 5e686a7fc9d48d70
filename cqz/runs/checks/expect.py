"""What a netlist's `expect:` block asks for, as targets."""

from dataclasses import replace
from typing import Any

from cqz.circuit import Circuit, Expectations, Expected
from cqz.circuit.expectations import ExpectedQuantity
from cqz.circuit.formulas import read_quantity
from cqz.circuit.quantity_names import QuantityName
from cqz.defaults import DEFAULT_MEMORY, FINEST_SHARE
from cqz.errors import RefusalError
from cqz.runs.checks.compare import (
    Comparison,
    KerrTerm,
    Targets,
    Wanted,
    compare_levels,
    compare_modes,
    is_decided,
    solve_levels,
)
from cqz.runs.checks.quantities import compare_quantities, with_exact_hints
from cqz.runs.solvers import ModeSolver, QuantitySolver, Solver, SpectrumSolver

#: A relative tolerance leaves a wanted zero no room, and a computed zero is rounding noise on the
#: scale of its neighbours. So it gets this share of the largest wanted value of its kind.
_ZERO_SHARE = 1e-12
#: Levels are eigenvalues of large matrices, whose rounding is some thousand times coarser.
_LEVEL_SHARE = 1e-9
#: The same for a lone wanted zero, in hertz: rounding of a double at gigahertz frequencies.
_LONE_ZERO = 1e-5
#: In hertz. A quantity is a difference of levels, and a share of a small one is beyond their reach.
_FINEST_QUANTITY = 1.0
#: A wanted zero in another unit gets this share of its usual size, as a forbidden element does.
_ZERO_OF_A_SIZE = 1e-6

_MODE_KEYS = ("sectors", "frequencies", "linewidths", "anharmonicities", "cross_kerr")


def expected_targets(expect: Expectations) -> Targets:
    def wanted(expected: Expected, floor: float) -> Wanted:
        value, own = expected
        return Wanted(value, max(expect.rtol * abs(value), floor) if own is None else own)

    terms = [((i,), (i,), each) for i, each in enumerate(expect.anharmonicities or ())]
    terms += [((i,), (j,), each) for i, j, each in expect.cross_kerr or ()]
    kerr_floor = _floor([each for _, _, each in terms], _ZERO_SHARE)
    level_floor = _floor(list(expect.levels or ()), _LEVEL_SHARE)
    width_floor = _floor(list(expect.linewidths or ()), _ZERO_SHARE)
    levels = (wanted(each, level_floor) for each in expect.levels or ())
    frequencies = expect.frequencies
    return Targets(
        "expect",
        expect.sectors or (),
        None if frequencies is None else tuple(wanted(each, 0.0) for each in frequencies),
        tuple(KerrTerm(first, second, wanted(each, kerr_floor)) for first, second, each in terms),
        tuple(Wanted(value, tolerance or level_floor) for value, tolerance in levels),
        quantities=tuple(_with_tolerance(each, expect.rtol) for each in expect.quantities or ()),
        linewidths=tuple(wanted(each, width_floor) for each in expect.linewidths or ()),
    )


def _with_tolerance(wanted: ExpectedQuantity, rtol: float) -> ExpectedQuantity:
    if wanted.bound or wanted.tolerance:
        return wanted
    name, size = read_quantity(wanted.name), abs(wanted.value)
    if name.traits.follows_tolerance:
        finest = _FINEST_QUANTITY
    elif isinstance(name, QuantityName) and name.kind == "linewidth":
        finest = _LONE_ZERO if name.state is None else _FINEST_QUANTITY
    else:
        least = 0.0 if name.traits.is_whole else name.traits.least_error
        zero = _LONE_ZERO if name.unit == "Hz" else _ZERO_OF_A_SIZE * name.traits.usual_size
        finest = max(FINEST_SHARE * size or zero, least)
    return replace(wanted, tolerance=max(rtol * size, finest))


def _floor(values: list[Expected], share: float) -> float:
    return share * max((abs(each.value) for each in values), default=0.0) or _LONE_ZERO


def judged_keys(expect: Expectations | None, solver: Solver) -> tuple[str, ...]:
    """The keys that decide a sample's verdict. Levels are costly, so only --spectrum has them."""
    keys = (*_MODE_KEYS, *["levels"] * isinstance(solver, SpectrumSolver), "quantities")
    return tuple(
        key
        for key in keys
        if getattr(expect, key, None) or (key == "frequencies" and getattr(expect, key, None) == ())
    )


def judge_sample(circuit: Circuit, solver: Solver, result: Any) -> list[Comparison] | None:
    """None if nothing is judged. `result` is that of `solver`, and is used where it serves."""
    if circuit.expect is None or not judged_keys(circuit.expect, solver):
        return None
    targets = expected_targets(circuit.expect)
    comparisons: list[Comparison] = []
    if targets.asks_for_modes:
        comparisons += compare_modes(
            targets, result if solver == ModeSolver() else ModeSolver()(circuit)
        )
    if targets.levels and isinstance(solver, SpectrumSolver):
        if solver.levels <= len(targets.levels) or not is_decided(targets, result):
            result = solve_levels(circuit, [targets], solver.memory)
        comparisons += compare_levels(targets, result)
    if targets.quantities:
        known = result if isinstance(solver, QuantitySolver) else None
        memory = getattr(solver, "memory", DEFAULT_MEMORY)
        comparisons += compare_quantities(circuit, targets, memory, known, lenient=True)[0]
    return comparisons


def exact_alternatives(circuit: Circuit) -> list[Comparison]:
    """The linearised keys that a circuit fails, although its exact quantities would pass."""
    targets = expected_targets(circuit.expect or Expectations())
    if not targets.asks_for_modes:
        return []
    try:
        analysis = ModeSolver()(circuit)
    except RefusalError:
        return []
    hinted = with_exact_hints(circuit, analysis, list(compare_modes(targets, analysis)))
    return [each for each in hinted if each.exact]
