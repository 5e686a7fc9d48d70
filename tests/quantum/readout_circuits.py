"""Seeded random readout circuits, as netlist text that `complex_levels.Reference` can solve.

The parameters that come with each are the aims of its design, in Hz. Formulas of first order turn
them into elements, so the circuit meets them only roughly.
"""

import numpy as np
from scipy import constants

LOAD = 50.0
NARROWEST, WIDEST = 0.1e6, 60e6


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def capacitance(EC):
    return constants.e**2 / (2 * constants.h * EC)


def capacitor(name, first, second, C):
    return f"{name} {first} {second} {C * 1e15:.6f}fF"


def junction(name, node, EJ, C):
    return f"{name} {node} 0 EJ={EJ / 1e9:.6f}GHz C={C * 1e15:.6f}fF"


def tank(node, f, C, attached, stub=False):
    """A resonator at f whose capacitance is C with the capacitors that are attached to it."""
    if stub:  # A quarter-wave line resonates where cot(w TD) = w Z0 attached.
        w = 2 * np.pi * f
        Z0 = np.pi / (4 * w * (C - attached / 2))
        delay = np.arctan2(1, w * Z0 * attached) / w
        return [f"T{node} {node} 0 Z0={Z0:.4f} TD={delay * 1e12:.6f}ps"]
    L = 1 / ((2 * np.pi * f) ** 2 * C)
    return [capacitor(f"C{node}", node, 0, C - attached), f"L{node} {node} 0 {L * 1e9:.7f}nH"]


def loaded_tank(node, f, C, attached, linewidth, suffix="", stub=False):
    """The same on the load, through the Ck for which kappa = (w Ck)^2 R / C."""
    Ck = np.sqrt(2 * np.pi * linewidth * C / LOAD) / (2 * np.pi * f)
    shunting = Ck / (1 + (2 * np.pi * f * Ck * LOAD) ** 2)
    return [
        *tank(node, f, C, attached + shunting, stub),
        capacitor(f"Ck{suffix}", node, f"out{suffix}", Ck),
        f"Rout{suffix} out{suffix} 0 {LOAD:g}",
    ]


def coupler(g, first, second):
    """The capacitance that couples two oscillators, each given as (f, C), at the rate g."""
    return 2 * g * np.sqrt(first[1] * second[1] / (first[0] * second[0]))


def netlist(lines):
    return "elements:\n" + "".join(f"  - {line}\n" for line in lines)


def random_readout(seed, stubs=False):
    """A transmon, or for every fifth seed a fluxonium, whose resonator may have a filter.

    With `stubs`, the resonator and the filter are quarter-wave lines.
    """
    rng = np.random.default_rng([1, seed])
    Cr = rng.uniform(350e-15, 500e-15)
    if seed % 5 == 4:
        EJ, EC, EL = rng.uniform(3e9, 6e9), rng.uniform(0.8e9, 1.3e9), rng.uniform(0.5e9, 1.5e9)
        flux = 0.5 if rng.random() < 0.25 else round(rng.random(), 4)
        fr, g = rng.uniform(5e9, 8e9), log_uniform(rng, 20e6, 100e6)
        Cg, pull = coupler(g, (np.sqrt(8 * EJ * EC), capacitance(EC)), (fr, Cr)), 0.0
        L = (constants.hbar / (2 * constants.e)) ** 2 / (constants.h * EL)
        shunt = [f"Lq q 0 {L * 1e9:.5f}nH flux={flux}"]
        aims = {"qubit": "fluxonium", "EL": EL, "flux": flux}
    else:
        EC = rng.uniform(180e6, 300e6)
        EJ = EC * rng.uniform(40, 100)
        fq = np.sqrt(8 * EJ * EC) - EC
        below = rng.random() < 0.4 and fq > 4.5e9
        detuning = -rng.uniform(1.1e9, min(2.5e9, fq - 3e9)) if below else rng.uniform(0.8e9, 2.5e9)
        fr, g = fq + detuning, abs(detuning) * log_uniform(rng, 0.01, 0.1)
        Cg, pull = coupler(g, (fq, capacitance(EC)), (fr, Cr)), g**2 / detuning
        shunt, aims = [], {"qubit": "transmon", "detuning": detuning}
    lines = [junction("J1", "q", EJ, capacitance(EC) - Cg), *shunt, capacitor("Cg", "q", "r", Cg)]
    aims |= {"EJ": EJ, "EC": EC, "fr": fr, "g": g}
    if rng.random() < 0.35:
        linewidth = log_uniform(rng, NARROWEST, WIDEST)
        lines += loaded_tank("r", fr, Cr, Cg, linewidth, stub=stubs)
        return netlist(lines), aims | {"filter": "none", "linewidth": linewidth}
    linewidth, Cp = log_uniform(rng, 4e6, WIDEST), rng.uniform(350e-15, 500e-15)
    # Two matched modes merge at J = linewidth / 4, and this range lies on both sides of that.
    J = linewidth * log_uniform(rng, 0.1, 1.0)
    matched = rng.random() < 0.5
    farthest = J * np.sqrt(linewidth / NARROWEST)
    offset = rng.uniform(0, J / 2) if matched else log_uniform(rng, J, farthest)
    fp = fr + pull + rng.choice([-1, 1]) * offset
    Cj = coupler(J, (fr, Cr), (fp, Cp))
    lines += [*tank("r", fr, Cr, Cg + Cj, stubs), capacitor("Cj", "r", "p", Cj)]
    lines += loaded_tank("p", fp, Cp, Cj, linewidth, stub=stubs)
    kind = "matched" if matched else "detuned"
    return netlist(lines), aims | {"filter": kind, "linewidth": linewidth, "J": J, "fp": fp}


def random_pair(seed):
    """Two coupled transmons, with a lossy resonator each, or for odd seeds one lossy bus."""
    rng = np.random.default_rng([2, seed])
    shared = seed % 2 == 1
    # The detuning lies inside or outside the straddling regime, and clear of its edges.
    detuning = rng.uniform(60e6, 140e6) if rng.random() < 0.5 else rng.uniform(380e6, 900e6)
    fq = rng.uniform(4.6e9, 5.2e9) + rng.permutation([0, detuning])
    EC, J = rng.uniform(190e6, 260e6, 2), log_uniform(rng, 1e6, 12e6)
    EJ, Cq = (fq + EC) ** 2 / (8 * EC), capacitance(EC)
    spacing = 0.0 if shared else log_uniform(rng, 30e6, 400e6)
    fr = max(fq) + rng.uniform(1e9, 2e9) + np.array([0, spacing])
    Cr = rng.uniform(350e-15, 500e-15)
    g = (fr - fq) * [log_uniform(rng, 0.02, 0.08) for _ in fq]
    linewidths = [log_uniform(rng, NARROWEST, WIDEST) for _ in range(1 if shared else 2)]
    Cg, Cc = coupler(g, (fq, Cq), (fr, Cr)), coupler(J, (fq[0], Cq[0]), (fq[1], Cq[1]))
    lines = [capacitor("Cc", "q1", "q2", Cc)]
    for k, name in enumerate("12"):
        lines.append(junction(f"J{name}", f"q{name}", EJ[k], Cq[k] - Cg[k] - Cc))
        lines.append(capacitor(f"Cg{name}", f"q{name}", "r" if shared else f"r{name}", Cg[k]))
        if not shared:
            lines += loaded_tank(f"r{name}", fr[k], Cr, Cg[k], linewidths[k], name)
    if shared:
        lines += loaded_tank("r", fr[0], Cr, sum(Cg), linewidths[0])
    aims = {"EJ": EJ, "EC": EC, "fr": fr, "g": g, "J": J, "linewidth": linewidths, "bus": shared}
    return netlist(lines), {key: np.asarray(value).tolist() for key, value in aims.items()}
