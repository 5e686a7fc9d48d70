"""Random driven circuits of many families, each with the quantities to ask of it.

`random_driven(family, seed)` gives a `Sketch`: its `text` is the netlist, and its `expected()` has
the values by direct integration. Values are in GHz, fF and nH.
"""

import math
import random
import re

from scipy.constants import e, h

from tests.quantum.driven_sketch import EC_TIMES_C, EL_TIMES_L, LINE_IMPEDANCE, Sketch

FAMILIES = {}


class Draw(random.Random):
    """Numbers of a few digits, so that a netlist is easy to read and states them exactly."""

    def between(self, low, high):
        return short(self.uniform(low, high))

    def spread(self, low, high):
        return short(math.exp(self.uniform(math.log(low), math.log(high))))

    def sign(self):
        return self.choice([-1, 1])


def short(value):
    return float(f"{value:.5g}")


def family(function):
    FAMILIES[function.__name__] = function
    return function


def random_driven(name, seed):
    return FAMILIES[name](Draw(f"{name} {seed}"))


def with_faint_loss(text):
    """A line that moves no junction's level by 1 Hz, but makes cqz use its method for chips."""
    junction = re.search(r"- J\w+ (\w+)", text)
    if junction is None:
        return text
    line = f"  - Cfaint {junction[1]} faint 1e-10fF\n  - Rfaint faint 0 50\n"
    return text.replace("drives:", f"{line}drives:")


def _EJ(frequency, C):
    return short((frequency + EC_TIMES_C / C) ** 2 / (8 * EC_TIMES_C / C))


def _transmon(sketch, rng, name, node, frequency=None, **more):
    C = rng.between(70, 100)
    sketch.add(name, node, "0", EJ=_EJ(frequency or rng.between(4.4, 5.8), C), C=C, **more)
    return sketch


def _squid(sketch, rng, node, frequency, amplitude, flux=None):
    """Ja and Jb, with that f01 at their bias. They share the change of flux as 1 / C each."""
    C, Ca, Cb = rng.between(65, 90), rng.between(1, 5), rng.between(1, 5)
    ratio, flux = rng.between(0.3, 1), rng.between(0.12, 0.3) if flux is None else flux
    EJ = _EJ(frequency, C + Ca + Cb) / math.sqrt(
        1 + ratio**2 + 2 * ratio * math.cos(2 * math.pi * flux)
    )
    sketch.add("Ja", node, "0", EJ=short(EJ), C=Ca)
    sketch.add("Jb", node, "0", EJ=short(ratio * EJ), C=Cb, flux=flux)
    sketch.add("Cs", node, "0", C=C)
    sketch.modulate("Jb", "flux", amplitude, {"Ja": -Cb / (Ca + Cb), "Jb": Ca / (Ca + Cb)})
    return sketch


def _resonator(sketch, rng, name, node, frequency):
    C = rng.between(300, 500)
    sketch.add(f"C{name}", node, "0", C=C)
    sketch.add(f"L{name}", node, "0", L=short(1e6 / (2 * math.pi * frequency) ** 2 / C))


def _fluxonium(sketch, rng, carrier="L1", node="q"):
    flux = rng.choice([0.5, rng.between(0.4, 0.5), rng.between(0.05, 0.45)])
    on = {carrier: {"flux": flux}}
    sketch.add("J1", node, "0", EJ=rng.between(3, 5.5), C=rng.between(16, 24), **on.get("J1", {}))
    sketch.add("L1", node, "0", L=rng.between(130, 300), **on.get("L1", {}))
    return sketch


def _near(sketch, first, second, detuning):
    return short(sketch.transition(first, second) + detuning)


@family
def transmon(rng):
    """From a Rabi frequency of 1 MHz to half the anharmonicity."""
    sketch = _transmon(Sketch(q=14), rng, "J1", "q", ng=rng.between(0, 0.5))
    sketch.drive_charge("J1", rng.choice([rng.spread(0.001, 0.03), rng.between(0.04, 0.09)]))
    sketch.ask_gap("ground", "J1:1")
    sketch.ask_gap("J1:1", "J1:2")
    return sketch


@family
def charge_qubit(rng):
    sketch = Sketch(q=9)
    sketch.add("J1", "q", "0", EJ=rng.between(3, 9), C=rng.spread(3, 15), ng=rng.between(0.2, 0.5))
    sketch.drive_charge("J1", rng.spread(0.05, 1))
    sketch.ask_gap("ground", "J1:1")
    sketch.ask_stark("J1", short(rng.between(0.6, 0.85) * sketch.transition("ground", "J1:1")))
    return sketch


@family
def stark_far(rng):
    sketch = _transmon(Sketch(q=20), rng, "J1", "q", ng=rng.between(0, 0.5))
    sketch.drive_charge("J1", rng.spread(0.05, 0.6))
    sketch.ask_stark("J1", rng.choice([rng.between(0.5, 4), rng.between(6.5, 12)]))
    return sketch


@family
def stark_near(rng):
    """The drive is detuned from 0-1 or 1-2 by one to four times its amplitude."""
    sketch = _transmon(Sketch(q=14), rng, "J1", "q")
    amplitude, states = rng.spread(0.003, 0.025), rng.choice([("ground", "J1:1"), ("J1:1", "J1:2")])
    sketch.drive_charge("J1", amplitude)
    sketch.ask_stark("J1", _near(sketch, *states, rng.sign() * rng.between(1.2, 4) * amplitude))
    return sketch


@family
def stark_close(rng):
    """The drive is stronger than its detuning from 0-1, or from 0-2 by two quanta."""
    sketch, amplitude = _transmon(Sketch(q=14), rng, "J1", "q"), rng.spread(0.01, 0.08)
    sketch.drive_charge("J1", amplitude)
    quanta, detuning = rng.choice([1, 2]), rng.sign() * rng.between(0.1, 1) * amplitude
    sketch.ask_stark("J1", short(sketch.transition("ground", f"J1:{quanta}") / quanta + detuning))
    return sketch


@family
def stark_strong(rng):
    """A tone as strong as a readout's, which may cross narrow resonances as it rises."""
    sketch = _transmon(Sketch(q=26), rng, "J1", "q", ng=rng.between(0, 0.5))
    sketch.drive_charge("J1", rng.between(0.6, 1.6))
    sketch.ask_stark("J1", short(rng.between(1.3, 1.9) * sketch.transition("ground", "J1:1")))
    return sketch


@family
def drive_line(rng):
    frequency = rng.between(4.4, 5.8)
    sketch = _transmon(Sketch(q=14), rng, "J1", "q", frequency)
    linewidth = sketch.drive_port("q", rng.spread(0.03, 0.2), rng.spread(0.002, 0.03), frequency)
    # The line's own shift of the levels is their linewidth times EC / f and a logarithm.
    sketch.unmodelled_shift = linewidth
    sketch.unmodelled_share += linewidth / 1e9 / frequency
    sketch.ask_gap("ground", "J1:1")
    sketch.ask_gap("J1:1", "J1:2")
    sketch.ask_stark("J1", short(frequency + rng.between(0.3, 1)))
    return sketch


@family
def matched_line(rng):
    """A length of matched line before the capacitor delays the wave, and does no more."""
    sketch = drive_line(rng)
    line = f"Td drive far Z0=50 TD={rng.spread(10, 100)}ps"
    sketch.lines[-1:] = [line, "Rd far 0 50"]
    return sketch


@family
def floating(rng):
    """Two pads. The junction sees their capacitances to ground in series."""
    C, Ca, Cb = rng.between(45, 65), rng.between(30, 60), rng.between(30, 60)
    Cd, frequency = rng.spread(0.08, 0.3), rng.between(4.4, 5.8)
    sketch, EJ, share = Sketch(q=14), _EJ(frequency, 78), Cb / (Ca + Cd + Cb)
    # Of the charge that the wave puts on one pad, this share crosses the junction.
    sketch.add("J1", "q", "0", f"J1 q m EJ={EJ}GHz C={C}fF", EJ=EJ, C=C + (Ca + Cd) * share - Cd)
    sketch.lines += [f"Ca q 0 {Ca}fF", f"Cb m 0 {Cb}fF"]
    sketch.unmodelled_shift = sketch.drive_port("q", Cd, rng.spread(0.005, 0.04), frequency)
    sketch.unmodelled_share += sketch.unmodelled_shift / 1e9 / frequency
    sketch.moves["Cd", "ng"] *= share
    sketch.ask_gap("ground", "J1:1")
    return sketch


def _read_out(sketch, rng, frequency, detuning):
    _resonator(sketch, rng, "r", "r", frequency + detuning)
    sketch.add("Cg", "q", "r", C=rng.between(3, 6))


def _through_resonator(sketch, rng, pairs, frequency, detuning):
    """A narrow resonator, whose loss changes what passes by the square of linewidth / detuning."""
    linewidth = sketch.drive_port("r", rng.between(1, 2.5), pairs, frequency)
    sketch.unmodelled_share += (linewidth / 1e9 / detuning) ** 2
    # The qubit has less than a hundredth of that linewidth, and is shifted by less again.
    sketch.unmodelled_shift = linewidth / 1e3


@family
def through_resonator(rng):
    frequency, detuning = rng.between(4.5, 5.5), rng.between(1.2, 2.2)
    sketch = _transmon(Sketch(q=9, r=9), rng, "J1", "q", frequency)
    _read_out(sketch, rng, frequency, detuning)
    _through_resonator(sketch, rng, rng.spread(0.05, 0.5), frequency, detuning)
    sketch.ask_gap("ground", "J1:1")
    sketch.ask_gap("J1:1", "J1:2")
    return sketch


@family
def stark_by_photons(rng):
    """A tone beside the readout resonator, which holds up to about a photon."""
    frequency, detuning = rng.between(4.5, 5.5), rng.sign() * rng.between(0.05, 0.2)
    sketch = _transmon(Sketch(q=8, r=14), rng, "J1", "q", frequency)
    _read_out(sketch, rng, frequency, rng.between(1.3, 2))
    _through_resonator(sketch, rng, abs(detuning) * rng.between(0.4, 1.2), frequency + 2, detuning)
    sketch.ask_stark("J1", _near(sketch, "ground", "Lr:1", detuning))
    return sketch


@family
def through_filter(rng):
    frequency, detuning = rng.between(4.5, 5.5), rng.between(1.2, 1.8)
    sketch = _transmon(Sketch(q=7, r=6, p=8), rng, "J1", "q", frequency)
    _read_out(sketch, rng, frequency, detuning)
    _resonator(sketch, rng, "p", "p", frequency + detuning + rng.between(0.2, 0.5))
    sketch.add("Cj", "r", "p", C=rng.between(6, 12))
    linewidth = sketch.drive_port("p", rng.between(1, 2.5), rng.between(0.2, 0.6), frequency)
    sketch.unmodelled_share += (linewidth / 1e9 / detuning) ** 2
    sketch.unmodelled_shift = linewidth / 1e5
    sketch.ask_gap("ground", "J1:1")
    return sketch


def _looped_squid(sketch, rng, frequency):
    """A SQUID with an inductor Ls in its loop, whose flux is `swing` times the drive's cosine.

    The phase of s is counted from the inductor's moving minimum, or hundreds of its levels would
    be needed. That puts the flux on Jb, and adds a term in its rate of change.
    """
    C, ratio, flux = rng.between(70, 90), rng.between(0.4, 0.9), rng.between(0.15, 0.3)
    EJ = _EJ(frequency, C) / math.sqrt(1 + ratio**2 + 2 * ratio * math.cos(2 * math.pi * flux))
    sketch.add("Ja", "q", "0", EJ=short(EJ), C=rng.between(1.5, 3))
    sketch.add("Jb", "q", "s", EJ=short(ratio * EJ), C=rng.between(1.5, 3), flux=flux)
    sketch.add("Ls", "s", "0", L=rng.between(0.01, 0.03))
    sketch.add("Cs", "q", "0", C=C)


def _swing_loop(sketch, swing):
    sketch.moves["Jb", "flux"], sketch.frames["s"] = swing, 2 * math.pi * swing


def _flux_line(sketch, rng, swing, frequency, scale=1):
    """The current 2 V / (R + j w Lf) in Lf threads the loop.

    The line also screens Ls by up to k^2, which changes the fast mode's shift of some 20 MHz by
    half that share. So unless `scale` raises them, k is small, and Lf is so small that the current
    does not depend on w.
    """
    Ls, Lf, k = sketch.elements["Ls"][2]["L"], rng.between(0.002, 0.004), rng.between(0.002, 0.004)
    Lf, k = short(scale * Lf), short(scale * k)
    sketch.lines += [f"Lf f 0 {Lf}nH", f"Kf Ls Lf {k}", "Rd f 0 50"]
    impedance = abs(LINE_IMPEDANCE + 2j * math.pi * frequency * Lf)
    flux_per_volt = 2 * k * math.sqrt(Ls * Lf) * 1e-9 / impedance / (h / (2 * e))
    _swing_loop(sketch, flux_per_volt * sketch.incident_voltage(swing / flux_per_volt))
    sketch.unmodelled_shift = 20e6 * k**2
    sketch.unmodelled_share = k**2 + (impedance / LINE_IMPEDANCE - 1)


@family
def flux_line(rng):
    sketch, frequency = Sketch(q=12, s=5), rng.between(4.5, 5.5)
    _looped_squid(sketch, rng, frequency)
    _flux_line(sketch, rng, rng.spread(0.0005, 0.004), frequency)
    sketch.ask_gap("ground", "Ja:1")
    return sketch


@family
def real_flux_line(rng):
    """Its coupling and its inductance are those of a chip."""
    sketch = Sketch(q=12, s=5)
    _looped_squid(sketch, rng, rng.between(4.5, 5.5))
    _flux_line(sketch, rng, rng.spread(0.0005, 0.004), sketch.transition("ground", "Ja:1"), 15)
    sketch.ask_gap("ground", "Ja:1")
    return sketch


@family
def flux_line_stark(rng):
    sketch, frequency = Sketch(q=13, s=5), rng.between(0.3, 0.9)
    _looped_squid(sketch, rng, rng.between(4.5, 5.5))
    _flux_line(sketch, rng, rng.spread(0.01, 0.06), frequency)
    sketch.ask_stark("Ja", frequency)
    return sketch


@family
def flux_line_gate(rng):
    frequency, detuning = rng.between(4.8, 5.5), rng.between(0.45, 0.7)
    sketch = _transmon(Sketch(q=8, s=4, a=5), rng, "J1", "a", frequency - detuning)
    _looped_squid(sketch, rng, frequency)
    sketch.add("Cc", "a", "q", C=rng.between(0.15, 0.4))
    _flux_line(sketch, rng, rng.spread(0.01, 0.03), detuning)
    sketch.ask_gap("J1:1", "Ja:1")
    return sketch


@family
def squid_with_inductor(rng):
    sketch, amplitude = Sketch(q=13, s=5), rng.spread(0.001, 0.005)
    _looped_squid(sketch, rng, rng.between(4.5, 5.5))
    sketch.modulate("Jb", "flux", amplitude)
    _swing_loop(sketch, amplitude)
    sketch.ask_gap("ground", "Ja:1")
    sketch.ask_stark("Ja", rng.between(0.5, 2))
    return sketch


@family
def fluxonium_by_flux(rng):
    """The inductor carries the change, whichever element names it."""
    carrier = rng.choice(["J1", "L1"])
    sketch = _fluxonium(Sketch(q=26), rng, carrier)
    sketch.modulate(carrier, "flux", rng.spread(0.0005, 0.01), {"L1": 1 if carrier == "L1" else -1})
    sketch.ask_gap("ground", "J1:1")
    sketch.ask_gap("J1:1", "J1:2")
    sketch.ask_stark("J1", short(rng.between(0.55, 0.8) * sketch.transition("ground", "J1:1")))
    return sketch


@family
def fluxonium_by_charge(rng):
    sketch = _fluxonium(Sketch(q=26), rng, rng.choice(["J1", "L1"]))
    sketch.drive_charge("J1", rng.spread(0.02, 0.3))
    sketch.ask_gap("ground", "J1:1")
    sketch.ask_gap("ground", "J1:3")
    sketch.ask_stark("J1", _near(sketch, "J1:1", "J1:2", rng.sign() * rng.between(0.3, 0.6)))
    return sketch


@family
def fluxonium_by_line(rng):
    sketch = _fluxonium(Sketch(q=26), rng)
    linewidth = sketch.drive_port("q", rng.spread(0.02, 0.06), rng.spread(0.003, 0.03), 5.0)
    # The bound of `drive_line`, with a logarithm of ten, since here EC is as large as f.
    sketch.unmodelled_shift = 10 * linewidth
    sketch.unmodelled_share += 10 * linewidth / 1e9
    sketch.ask_gap("ground", "J1:1")
    sketch.ask_gap("J1:1", "J1:2")
    return sketch


@family
def fluxonium_with_resonator(rng):
    sketch = _fluxonium(Sketch(q=20, r=5), rng)
    _resonator(sketch, rng, "r", "r", rng.between(6.5, 7.5))
    sketch.add("Cg", "q", "r", C=rng.between(1, 2.5))
    sketch.modulate("L1", "flux", rng.spread(0.001, 0.01))
    sketch.ask_gap("ground", "J1:1")
    sketch.ask_gap("J1:1", "Lr:1")
    return sketch


@family
def squid(rng):
    """How the flux divides decides this Rabi frequency."""
    sketch = _squid(Sketch(q=14), rng, "q", rng.between(4.5, 6), rng.spread(0.0005, 0.005))
    sketch.ask_gap("ground", "Ja:1")
    sketch.ask_gap("ground", "Ja:2")
    return sketch


@family
def squid_stark(rng):
    flux = rng.choice([0.0, rng.between(0.05, 0.22)])
    sketch = _squid(Sketch(q=20), rng, "q", rng.between(5, 6), rng.between(0.04, 0.15), flux)
    sketch.ask_stark("Ja", rng.spread(0.1, 0.6))
    return sketch


def _gate(rng, detuning, amplitude, levels, flux=None):
    frequency = rng.between(4.4, 5)
    sketch = _transmon(Sketch(a=6, b=levels), rng, "J1", "a", frequency)
    _squid(sketch, rng, "b", frequency + detuning, amplitude, flux)
    sketch.add("Cc", "a", "b", C=rng.between(0.1, 0.4))
    return sketch


@family
def parametric_gate(rng):
    sketch = _gate(rng, rng.between(0.4, 0.8), rng.spread(0.005, 0.04), 8)
    sketch.ask_gap("J1:1", "Ja:1")
    sketch.ask_gap("J1:1 Ja:1", rng.choice(["J1:2", "Ja:2"]))
    return sketch


@family
def deep_modulation(rng):
    """The SQUID's frequency swings by more than the drive's."""
    detuning = rng.choice([rng.between(0.42, 0.55), rng.between(-0.25, -0.15)])
    sketch = _gate(rng, detuning, rng.between(0.09, 0.15), 11, rng.between(0.2, 0.27))
    sketch.ask_gap("J1:1", "Ja:1")
    return sketch


@family
def modulated_coupler(rng):
    frequency = rng.between(4.4, 4.9)
    sketch = _transmon(Sketch(a=6, b=6, c=8), rng, "J1", "a", frequency)
    _transmon(sketch, rng, "J2", "b", frequency + rng.between(0.4, 0.55))
    _squid(sketch, rng, "c", frequency + rng.between(1.7, 2.2), rng.spread(0.015, 0.05))
    sketch.add("C1c", "a", "c", C=rng.between(2, 3.5))
    sketch.add("C2c", "b", "c", C=rng.between(2, 3.5))
    sketch.add("C12", "a", "b", C=rng.between(0.05, 0.2))
    sketch.ask_gap(*rng.choice([("J1:1", "J2:1"), ("J1:1 J2:1", "J1:2")]))
    return sketch


def _pair(rng, **levels):
    """The control J1 is clear of the collisions at a detuning of 0, 1/2, 1 and 3/2 times EC."""
    frequency = rng.between(4.7, 5.3)
    detuning = rng.choice([rng.between(0.06, 0.085), rng.between(-0.2, -0.08)])
    sketch = _transmon(Sketch(a=8, b=6, **levels), rng, "J1", "a", frequency + detuning)
    return _transmon(sketch, rng, "J2", "b", frequency), frequency


@family
def cross_resonance(rng):
    sketch, frequency = _pair(rng)
    sketch.add("Cc", "a", "b", C=rng.between(0.05, 0.15))
    sketch.drive_charge("J1", rng.spread(0.003, 0.035))
    sketch.ask_zx("J1", "J2")
    sketch.ask_gap("ground", "J2:1")
    sketch.ask_stark("J2", short(frequency + rng.between(0.2, 0.4)))
    return sketch


@family
def cross_resonance_by_line(rng):
    sketch, frequency = _pair(rng)
    sketch.add("Cc", "a", "b", C=rng.between(0.05, 0.15))
    linewidth = sketch.drive_port("a", rng.spread(0.03, 0.1), rng.spread(0.003, 0.015), frequency)
    sketch.unmodelled_share += linewidth / 50e6
    sketch.ask_zx("J1", "J2")
    return sketch


@family
def bus(rng):
    sketch, frequency = _pair(rng, r=5)
    _resonator(sketch, rng, "r", "r", frequency + rng.between(1.3, 2))
    sketch.add("C1r", "a", "r", C=rng.between(3, 5))
    sketch.add("C2r", "b", "r", C=rng.between(3, 5))
    sketch.drive_charge("J1", rng.spread(0.005, 0.03))
    sketch.ask_zx("J1", "J2")
    sketch.ask_gap("ground", "J1:1")
    return sketch


@family
def two_readouts(rng):
    sketch, frequency = _pair(rng, r=5, s=5)
    sketch.add("Cc", "a", "b", C=rng.between(0.05, 0.15))
    for qubit, node, above in (("a", "r", 1.6), ("b", "s", 2.0)):
        _resonator(sketch, rng, node, node, frequency + above + rng.between(0, 0.2))
        sketch.add(f"Cg{node}", qubit, node, C=rng.between(3, 5))
    sketch.drive_charge("J1", rng.spread(0.005, 0.03))
    sketch.ask_zx("J1", "J2")
    sketch.ask_gap("ground", "J1:1")
    return sketch


@family
def spectator(rng):
    sketch, frequency = _pair(rng, c=8)
    _transmon(sketch, rng, "J3", "c", frequency + rng.between(0.5, 0.7))
    sketch.add("Cc", "a", "b", C=rng.between(0.05, 0.15))
    sketch.add("C3", rng.choice("ab"), "c", C=rng.between(0.1, 0.3))
    sketch.drive_charge("J1", rng.spread(0.005, 0.03))
    sketch.ask_zx("J1", "J2")
    sketch.ask_gap("J3:1", "J1:1 J3:1")
    return sketch


@family
def chain(rng):
    """Cross resonance in the middle of five qubits."""
    sketch, frequency = _pair(rng, c=4, f=4, g=4)
    # With fewer, the first refinement misses pairs of quanta in J2 and its neighbour.
    sketch.levels["b"] = 7
    sketch.add("Cc", "a", "b", C=rng.between(0.05, 0.15))
    for node, neighbour, above in (("c", "a", 0.55), ("f", "b", 0.75), ("g", "f", 1.2)):
        _transmon(sketch, rng, f"J{node}", node, frequency + above + rng.between(0, 0.1))
        sketch.add(f"C{neighbour}{node}", neighbour, node, C=rng.between(0.1, 0.3))
    sketch.drive_charge("J1", rng.spread(0.005, 0.03))
    sketch.ask_zx("J1", "J2")
    sketch.ask_gap("ground", "J1:1")
    return sketch


@family
def fluxonium_pair(rng):
    sketch, ends = Sketch(a=13, b=11), {"1": "a", "2": "b"}
    for (k, node), EJ in zip(
        ends.items(), (rng.between(4, 4.6), rng.between(2.8, 3.3)), strict=True
    ):
        sketch.add(f"J{k}", node, "0", EJ=EJ, C=rng.between(18, 20))
        sketch.add(f"L{k}", node, "0", L=rng.between(150, 180), flux=0.5)
    sketch.add("Cc", "a", "b", C=rng.between(0.1, 0.4))
    sketch.drive_charge("J1", rng.spread(0.05, 0.3))
    sketch.ask_zx("J1", "J2")
    sketch.ask_gap("J1:1 J2:1", "J1:2 J2:1")
    return sketch


@family
def sideband(rng):
    frequency = rng.between(4.8, 5.5)
    sketch = _transmon(Sketch(q=12, r=7), rng, "J1", "q", frequency)
    _read_out(sketch, rng, frequency, rng.between(1.2, 1.7))
    sketch.drive_charge("J1", rng.spread(0.05, 0.4))
    sketch.ask_gap("J1:2", "Lr:1")
    return sketch


@family
def modulated_EJ(rng):
    sketch = _transmon(Sketch(q=16), rng, "J1", "q")
    sketch.modulate("J1", "EJ", rng.spread(0.02, 0.3))
    sketch.ask_gap("ground", "J1:2")
    sketch.ask_stark("J1", rng.between(0.3, 3))
    return sketch


@family
def shared_parameter(rng):
    """One parameter moves a junction's EJ and its second harmonic together."""
    sketch, EJ, C, ratio = Sketch(q=16), rng.between(13, 20), rng.between(70, 90), -0.03
    line = f"J1 q 0 EJ={{E}} EJ2={{{ratio}*E}} C={C}fF"
    sketch.add("J1", "q", "0", line, EJ=EJ, EJ2=ratio * EJ, C=C)
    sketch.parameters["E"], amplitude = f"{EJ} GHz", rng.spread(0.05, 0.5)
    sketch.drive |= {"parameter": "E", "amplitude": f"{amplitude} GHz"}
    sketch.moves |= {("J1", "EJ"): amplitude, ("J1", "EJ2"): ratio * amplitude}
    sketch.ask_gap("ground", "J1:2")
    sketch.ask_stark("J1", rng.between(0.3, 3))
    return sketch


@family
def modulated_ng(rng):
    sketch = Sketch(q=12)
    sketch.add("J1", "q", "0", EJ=rng.between(5, 14), C=rng.spread(5, 70), ng=rng.between(0.1, 0.5))
    sketch.modulate("J1", "ng", rng.spread(0.003, 0.03))
    sketch.ask_gap("ground", "J1:1")
    sketch.ask_stark("J1", rng.between(0.5, 2))
    return sketch


@family
def modulated_capacitor(rng):
    sketch = _transmon(Sketch(q=16), rng, "J1", "q")
    sketch.add("Cs", "q", "0", C=rng.between(5, 15))
    sketch.modulate("Cs", "C", rng.spread(0.3, 2.5))
    sketch.ask_gap("ground", "J1:2")
    sketch.ask_stark("J1", rng.between(0.3, 3))
    return sketch


@family
def modulated_coupling(rng):
    frequency = rng.between(4.4, 5)
    sketch = _transmon(Sketch(a=7, b=7), rng, "J1", "a", frequency)
    _transmon(sketch, rng, "J2", "b", frequency + rng.between(0.5, 1))
    sketch.add("Cc", "a", "b", C=rng.between(0.4, 0.8))
    sketch.modulate("Cc", "C", rng.between(0.05, 0.35))
    sketch.ask_gap("J1:1", "J2:1")
    sketch.ask_gap("ground", "J1:1 J2:1")
    return sketch


@family
def modulated_inductor(rng):
    sketch = _fluxonium(Sketch(q=26), rng)
    sketch.modulate("L1", "L", rng.spread(1, 8))
    sketch.ask_gap("ground", "J1:2")
    sketch.ask_stark("J1", short(rng.between(0.55, 0.8) * sketch.transition("ground", "J1:1")))
    return sketch


@family
def modulated_resonator(rng):
    frequency = rng.between(4.5, 5.5)
    sketch = _transmon(Sketch(q=7, r=8), rng, "J1", "q", frequency)
    _read_out(sketch, rng, frequency, rng.between(0.8, 1.5))
    sketch.modulate("Lr", "L", rng.spread(0.01, 0.08))
    sketch.ask_gap("J1:1", "Lr:1")
    return sketch


@family
def flux_qubit(rng):
    """Three junctions, which share the flux as 1 / C each. Its states are its levels in order."""
    sketch, EJ, C, small = Sketch(a=20, b=20), rng.between(30, 50), rng.between(8, 14), {}
    small["EJ"], small["C"] = short(EJ * rng.between(0.45, 0.7)), short(C * rng.between(0.5, 0.7))
    sketch.add("J1", "a", "0", EJ=EJ, C=C)
    sketch.add("J2", "b", "0", EJ=short(1.04 * EJ), C=short(1.1 * C))
    sketch.add("J3", "a", "b", **small, flux=rng.choice([0.5, rng.between(0.485, 0.5)]))
    sketch.add("Cs", "a", "b", C=rng.spread(1, 25))
    inverse = {"J1": -1 / C, "J2": 1 / short(1.1 * C), "J3": 1 / small["C"]}
    total = sum(map(abs, inverse.values()))
    shares = {name: each / total for name, each in inverse.items()}
    sketch.modulate("J3", "flux", rng.spread(0.0002, 0.002), shares)
    sketch.kept = 50
    sketch.ask_gap("ground", "J3:1")
    sketch.ask_stark("J3", short(rng.between(0.55, 0.8) * sketch.transition("ground", "J3:1")))
    return sketch


@family
def gyrator(rng):
    """A transmon and a resonator, with a capacitor beside their gyrator to break reciprocity."""
    frequency, R = rng.between(4.5, 5.5), rng.between(10e3, 30e3)
    sketch = _transmon(Sketch(q=10, r=8), rng, "J1", "q", frequency)
    _read_out(sketch, rng, frequency, rng.between(1.3, 2))
    sketch.lines.append(f"G1 q 0 r 0 {R}")
    sketch.gyration["q"] = ("r", h / (2 * math.pi) / (2 * e) ** 2 / R)
    sketch.drive_charge("J1", rng.spread(0.01, 0.06))
    sketch.ask_gap("ground", "J1:1")
    sketch.ask_gap("J1:2", "Lr:1")
    return sketch


@family
def phase_slip(rng):
    """The dual of a charge qubit: 2 pi^2 EL is its 4 EC, ES its EJ, and the flux its ng."""
    sketch, ES, flux = Sketch(q=9), rng.between(2, 6), rng.between(0.3, 0.5)
    own, other, amplitude = rng.between(100, 300), rng.between(100, 300), rng.spread(0.001, 0.02)
    EC = math.pi**2 * EL_TIMES_L / (own + other) / 2
    sketch.add("P1", "q", "0", f"P1 q 0 ES={ES}GHz L={own}nH", EJ=ES, C=EC_TIMES_C / EC, ng=flux)
    sketch.lines.append(f"L1 q 0 {other}nH flux={flux}")
    sketch.drive |= {"parameter": "L1.flux", "amplitude": amplitude}
    sketch.moves["P1", "ng"] = amplitude
    sketch.ask_gap("ground", "P1:1")
    sketch.ask_stark("P1", short(rng.between(0.55, 0.8) * sketch.transition("ground", "P1:1")))
    return sketch
