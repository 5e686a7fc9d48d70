"""What `cqz resonances` finds in a trace."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from cqz.arrays import Complex, Real
from cqz.errors import Notice
from cqz.shown import Shown

if TYPE_CHECKING:
    from cqz.fitting.traces.window import WindowFit

#: The values of a resonance that have an uncertainty, as JSON names them.
VALUES = ("frequency_hz", "linewidth_hz", "Q_loaded", "Q_internal", "Q_coupling")


@dataclass(frozen=True)
class MeasuredResonance:
    """What the trace cannot tell is None. `uncertainties` has a standard deviation by each name."""

    frequency_hz: float
    #: The full width at half the power, kappa / 2 pi.
    linewidth_hz: float
    Q_loaded: float
    Q_internal: float | None
    #: Its inverse is the real part of the complex 1 / Qc.
    Q_coupling: float | None
    uncertainties: dict[str, float | None]
    #: Two deviations below `Q_internal`. It is known even where the internal loss does not show.
    Q_internal_at_least: float | None
    #: The phase of the complex 1 / Qc, for signals exp(+i omega t).
    asymmetry_rad: float | None
    #: The circle's radius over the residuals' standard deviation in each quadrature.
    signal_to_noise: float
    window: "WindowFit" = field(repr=False, compare=False)


@dataclass(frozen=True, eq=False, repr=False)
class Resonances(Shown):
    """The resonances of a measured trace, in ascending order, as `cqz.resonances` returns them.

    Attributes:
        resonances: Each has `frequency_hz`, `linewidth_hz`, `Q_loaded`, `Q_internal` and
            `Q_coupling`, and `uncertainties` with a standard deviation by each of those names. What
            the trace cannot tell is None.
        geometry: "notch", "reflection" or "transmission". None if none was given or needed.
        entry: The entry of S that was fitted, such as "S21", or None if the file names none.
        frequencies, S: The trace, sorted, in hertz and as complex amplitudes.
        name, source, warnings: As for any result.

    Example:
        >>> import numpy as np
        >>> f = np.linspace(4.99e9, 5.01e9, 201)
        >>> peak = cqz.resonances((f, 0.01 / (1 + 2j * 4000 * (f / 5e9 - 1))))
        >>> peak.geometry, round(peak.resonances[0].Q_loaded), peak.resonances[0].Q_internal
        ('transmission', 4000, None)
    """

    name: str
    source: str
    geometry: str | None
    entry: str | None
    resonances: tuple[MeasuredResonance, ...]
    frequencies: Real
    S: Complex
    warnings: tuple[Notice, ...]
