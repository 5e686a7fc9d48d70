"""Checking one netlist against its `expect:` block and its baseline, or renewing the latter."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from cqz.circuit import Circuit
from cqz.defaults import DEFAULT_MEMORY, DEFAULT_QUANTITY_TOLERANCE, DEFAULT_TOLERANCE
from cqz.errors import CqzError, InputError, Location, Notice, RefusalError
from cqz.runs.checks import baseline
from cqz.runs.checks.compare import (
    Comparison,
    Targets,
    compare_levels,
    compare_modes,
    converged,
    solve_levels,
)
from cqz.runs.checks.expect import expected_targets
from cqz.runs.checks.quantities import compare_quantities, with_exact_hints
from cqz.runs.failures import attempt
from cqz.runs.solvers import ModeSolver, QuantitySolver, SpectrumSolver
from cqz.runs.sources import Source

if TYPE_CHECKING:
    from cqz.design import Quantities


class Verdict(NamedTuple):
    name: str
    source: str
    #: "passed", "failed", "nothing-to-check", or after --update "updated" or "unchanged".
    status: str
    #: "expect" and "baseline", as far as they asked for anything.
    origins: tuple[str, ...]
    compared: int
    failures: tuple[Comparison, ...]
    warnings: tuple[Notice, ...]
    #: The text to store, for the process that has the files.
    new_baseline: str | None = None

    @property
    def passed(self) -> bool:
        return self.status not in ("failed", "nothing-to-check")


@dataclass(frozen=True)
class Check:
    """The job for one netlist. Options that are None follow its stored baseline."""

    update: bool = False
    rtol: float | None = None
    modes: int | None = None
    levels: int | None = None
    tol: float | None = None
    memory: float = DEFAULT_MEMORY
    quantities: tuple[str, ...] = ()
    stored: dict[str, Any] | CqzError | None = None

    def with_baseline_of(self, source: Source) -> "Check":
        if source.path == "-":
            return self
        path = baseline.baseline_path(source.path)
        return replace(self, stored=attempt(lambda: baseline.read_baseline(path), path))

    def __call__(self, source: Source) -> Verdict:
        circuit, stored = source.circuit(), self.stored
        if isinstance(stored, CqzError):
            # A damaged baseline is there to be replaced; one from a later cqz is not.
            if not (self.update and stored.code == "bad-baseline"):
                raise stored
            stored = None
        if self.update:
            return self._renew(circuit, stored or {})
        every = [expected_targets(circuit.expect)] if circuit.expect else []
        every += [baseline.baseline_targets(stored, self.rtol)] if stored else []
        return self.judge(
            circuit, [t for t in every if t.asks_for_modes or t.levels or t.quantities]
        )

    def judge(self, circuit: Circuit, every: list[Targets]) -> Verdict:
        comparisons: list[Comparison] = []
        warnings = list(circuit.warnings)
        if linear := [targets for targets in every if targets.asks_for_modes]:
            analysis = ModeSolver(None if len(linear) > 1 else _to_solve(linear[0].lowest))(circuit)
            comparisons += (each for t in linear for each in compare_modes(t, analysis))
            comparisons = with_exact_hints(circuit, analysis, comparisons)
            warnings += analysis.warnings
        if quantum := [targets for targets in every if targets.levels]:
            spectrum = solve_levels(circuit, quantum, self.memory)
            comparisons += (each for t in quantum for each in compare_levels(t, spectrum))
            warnings += spectrum.warnings
        for targets in (targets for targets in every if targets.quantities):
            # A baseline's names were sound when it was stored, so a lost one is a drift.
            lenient = targets.origin == "baseline"
            found, notices = compare_quantities(circuit, targets, self.memory, lenient=lenient)
            comparisons += found
            warnings += notices
        failures = tuple(each for each in comparisons if not each.holds)
        status = "failed" if failures else "passed" if every else "nothing-to-check"
        origins = tuple(targets.origin for targets in every)
        unique = tuple(dict.fromkeys(warnings))
        return Verdict(
            circuit.name, circuit.source, status, origins, len(comparisons), failures, unique
        )

    def _renew(self, circuit: Circuit, stored: dict[str, Any]) -> Verdict:
        rtol = self.rtol or stored.get("rtol") or baseline.DEFAULT_RTOL
        lowest = self.modes or stored.get("lowest")
        levels = self.levels or len(stored.get("levels_hz", ())) + 1
        tol = self.tol or stored.get("level_tolerance_hz", 0) / 2 or DEFAULT_TOLERANCE
        spectrum = (
            converged(SpectrumSolver(levels, tol, self.memory)(circuit)) if levels > 1 else None
        )
        quantities = self._quantities(circuit, stored)
        warnings = tuple(n for each in (spectrum, quantities) if each for n in each.warnings)
        try:
            analysis = ModeSolver(_to_solve(lowest))(circuit)
            warnings += analysis.warnings
        except RefusalError as refusal:
            if not (spectrum or quantities) or "frequencies_hz" in stored:
                raise
            analysis = None
            warnings += (Notice(refusal.code, f"no modes are stored: {refusal.message}"),)
        text = baseline.baseline_text(analysis, spectrum, quantities, rtol, lowest)
        verdict = Verdict(
            circuit.name, circuit.source, "updated", (), 0, (), tuple(dict.fromkeys(warnings)), text
        )
        if not stored or not baseline.same_settings(stored, text):
            return verdict
        # A baseline that still holds is left alone, so that another machine makes no diff.
        targets = baseline.baseline_targets(stored, None)
        comparisons = list(compare_modes(targets, analysis)) if analysis else []
        comparisons += compare_levels(targets, spectrum) if spectrum else []
        if quantities:
            comparisons += compare_quantities(circuit, targets, self.memory, quantities)[0]
        if all(each.holds for each in comparisons):
            return verdict._replace(status="unchanged", new_baseline=None)
        return verdict

    def _quantities(self, circuit: Circuit, stored: dict[str, Any]) -> "Quantities | None":
        if not (names := self.quantities or baseline.stored_quantities(stored)):
            return None
        tol = stored.get("quantity_tolerance_hz", 0) / 2
        tol = self.tol or (
            DEFAULT_QUANTITY_TOLERANCE if tol in (0, DEFAULT_QUANTITY_TOLERANCE) else tol
        )
        result = QuantitySolver(names, tol, self.memory)(circuit)
        # Where the default gives way for a value, the baseline gives it a tolerance of its own.
        return result if all(each.converged for each in result.unresolved) else converged(result)


def _to_solve(lowest: int | None) -> int | None:
    """One mode more than is stored shows whether the last is degenerate with it."""
    return None if lowest is None else lowest + 1


def refuse_shared_baselines(sources: list[Source]) -> None:
    """chip.yaml and chip.cir would each overwrite the baseline of the other."""
    owners: dict[str, str] = {}
    for source in sources:
        if source.path == "-":
            cause = "standard input has no place for a baseline."
            raise InputError("bad-usage", cause, "Save the netlist to a file first.")
        path = baseline.baseline_path(source.path)
        if owners.setdefault(path, source.path) != source.path:
            cause = f"{owners[path]} and {source.path} would share this baseline."
            raise InputError("bad-usage", cause, "Rename one of them.", Location(path))
