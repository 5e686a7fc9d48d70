"""A response with points added on each resonance, which an even grid would step over."""

from typing import NamedTuple

import numpy as np

from cqz.circuit import Circuit
from cqz.errors import RefusalError
from cqz.modes.analysis import analyze
from cqz.modes.damped.response import Response, response

#: The modes nearest the middle of the range are looked at, up to this many.
MOST_RESONANCES = 200
#: In linewidths from the centre: even steps round the circle that a resonance draws, and its tails.
OFFSETS = np.unique([*np.tan(np.linspace(-1.5, 1.5, 61)) / 2, *np.linspace(-5, 5, 41)])
TAILS = np.geomspace(8, 1e4, 40)
#: The range itself gets this many points at least.
SMOOTH = 401
#: A linewidth below this share of the frequency is only a few steps of a double.
NARROWEST = 1e-14
#: A resonance shows if it moves an entry of S by this share of that entry's size.
VISIBLE = 1e-2


class Resonance(NamedTuple):
    label: str
    frequency: float
    linewidth: float
    around: Response


def resolved(circuit: Circuit, coarse: Response) -> tuple[Response, list[Resonance]]:
    """The response over the same range, and the resonances that show in it."""
    low, high = coarse.frequencies.min(), coarse.frequencies.max()
    try:
        modes = analyze(circuit, modes=MOST_RESONANCES, near=float(low + high) / 2)
        found = zip(
            modes.labels, modes.frequencies.tolist(), modes.linewidths.tolist(), strict=True
        )
    except RefusalError:
        found = zip((), (), (), strict=True)
    resonances, points = [], [coarse.frequencies, np.linspace(low, high, SMOOTH)]
    for label, f, width in found:
        if low <= f <= high and width > NARROWEST * f:
            near = f + width * OFFSETS
            around = response(circuit, near[near > 0], coarse.ports)
            if (np.abs(around.S - around.S[0]) > VISIBLE * np.abs(around.S).max(axis=0)).any():
                resonances.append(Resonance(label, f, width, around))
                near = np.concatenate([near, f + width * TAILS, f - width * TAILS])
                points.append(near[(near > low) & (near < high)])
    return response(circuit, np.unique(np.concatenate(points)), coarse.ports), resonances
