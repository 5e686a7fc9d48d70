"""Which of a long array's modes are solved for, and which are left to perturbation theory.

The rest of the circuit drives only a few combinations of the modes: the bright ones. Those are
solved with it, and so are the listed ones: the lowest modes, if they stand apart among the levels.
The others are dark. The band is the range of the frequencies that are not listed.
"""

from typing import NamedTuple

import numpy as np

from cqz.arrays import Real

#: A mode stands apart if the next is this factor higher, and is among the levels if it is below
#: this multiple of the highest.
APART, AMONG_THE_LEVELS = 1.08, 1.15
#: Drives are tried at these multiples of the highest frequency that the levels hold below the band.
#: The imaginary ones stand for the ground state's fluctuations.
TRIED = np.array([2j, 1j, 0, 0.6, 0.85, 1])
#: That frequency is at most this share of the band's lowest one.
BELOW_THE_BAND = 0.9
#: Perturbation theory recovers all but about this share of what the dark modes do.
UNRECOVERED = 0.1
#: A combination with less than this amplitude outside the others is among them.
SPANNED = 1e-8


class Split(NamedTuple):
    """The columns of `rotation` are the listed modes, the bright ones and then the dark ones."""

    rotation: Real
    listed: int
    bright: int


def split_modes(
    f: Real, drives: Real, needed: Real, window: float, tolerance: float, room: int
) -> Split | None:
    """Split the modes x of H = (x^2 + f^2 p^2) / 2 + p . drives q + q^2 / 2, with ascending f.

    A momentum q of the other sites drives the response drives / (f^2 - w^2) at the frequency w. The
    response that the bright modes miss most joins them, until the levels, which lie up to `window`
    above the ground state, would change by less than `tolerance`. Each column of `needed` is a
    combination of the x that a soft cosine depends on. None if those take more than `room` modes.
    """
    listed = 0
    while listed < min(room - 1, len(f) - 1) and f[listed] < AMONG_THE_LEVELS * window:
        if f[listed + 1] < APART * f[listed]:
            break
        listed += 1
    squares, drives = f[listed:] ** 2, drives[listed:]
    bright = np.empty((len(squares), 0))
    for column in needed[listed:].T:
        bright = _with(bright, column)
    if listed + bright.shape[1] > room:
        return None
    tried = ((TRIED * min(window, BELOW_THE_BAND * f[listed])) ** 2).real
    while listed + bright.shape[1] < min(room, len(f) - 1) and drives.size:
        missing, response = max(
            (_missing(squares - at, drives, bright) for at in tried), key=lambda pair: pair[0]
        )
        if UNRECOVERED * missing * window < tolerance:
            break
        bright = _with(bright, response)
    count = bright.shape[1]
    rotation = np.eye(len(f))
    axes = np.linalg.qr(bright, mode="complete")[0]
    parts = (axes[:, :count], axes[:, count:])
    rotation[listed:, listed:] = np.hstack(
        [part @ np.linalg.eigh((part.T * squares) @ part)[1] for part in parts]
    )
    return Split(rotation, listed, count)


def _missing(detunings: Real, drives: Real, bright: Real) -> tuple[float, Real]:
    """The largest share of a drive's kinetic energy that `bright` misses, and the true response."""
    responses = drives / detunings[:, None]
    within = np.linalg.solve((bright.T * detunings) @ bright, bright.T @ drives)
    missing = (drives * (responses - bright @ within)).sum(axis=0)
    return float(missing.max()), responses[:, missing.argmax()]


def _with(basis: Real, column: Real) -> Real:
    rest = column
    for _ in range(2):
        rest = rest - basis @ (basis.T @ rest)
    size = np.linalg.norm(rest)
    if size <= SPANNED * np.linalg.norm(column):
        return basis
    return np.column_stack([basis, rest / size])
