"""H(t) and the collapse operators in a circuit's lowest levels."""

import cmath
import importlib
import inspect
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from numbers import Number
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.polynomial import chebyshev

from cqz.arrays import Complex, Real
from cqz.circuit.quantity_names import folded, parse_state
from cqz.errors import InputError, Notice, missing_extra, name_list

#: A factor on a drive's amplitude, or a function of the time in seconds that gives one.
Envelope = Callable[[float], complex] | complex
#: Beyond an envelope of 1, the first term that a series lacks may grow by this many e-folds.
MOST_GROWTH = 12.0


class Collapse(NamedTuple):
    """Lindblad's operator, in 1 / sqrt(s), of one mode's "decay", "excitation" or "dephasing"."""

    mode: str
    kind: str
    matrix: Complex


class DriveTerm(NamedTuple):
    """One drive's part of H / h: the sum over o and n of Re(c[n, o] exp(2 pi i n f t)) matrices[o].

    `series` has c as a Chebyshev series in the envelope. A linear drive has only its first order.
    """

    name: str
    frequency: float
    matrices: Complex
    series: Complex

    def weights(self, envelope: Envelope, t: float) -> Real:
        """Of the matrices. An envelope's phase advances that of the tone."""
        factor = complex(envelope(t) if callable(envelope) else envelope)
        if (
            len(self.series) > 2
            and len(self.series) * math.acosh(max(abs(factor), 1)) > MOST_GROWTH
        ):
            cause = (
                f"the envelope of {self.name} reaches {abs(factor):.3g}, which is too far above 1."
            )
            remedy = "The drive is not linear, so raise its amplitude instead."
            raise InputError("bad-argument", cause, remedy)
        angle = 2 * math.pi * self.frequency * t + cmath.phase(factor)
        c = np.asarray(chebyshev.chebval(abs(factor), self.series))
        return np.asarray((np.exp(1j * angle * np.arange(len(c))) @ c).real)


@dataclass(frozen=True, eq=False, repr=False)
class Driven:
    """A circuit under its drives, in its lowest exact levels and in the laboratory's frame.

    `cqz.driven` makes it.

    Args:
        name, source, warnings: As in every result.
        energies, labels: Of the levels: in hertz, and as "ground" or "J1:1". A mixed one has None.
        errors: How far the levels that are left out would move each one, under all the drives.
        collapse: Each with its `mode`, its `kind` and its `matrix`.
        drives: Each with its `name` and its `frequency`.
        aliases: The mode that each name of an element or a subcircuit stands for.

    Example:
        >>> drive = cqz.Drive("d", charge="J1", amplitude="10 MHz", frequency="5 GHz")
        >>> qubit = cqz.Junction("J1", ("q", "0"), EJ="14 GHz", EC="250 MHz")
        >>> cqz.driven(cqz.Circuit([qubit], drives=[drive]), levels=3).index("J1:2")
        2
    """

    name: str
    source: str
    energies: Real
    labels: tuple[str | None, ...]
    errors: Real
    collapse: tuple[Collapse, ...]
    warnings: tuple[Notice, ...]
    drives: tuple[DriveTerm, ...]
    aliases: Mapping[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        drives = name_list([each.name for each in self.drives]) or "no drive"
        return f"<Driven {self.name!r}: {len(self.energies)} levels under {drives}>"

    def index(self, state: str) -> int:
        """The number of the level of a state such as "J1:1"."""

        def key(text: str) -> set[tuple[str, int]]:
            return {(self.aliases.get(folded(m), folded(m)), n) for m, n in parse_state(text) if n}

        for k, label in enumerate(self.labels):
            if label is not None and key(label) == key(state):
                return k
        known = name_list([each for each in self.labels if each])
        cause = f"none of the lowest {len(self.labels)} levels is {state}."
        raise InputError("unknown-state", cause, f"Ask for more levels, or choose among {known}.")

    def hamiltonian(
        self, t: float, envelopes: Mapping[str, Envelope] | None = None, **named: Envelope
    ) -> Complex:
        """H / h in hertz, at the time t in seconds. The envelopes are as for `to_qutip`."""
        found = np.diag(self.energies).astype(complex)
        for term, envelope in self._with({**(envelopes or {}), **named}):
            found += np.tensordot(term.weights(envelope, t), term.matrices, 1)
        return found

    def to_qutip(
        self, envelopes: Mapping[str, Envelope] | None = None, **named: Envelope
    ) -> tuple[Any, list[Any]]:
        """`(H, c_ops)` for `qutip.mesolve`, with times in seconds. It needs the extra "qutip".

        Args:
            envelopes, named: For any drive by its name, a function of the time that multiplies its
                amplitude, or a number. A complex value also advances the tone's phase. A drive
                that is not named is always on, and 0 turns one off.
        """
        try:
            qutip: Any = importlib.import_module("qutip")
        except ImportError:
            raise missing_extra("to_qutip", "qutip", "qutip") from None
        parts = [qutip.Qobj(2 * math.pi * np.diag(self.energies))]
        for term, envelope in self._with({**(envelopes or {}), **named}):
            weights = _Remembered(partial(term.weights, envelope))
            for o, matrix in enumerate(term.matrices):
                parts.append([qutip.Qobj(2 * math.pi * matrix), weights.entry(o)])
        return qutip.QobjEvo(parts), [qutip.Qobj(each.matrix) for each in self.collapse]

    def _with(self, envelopes: Mapping[str, Envelope]) -> list[tuple[DriveTerm, Envelope]]:
        known = {folded(each.name): 1.0 + 0j for each in self.drives}
        for name, envelope in envelopes.items():
            if folded(str(name)) not in known:
                choices = name_list([each.name for each in self.drives]) or "none"
                remedy = f"The drives are {choices}."
                raise InputError("unknown-drive", f"there is no drive {name}.", remedy)
            if not (callable(envelope) or isinstance(envelope, Number)):
                cause = f"the envelope of {name} is {envelope!r}."
                raise InputError("bad-argument", cause, "Give a function of the time, or a number.")
        chosen = {**known, **{folded(name): _of_time(each) for name, each in envelopes.items()}}
        return [
            (each, chosen[folded(each.name)])
            for each in self.drives
            if chosen[folded(each.name)] != 0
        ]


def _of_time(envelope: Any) -> Envelope:
    """QuTiP's older form of a coefficient also takes a dictionary of arguments."""
    with suppress(TypeError, ValueError):
        needed = [
            p for p in inspect.signature(envelope).parameters.values() if p.default is p.empty
        ]
        if [each.name for each in needed[1:]] == ["args"]:
            return lambda t: complex(envelope(t, {}))
    return cast(Envelope, envelope)


class _Remembered:
    """QuTiP asks for each matrix's weight in turn, at one and the same time."""

    def __init__(self, weights: Callable[[float], Real]) -> None:
        self._weights, self._time, self._last = weights, math.nan, np.empty(0)

    def entry(self, o: int) -> Callable[[float], float]:
        return lambda t: self._at(t, o)

    def _at(self, t: float, o: int) -> float:
        if t != self._time:
            self._last, self._time = self._weights(t), t
        return float(self._last[o])
