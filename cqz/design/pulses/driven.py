"""From a circuit and its drives to H(t) in its lowest levels."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from numbers import Integral

import numpy as np
from numpy.polynomial import chebyshev

from cqz.arrays import Complex, Real
from cqz.circuit import Circuit, Drive
from cqz.circuit.quantity_names import QuantityName, folded
from cqz.defaults import DefaultTolerance
from cqz.design.data_sheet import HIGHEST_MODE
from cqz.design.decoherence.coherence import coherence
from cqz.design.decoherence.results import Budget
from cqz.design.drives.methods import ByExactLevels, strength_of
from cqz.design.drives.readout import ReadoutValues
from cqz.design.mode_names import NoMeaningError
from cqz.design.pulses.collapse import LevelLadders, collapse_operators
from cqz.design.pulses.results import Driven, DriveTerm
from cqz.errors import CqzError, InputError, Notice, RefusalError, name_list
from cqz.quantum.driven.exact import quantum_size
from cqz.quantum.eigensystem.labels import as_text
from cqz.quantum.eigensystem.questions import MOST_LEVELS, Effort
from cqz.quantum.floquet.sambe import OutOfReachError, Periodic
from cqz.quantum.model.ladders import Ladder
from cqz.quantum.stiff.choice import LevelsWanted

#: What the levels left out would do is judged from this multiple of those kept, and so many more.
MORE_LEVELS, SPARE_LEVELS = 1.5, 5
#: In hertz. A shift of this size turns a phase by a hundredth of a turn in a gate of 100 ns.
NOTABLE = 1e5
#: A drive is on a resonator if it is this many times closer to that than to any qubit.
CLOSER = 10.0
#: A coherent state needs levels up to so many standard deviations above its mean.
DEVIATIONS = 4.0
#: A drive's strength is interpolated between so many values of its envelope.
NODES = 25
#: Terms below this share of a drive's largest are rounding.
FAINTEST = 1e-10


def driven(
    circuit: Circuit, levels: int, drives: Sequence[str] | None, tol: float, memory: float
) -> Driven:
    if not (isinstance(levels, Integral) and 2 <= levels <= MOST_LEVELS // 2):
        raise InputError("bad-argument", f"levels is {levels!r}.", f"Give 2 to {MOST_LEVELS // 2}.")
    names = [drives] if isinstance(drives, str) else drives
    chosen = circuit.drives if names is None else tuple(dict.fromkeys(map(circuit.drive, names)))
    for each in chosen:
        each.required_frequency("cqz.driven")
    try:
        return _Builder(circuit, int(levels), Effort(tol, memory)).result(chosen)
    except (OutOfReachError, NoMeaningError) as reason:
        raise RefusalError("withheld", f"there is no H(t): {reason}.") from None


class _Builder:
    def __init__(self, circuit: Circuit, count: int, effort: Effort) -> None:
        self._circuit, self._effort = circuit, effort
        self._solved = math.ceil(MORE_LEVELS * count) + SPARE_LEVELS
        may_settle = isinstance(effort.tolerance, DefaultTolerance)
        scope = LevelsWanted(effort.tolerance, count, HIGHEST_MODE, may_settle=may_settle)
        self._method = ByExactLevels(circuit, effort, scope)
        self._lowest = self._method.lowest(self._solved)
        self._lowest.require_discrete(count)
        self._count = min(count, len(self._lowest.levels))
        self._energies = np.array([each.value for each in self._lowest.levels])
        self._ladders = LevelLadders(self._lowest, self._count)
        self._overfilled: list[Notice] = []
        self._coherence = coherence(circuit, effort.tolerance, memory=effort.memory)

    @cached_property
    def _budgets(self) -> list[tuple[Ladder, Budget]]:
        names, found = self._method.names, dict[str, tuple[Ladder, Budget]]()
        for budget in self._coherence.modes:
            try:
                ladder = names.one(budget.label)
            except (InputError, NoMeaningError):
                continue
            found.setdefault(ladder.name, (ladder, budget))
        return list(found.values())

    def result(self, drives: Sequence[Drive]) -> Driven:
        circuit, errors, terms = self._circuit, np.zeros(self._count), []
        for drive in drives:
            term, shifts = self._on_resonators(drive) or self._term(drive)
            terms.append(term)
            errors += np.abs(shifts - shifts[0])
        every = (collapse_operators(circuit, self._ladders, *each) for each in self._budgets)
        labels = tuple(
            None if each is None else as_text(each.items()) for each in self._ladders.states
        )
        notices = [*self._method.notices, *self._coherence.warnings, *self._notices(errors, labels)]
        warnings = tuple({each.code: each for each in notices}.values())
        collapse = tuple(operator for each in every for operator in each)
        levels = self._energies[: self._count], labels, errors
        return Driven(
            circuit.name, circuit.source, *levels, collapse, warnings, (*terms,), self._aliases()
        )

    def _aliases(self) -> dict[str, str]:
        """The label of the mode that each element or subcircuit names, if it names one."""
        names, found = self._method.names, {}
        paths = (each.name.split(".") for each in self._circuit.elements)
        for name in {".".join(path[: k + 1]) for path in paths for k in range(len(path))}:
            with suppress(CqzError, NoMeaningError):
                found[folded(name)] = folded(names.one(name).name)
        return found

    def _notices(self, errors: Real, labels: Sequence[str | None]) -> Iterator[Notice]:
        states = self._ladders.states
        # The top levels of any truncation are rough, and are there to serve the qubits' own.
        qubits = {each.name for each in self._method.model.ladders if not each.is_resonator}
        used = [k for k, e in enumerate(states) if e and e.keys() <= qubits and e.total() == len(e)]
        yield from self._overfilled
        if used and errors[worst := max(used, key=errors.__getitem__)] > NOTABLE:
            yield Notice(
                "few-levels",
                f"Under these drives, the levels above the lowest {self._count} would move "
                f"{labels[worst]} by {errors[worst]:.2g} Hz. Try levels={self._solved}.",
            )
        given = {ladder.name for ladder, _ in self._budgets}
        if lacking := sorted({name for each in states for name in each or ()} - given):
            text = f"There are no collapse operators for {name_list(lacking)}, which have no times."
            yield Notice("channel-left-out", text)

    def _term(self, drive: Drive) -> tuple[DriveTerm, Real]:
        """With each level's shift at the second order by the levels that are left out."""
        method, f, amplitude = self._method, drive.frequency or 0.0, strength_of(drive)
        if not method.model.hamiltonian.network.nonlinear and drive.charge is None:
            raise OutOfReachError(f"{drive.name} is near no resonator, and there is no junction")
        quantum, kept = max(quantum_size(method.model, []), f), self._count
        H = method.in_levels(self._lowest, drive, method.modulation(drive, amplitude), quantum).at(
            f
        )
        nodes = chebyshev.chebpts1(NODES)
        c = H.harmonics(amplitude * nodes)
        series = np.tensordot(np.linalg.inv(chebyshev.chebvander(nodes, NODES - 1)), c, 1)
        series[:, 1:] *= 2
        operators = H.operators[:, :kept, :kept]
        # The ground state's own modulation is a phase that all the levels share.
        operators = operators - operators[:, :1, :1] * np.eye(kept)
        return _compact(drive.name, f, operators, series), _left_out(H, amplitude, kept)

    def _on_resonators(self, drive: Drive) -> tuple[DriveTerm, Real] | None:
        """A wave that rings up a lossy mode does so through eps (a + a^+) cos(wt), with the eps
        that gives its `photons`. Any other is taken to reach the junctions at once.
        """
        if drive.parameter is not None or self._method.modulation(drive, 0.0) is None:
            return None
        f, a = drive.frequency or 0.0, np.zeros((self._count,) * 2, dtype=complex)
        qubits = (abs(each.f01 - f) for ladder, each in self._budgets if not ladder.is_resonator)
        reach, readout = (
            min(qubits, default=math.inf) / CLOSER,
            ReadoutValues(self._circuit, self._effort),
        )
        for ladder, budget in self._budgets:
            is_near = ladder.is_resonator and abs(budget.f01 - f) < reach
            if is_near and (lowering := self._ladders.lowering(ladder))[0].any():
                name = QuantityName("photons", (drive.name, budget.label))
                if (photons := readout.find(name, drive).estimate).value is None:
                    raise OutOfReachError(photons.reason)
                self._check_room(ladder, photons.value)
                level = self._energies[np.abs(lowering[0]).argmax()]
                distance = math.hypot(level - f, 1 / (4 * math.pi * budget.T1))
                a += 2 * math.sqrt(photons.value) * distance * lowering
        if not a.any():
            return None
        series = np.array([[0, 0], [0, 1]], dtype=complex)[..., None]
        return DriveTerm(drive.name, f, (a + a.conj().T)[None], series), np.zeros(self._count)

    def _check_room(self, ladder: Ladder, photons: float) -> None:
        top = max(each[ladder.name] for each in self._ladders.states if each is not None)
        if top < photons + DEVIATIONS * math.sqrt(photons):
            text = f"{ladder.name} fills with {photons:.3g} photons, but these levels hold {top}."
            self._overfilled.append(Notice("few-levels", f"{text} Ask for more levels."))


def _left_out(H: Periodic, amplitude: float, kept: int) -> Real:
    (c,) = H.harmonics(np.array([amplitude]))
    both, n = np.concatenate([c[:0:-1].conj(), c]), np.arange(1 - len(c), len(c))
    pushes = np.abs(np.tensordot(both, H.operators[:, kept:, :kept], 1))
    apart = H.energies[:kept] - H.energies[kept:, None] - H.frequency * n[:, None, None]
    # A level that is closer than its coupling moves the other by about that coupling.
    sizes = np.abs(apart) + pushes + np.finfo(float).tiny
    return np.asarray((np.sign(apart) * pushes**2 / sizes).sum(axis=(0, 1)))


def _compact(name: str, f: float, operators: Complex, series: Complex) -> DriveTerm:
    """In as few Hermitian matrices, orders and harmonics as it takes."""
    rows = np.concatenate([series.real, series.imag]).reshape(-1, len(operators))
    flat = np.ascontiguousarray(operators).reshape(len(operators), -1).view(float)
    square, triangle = np.linalg.qr(rows)
    left, sizes, right = np.linalg.svd(triangle @ flat, full_matrices=False)
    count = max(int(np.count_nonzero(sizes > FAINTEST * sizes[0])), 1)
    real, imaginary = (square @ left[:, :count]).reshape(2, *series.shape[:2], count)
    c = real + 1j * imaginary
    orders = np.flatnonzero((np.abs(c) * sizes[:count] > FAINTEST * sizes[0]).any(axis=(1, 2)))
    matrices = np.ascontiguousarray(sizes[:count, None] * right[:count]).view(complex)
    matrices = matrices.reshape(count, *operators.shape[1:])
    hermitian = (matrices + matrices.conj().swapaxes(1, 2)) / 2
    return DriveTerm(name, f, hermitian, c[: 1 + orders.max(initial=1)])
