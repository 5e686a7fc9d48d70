"""Network data as an element: fitted once, as it is read, and then an admittance like any other."""

import math
import os
import warnings
from collections.abc import Sequence
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from cqz.circuit import Admittance, Pole, Port
from cqz.circuit.arguments import number_of
from cqz.circuit.base import LARGEST_VALUE, SMALLEST_VALUE
from cqz.circuit.declaration import Key
from cqz.circuit.dimensions import HERTZ, OHM
from cqz.errors import CqzError, CqzWarning, InputError, Location, Notice, name_list
from cqz.netlist.decoding import Text, read_bytes
from cqz.netlist.description import Block, Description, Entry
from cqz.netlist.native.yaml_shapes import Reading, as_text
from cqz.netlist.native.yaml_tree import Node
from cqz.netlist.touchstone.palace import is_palace, read_palace
from cqz.netlist.touchstone.reader import read_touchstone
from cqz.netlist.traces.table import pointing_to_resonances
from cqz.passive.data import NetworkData, from_waves
from cqz.passive.fit import FosterFit, excused_error, passive_fit

#: A batch of netlists often names one file. So many of the latest fits are kept.
_FITS_KEPT = 4
#: A band's edge takes in a point that lies this share beyond it, as units round differently.
_EDGE = 1e-12
#: A fit that misses its data by more than this, and than its noise excuses, gets a warning.
_ROUGH = 5e-4
_WHOLE = (0.0, math.inf)


@lru_cache(maxsize=_FITS_KEPT)
def _read(content: str, source: str, references: tuple[float, ...]) -> NetworkData:
    text = Text(content, source)
    with pointing_to_resonances(text):
        return (read_palace if is_palace(text) else read_touchstone)(text, references)


@lru_cache(maxsize=_FITS_KEPT)
def _fit(data: NetworkData, band: tuple[float, float]) -> FosterFit:
    return passive_fit(data.within(band[0] * (1 - _EDGE), band[1] * (1 + _EDGE)))


def _fit_of(
    text: Text, ports: int | None, band: tuple[float, float], references: tuple[float, ...] = ()
) -> FosterFit:
    try:
        data = _read(text.content, text.source, references)
        if ports in (None, data.ports):
            return _fit(data, band)
    except CqzError as error:
        error.location = error.location or Location(text.source)
        raise
    raise _wrong_ports(ports or 0, data)


def _wrong_ports(count: int, data: NetworkData) -> InputError:
    cause = f"it has {count} ports, but the data has {data.ports}."
    return InputError("bad-nodes", cause, "Give a pair of nodes for each, as in [[q, 0], [in, 0]].")


def _limits(band: Sequence[Any] | None) -> tuple[float, float]:
    if band is None:
        return _WHOLE
    if (
        len(band) == 2
        and all(isinstance(each, float | int) for each in band)
        and 0 <= band[0] < band[1]
    ):
        return float(band[0]), float(band[1])
    cause = "band must be two ascending frequencies. Data is fitted once, so no parameter sets it."
    raise InputError("bad-value", cause, "Write it like [4 GHz, 8 GHz].")


def _references(given: Any, ports: int) -> tuple[float, ...]:
    """One impedance, or one for each port, or none."""
    if given is None:
        return ()
    listed = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
    if len(listed) in (1, ports) and all(
        isinstance(each, Real) and SMALLEST_VALUE < float(each) < LARGEST_VALUE for each in listed
    ):
        return tuple(map(float, listed))
    cause = "reference must be one positive impedance, or one for each port, and no parameter."
    raise InputError("bad-value", cause, "Write it like 100, or [100, 50].")


def _keys(fit: FosterFit) -> dict[str, Any]:
    f = fit.data.frequencies
    band = ((float(f[0]), float(f[-1])),)
    return {"band": band, "fit_error": float(f"{fit.error:.2g}"), **fit.admittance()}


def _as_admittance(entry: Entry, fit: FosterFit) -> Entry:
    keys = _keys(fit)
    if "poles" in keys:
        keys["poles"] = tuple(tuple(pole.items()) for pole in keys["poles"])
    return entry._replace(type="admittance", values=tuple(keys.items()))


def _notices(name: str, fit: FosterFit) -> list[Notice]:
    notices = []
    if fit.data.is_assumed:
        text = (
            f"{name}: the file states no impedance of its ports, so 50 ohm is assumed. With any "
            "other, every value is wrong. State it in the touchstone element, as reference: 50."
        )
        notices.append(Notice("assumed-impedance", text))
    if fit.strays:
        where = name_list([f"{each:.9g} Hz" for each in fit.strays])
        text = (
            f"{name}: the data at {where} is off the curve of its neighbours, and is left out. If "
            "that is a narrow resonance, export more points around it."
        )
        notices.append(Notice("stray-points", text))
    if fit.error > max(_ROUGH, excused_error(fit.data)):
        text = f"{name}: the fit misses the data by up to {fit.error:.2g} in S."
        notices.append(Notice("rough-fit", f"{text} cqz convert --plot shows where."))
    return notices


def read_touchstone_element(entry: Entry, file: tuple[Node, int], reading: Reading) -> Entry:
    listed = {key: [cell for row in rows for cell in row] for key, rows in entry.values}
    band = _limits(listed.get("band"))
    references = _references(listed.get("reference"), len(entry.wiring))
    text = reading.files.read(as_text("file", file[0]), reading.text.at(file[1]))
    fit = _fit_of(text, len(entry.wiring), band, references)
    reading.warnings += (*text.notices, *_notices(entry.name, fit))
    reading.fits.append((entry.name, fit))
    return _as_admittance(entry, fit)


def read_bare_data(text: Text) -> Description:
    """A file of data alone, as a circuit with each port matched."""
    fit, at = _fit_of(text, None, _WHOLE), Location(text.source)
    loads = [
        Entry(f"R{k}", "resistor", (f"p{k}", "0"), (("R", R),), at)
        for k, R in enumerate(fit.data.references.tolist(), start=1)
    ]
    box = _as_admittance(Entry("network", "", tuple(e.wiring for e in loads), (), at), fit)
    notices = tuple(_notices(box.name, fit))
    return Description(Block((box, *loads), {}), warnings=notices, fits=((box.name, fit),))


class Touchstone(Admittance):
    """The passive fit to network data, within `band` if that is given in hertz.

    `data` is the path of a Touchstone file or of Palace's port-S.csv, or a scikit-rf `Network`, or
    anything else with its `f`, `s` and `z0`. `ports` has a pair of nodes for each of the data's.

    Args:
        name, ports: Its name, and a pair of node names for each port.
        data, band: As above. The ends of the band may be text, such as "4 GHz".
        reference: The ports' impedance, or one for each, for a file that states none.

    Example:
        >>> import numpy as np
        >>> from types import SimpleNamespace
        >>> f = np.linspace(4e9, 8e9, 41)
        >>> y = 50 * 2j * np.pi * f * 80e-15
        >>> pad = SimpleNamespace(f=f, s=((1 - y) / (1 + y)).reshape(-1, 1, 1), z0=50)
        >>> round(cqz.Touchstone("pad", [("q", "0")], pad).at_infinity[0][0] * 1e15)
        80
    """

    __slots__ = ("warnings",)

    def __init__(
        self,
        name: str,
        ports: Sequence[Port],
        data: Any,
        band: Sequence[float] | None = None,
        reference: float | Sequence[float] | None = None,
    ) -> None:
        limits = _limits(number_of(band, Key("band", HERTZ)))
        references = _references(number_of(reference, Key("reference", OHM)), len(ports))
        notices: tuple[Notice, ...] = ()
        if isinstance(data, str | os.PathLike):
            text = Text(read_bytes(data), os.fspath(data))
            fit, notices = _fit_of(text, len(ports), limits, references), text.notices
        elif references:
            cause = "a network has its own z0, so reference does not apply."
            raise InputError("bad-argument", cause, "Leave out reference.")
        elif (samples := _from_network(data)).ports == len(ports):
            fit = _fit(samples, limits)
        else:
            raise _wrong_ports(len(ports), samples)
        keys = _keys(fit)
        keys["poles"] = [Pole(**pole) for pole in keys.get("poles", ())]
        Admittance.__init__(self, name, ports, **keys)
        notices += (*_notices(name, fit),)
        # A circuit takes these over, so that its results carry them too.
        self._store("warnings", notices)
        for notice in notices:
            warnings.warn(CqzWarning(*notice), stacklevel=2)


def _from_network(network: Any) -> NetworkData:
    try:
        f, S = np.array(network.f, dtype=float), np.array(network.s, dtype=complex)
        z0 = np.broadcast_to(np.array(network.z0, dtype=complex), S.shape[:2])
        is_sound = S.shape == (len(f), *[len(z0[0])] * 2) and (np.diff(f) > 0).all() and f[0] >= 0
    except (AttributeError, IndexError, TypeError, ValueError):
        is_sound = False
    if not (is_sound and np.isfinite(S).all() and (z0.real > 0).all()):
        cause = "data is neither a path, nor a network with ascending f, finite s and positive z0."
        raise InputError("bad-argument", cause, "Give the name of a Touchstone file.")
    waves = getattr(network, "s_def", "traveling")
    if z0.imag.any() and waves not in ("traveling", "pseudo", "power"):
        cause = "the network has complex port impedances, and waves that cqz does not know."
        raise InputError("bad-argument", cause, "Call its renormalize(50) first.")
    return from_waves(f, S, z0, 0.0, waves)
