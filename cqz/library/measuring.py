"""From what the laboratory measured to numbers."""

import os
from typing import Any

from cqz.fitting.traces.resonances import resonances_of
from cqz.fitting.traces.results import Resonances
from cqz.library.arguments import warned
from cqz.netlist.decoding import Text, read_bytes, source_name
from cqz.netlist.traces.reader import read_traces
from cqz.netlist.traces.trace import from_arrays


def resonances(
    trace: Any,
    geometry: str | None = None,
    *,
    entry: str | None = None,
    columns: str | None = None,
) -> Resonances:
    """The frequency and the Qs of each resonance in a measured trace, with their uncertainties.

    The cable's delay, the gain, the background and an asymmetric line shape are fitted too.

    Args:
        trace: The path of a Touchstone file or of a table; or a pair of arrays, with frequencies in
            hertz and complex S; or a scikit-rf `Network`.
        geometry: "notch", "reflection" or "transmission". By default, as the trace looks.
        entry: Of S, such as "S21". By default, the first that has a resonance.
        columns: Those of a table, in place of its headings, such as "GHz,dB,deg".

    Example:
        >>> import numpy as np
        >>> f = np.linspace(6.99e9, 7.01e9, 401)
        >>> S = 0.1 * np.exp(-2j * np.pi * f * 50e-9) * (1 - 0.8 / (1 + 2j * 8000 * (f / 7e9 - 1)))
        >>> (found,) = cqz.resonances((f, S), "notch").resonances
        >>> round(found.Q_internal), round(found.Q_coupling)
        (40000, 10000)
    """
    if isinstance(trace, str | os.PathLike):
        file = read_traces(Text(read_bytes(trace), source_name(trace)), columns)
    else:
        file = from_arrays(trace)
    return warned(resonances_of(file, geometry, entry))
