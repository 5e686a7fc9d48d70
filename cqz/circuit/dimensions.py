"""The kinds of quantity that an element's values can be."""

#: Powers of the units in `BASE_UNITS`.
Dimension = tuple[float, ...]
BASE_UNITS = ("s", "ohm", "A", "m", "K")


def dimension(s: int = 0, ohm: int = 0, A: int = 0, m: int = 0, K: int = 0) -> Dimension:
    return s, ohm, A, m, K


NUMBER = dimension()
FARAD = dimension(s=1, ohm=-1)
HENRY = dimension(s=1, ohm=1)
HERTZ = dimension(s=-1)
OHM = dimension(ohm=1)
AMPERE = dimension(A=1)
VOLT = dimension(ohm=1, A=1)
WATT = dimension(ohm=1, A=2)
SECOND = dimension(s=1)
METRE = dimension(m=1)
KELVIN = dimension(K=1)
METRE_PER_SECOND = dimension(s=-1, m=1)
FARAD_PER_METRE = dimension(s=1, ohm=-1, m=-1)
HENRY_PER_METRE = dimension(s=1, ohm=1, m=-1)
