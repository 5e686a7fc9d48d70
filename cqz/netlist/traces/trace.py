"""A measured entry of S against frequency."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cqz.arrays import Complex, Real
from cqz.circuit.base import LARGEST_VALUE
from cqz.errors import InputError, Notice


@dataclass(frozen=True, eq=False)
class Trace:
    """`frequencies` ascend, and may repeat. `ports` are those of the wave out and the wave in."""

    frequencies: Real
    S: Complex
    ports: tuple[int, int] | None = None
    #: What was assumed in order to read it.
    notices: tuple[Notice, ...] = ()

    @property
    def entry(self) -> str | None:
        if self.ports is None:
            return None
        return f"S{self.ports[0]}{'_' * (max(self.ports) > 9)}{self.ports[1]}"

    @property
    def is_reflection(self) -> bool:
        return self.ports is not None and self.ports[0] == self.ports[1]


class TraceFile(NamedTuple):
    """Several `traces` of one entry are the ways in which its columns might be meant."""

    source: str
    traces: list[Trace]
    notices: tuple[Notice, ...] = ()


def sorted_trace(
    f: Real, S: Complex, ports: tuple[int, int] | None = None, notices: tuple[Notice, ...] = ()
) -> Trace:
    """A frequency that was measured twice keeps both points, but a copy of a row is no new one."""
    order = np.lexsort((S.imag, S.real, f))
    f, S = f[order], S[order]
    is_new = np.concatenate([[True], (np.diff(f) != 0) | (np.diff(S) != 0)])[: len(f)]
    return Trace(f[is_new], S[is_new], ports, notices)


def from_arrays(data: Any) -> TraceFile:
    """A pair of arrays (frequencies, S), or anything with `f` and `s`, as in scikit-rf."""
    try:
        pair = (data.f, data.s) if hasattr(data, "s") else data
        given_f, given_S = pair
        f, S = np.array(given_f, dtype=float), np.array(given_S)
        is_sound = np.iscomplexobj(S) and f.ndim == 1 and len(S) == len(f)
        is_sound &= S.ndim == 1 or (S.ndim == 3 and S.shape[1] == S.shape[2] > 0)
        is_sound &= bool(np.all(np.abs(S) < LARGEST_VALUE) & np.all((f >= 0) & (f < LARGEST_VALUE)))
    except (AttributeError, TypeError, ValueError):
        is_sound = False
    if not is_sound:
        cause = "the trace is neither a path, nor finite frequencies with a complex S for each."
        raise InputError("bad-argument", cause, "Give the name of a file, or (frequencies, S).")
    S = S.astype(complex)
    return TraceFile("<trace>", [sorted_trace(f, S)] if S.ndim == 1 else entries_of(f, S))


def entries_of(f: Real, S: Complex) -> list[Trace]:
    """Each entry of the matrices `S[k]`, by columns."""
    ports = range(S.shape[1])
    return [sorted_trace(f, S[:, i, j], (i + 1, j + 1)) for j in ports for i in ports]
