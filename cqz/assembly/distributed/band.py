"""The frequencies at which a circuit with lines or fitted data is known."""

import math

from cqz.assembly.network import Band
from cqz.circuit import BlackBox, Circuit, lines_in
from cqz.defaults import DEFAULT_MAX_FREQUENCY

#: A mode counts if its echo is this many times the error of a fit.
ECHO_MARGIN = 30


def band_of(circuit: Circuit) -> Band | None:
    fitted = [each for each in circuit.elements if isinstance(each, BlackBox) and each.band]
    if fitted:
        low, high = max(e.limits[0] for e in fitted), min(e.limits[1] for e in fitted)
        if low >= high:
            remedy = "Export the data of all elements over one band."
            raise fitted[-1].error("bad-value", "its band misses that of other data.", remedy)
        widest = min(map(_widest_mode, fitted))
        error = max(each.fit_error or 0.0 for each in fitted)
        of_loss = max((each.fit_error or 0.0) * _is_lossy(each) for each in fitted)
        top = min(high, circuit.max_frequency or math.inf)
        return Band(low, top, (low, high), widest, error, of_loss)
    if any(lines_in(circuit.elements)):
        return Band(0.0, circuit.max_frequency or DEFAULT_MAX_FREQUENCY)
    return None


def is_fitted(circuit: Circuit) -> bool:
    """Whether it holds a network that was fitted to data."""
    return bool((band := band_of(circuit)) and band.data)


def _is_lossy(box: BlackBox) -> bool:
    has_resistors = any(row[k] for k, row in enumerate(box.constant or ()))
    return bool(has_resistors or box.pole_loss or box.at_zero_loss or box.at_infinity_loss)


def _widest_mode(box: BlackBox) -> float:
    """A fit's error is an echo that fades as exp(-kappa T / 2) in the box's delay T, and so mimics
    a broad mode. Each pole in the band stands for a delay of half the band's inverse.
    """
    low, high = box.limits
    delay = sum(low < pole.frequency < high for pole in box.poles) / (2 * (high - low))
    if not (delay and box.fit_error):
        return math.inf
    return max(-math.log(ECHO_MARGIN * box.fit_error), 1.0) / (math.pi * delay)
