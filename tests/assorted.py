"""Random circuits of every kind that cqz takes, and the same circuits under other names."""

import random
import re
from dataclasses import dataclass, replace
from pathlib import Path

import cqz
from tests.circuits import coupler_lattice

HANGER = (Path(__file__).parent / "reference" / "touchstone" / "hanger.s3p").as_posix()
NOISE = "noise: {Q_cap: 2e6, Q_ind: 5e8, x_qp: 1e-7, A_flux: 1e-6, A_ng: 1e-4, A_cc: 1e-7}\n"

#: Each hangs on the node <q>. <x> is a node, `Jx` an element, and [a,b] a number between the two.
#: The first element names the qubit.
QUBITS = {
    "transmon": "`Jq` <q> 0 EJ=[12,22]GHz C=[65,95]fF",
    "charge qubit": "`Jq` <q> 0 EJ=[4,8]GHz C=[25,45]fF ng=[0.1,0.4]",
    "SQUID": "`Jq` <q> 0 EJ=[9,12]GHz C=[65,95]fF; `Jb` <q> 0 EJ=[5,8]GHz flux=[0,0.4]",
    "floating": "`Jq` <q> <p> EJ=[6,14]GHz C=[10,30]fF ng=[0.1,0.4]; `Ca` <q> 0 [30,60]fF; "
    "`Cb` <p> 0 [30,60]fF",
    "fluxonium": "`Jq` <q> 0 EJ=[3,6]GHz C=[15,25]fF; `Lq` <q> 0 EL=[0.6,1.2]GHz flux=[0.2,0.5]",
    "two loops": "`Jq` <q> 0 EJ=[4,6]GHz C=18fF; `Jb` <q> 0 EJ=[1,3]GHz flux=[0.1,0.4]; "
    "`Lq` <q> 0 EL=[0.7,1.1]GHz flux=[0.2,0.5]",
    "open loop": "`Jq` <q> 0 EJ=[3,4]GHz C=18fF; `Jb` <q> 0 EJ=[1,2]GHz; "
    "`Lq` <q> 0 EL=[0.7,1.1]GHz flux=[0.2,0.45]",
    "phase slip": "`Pq` <q> 0 ES=[3,6]GHz L=[150,250]nH; `Lq` <q> 0 [200,400]nH flux=[0.2,0.45]",
    "flux qubit": "`Jq` <q> <p> EJ=[24,28]GHz C=6fF flux=[0.47,0.5]; `Ja` <q> 0 EJ=40GHz C=8fF; "
    "`Jb` <p> 0 EJ=[39,41]GHz C=8fF",
    "SNAIL": "`Jq` <q> 0 EJ=[40,58]GHz C=3fF flux=[0.1,0.4]; `Ja` <q> 0 EJ=200GHz C=10fF N=3; "
    "`Cq` <q> 0 [150,250]fF",
    "array": "`Jq` <q> 0 EJ=[3,5]GHz C=19fF flux=[0.3,0.5]; `Ja` <q> 0 EJ=[40,60]GHz C=40fF N=50",
    "arms": "`Jq` <q> 0 EJ=[9,11]GHz C=2fF; `Jb` <q> <p> EJ=[5,7]GHz C=2fF; "
    "`Lq` <p> 0 [10,30]pH flux=[0,0.3]; `Cq` <q> 0 [70,90]fF",
}
#: What a qubit may be joined to. The first element names its mode, if it has one.
SURROUNDINGS = {
    "resonator": "`Lr` <r> 0 [1,1.3]nH; `Cr` <r> 0 400fF; `Cg` <q> <r> [1,5]fF",
    "readout": "`Lr` <r> 0 [1,1.3]nH; `Cr` <r> 0 400fF; `Cg` <q> <r> [1,5]fF; "
    "`Ck` <r> <o> [3,30]fF; `Ro` <o> 0 50",
    "filter": "`Lr` <r> 0 1.2nH; `Cr` <r> 0 400fF; `Cg` <q> <r> [1,5]fF; `Cj` <r> <f> [1,3]fF; "
    "`Lf` <f> 0 [1.05,1.2]nH; `Cf` <f> 0 400fF; `Ck` <f> <o> [20,40]fF; `Ro` <o> 0 50",
    "hanger": "`Tr` <r> 0 Z0=50 TD=[33,37]ps; `Cg` <q> <r> [1,5]fF; `Ck` <r> <o> [3,10]fF; "
    "`Ri` <o> 0 50; `Ro` <o> 0 50",
    "transmon": "`Js` <s> 0 EJ=[12,22]GHz C=[65,95]fF; `Cs` <q> <s> [0.2,4]fF",
    "drive line": "`Rd` <d> 0 50; `Cd` <q> <d> [0.05,0.5]fF",
    "gyrator": "`Js` <s> 0 EJ=[12,22]GHz C=80fF; `Cs` <q> <g> [1,4]fF; `Ct` <s> <h> [1,4]fF; "
    "`Gs` <g> 0 <h> 0 [2000,9000]",
    "transformer": "`Lr` <r> 0 [1,1.3]nH; `Cr` <r> 0 400fF; `Cg` <q> <t> [1,4]fF; "
    "{name: `Nr`, type: transformer, left: (<t>, 0), right: (<r>, 0), turns: [0.6,1.5]}",
}
OTHERS = {
    "network data": "`Jq` <q> 0 EJ=[12,18]GHz; `Ri` <i> 0 50; `Ro` <o> 0 50; {name: `Nd`, type: "
    f"touchstone, file: '{HANGER}', ports: ((<q>, 0), (<i>, 0), (<o>, 0))}}",
    "no mode": "`Cq` <q> 0 [10,90]fF; `Cg` <q> <r> [1,5]fF",
    "equal": "`Jq` <q> 0 EJ=15GHz C=80fF; `Js` <s> 0 EJ=15GHz C=80fF; `Cs` <q> <s> [0.1,2]fF",
}
#: Lines and network data lie over the node 0.
NEEDS_GROUND = ("hanger", "network data")
#: These take seconds, and with more beside them minutes.
ALONE = ("flux qubit", "SNAIL", "array", "arms")


@dataclass(frozen=True)
class Assorted:
    kinds: tuple[str, ...]
    lines: tuple[str, ...]
    #: The elements that name its modes.
    modes: tuple[str, ...]
    ground: str = "0"
    #: Names and order are shuffled by this seed, unless it is None.
    disguise: int | None = None

    def name(self, word):
        if self.disguise is None:
            return word
        return f"{word[0]}{random.Random(f'{self.disguise} {word}').randrange(10**6)}"

    def text(self, noise=NOISE):
        lines = [re.sub(r"(?<= )0(?=[ )])", self.ground, line) for line in self.lines]
        lines = [re.sub(r"`(\w+)`", lambda m: self.name(m[1]), line) for line in lines]
        lines = [re.sub(r"<(\w+)>", lambda m: self.name(f"n{m[1]}"), line) for line in lines]
        if self.disguise is not None:
            random.Random(self.disguise).shuffle(lines)
        brackets = str.maketrans("()", "[]")
        return noise + "elements:\n" + "".join(f"  - {e.translate(brackets)}\n" for e in lines)

    def circuit(self, noise=NOISE):
        return cqz.loads(self.text(noise))

    def disguised(self, seed):
        return replace(self, disguise=seed)


def assorted(seed):
    """Consecutive seeds go through all the qubits, and all their surroundings."""
    rng, kinds = random.Random(seed), [*QUBITS, *OTHERS, "chip"]
    kind = kinds[seed % len(kinds)]
    if kind == "chip":
        rows = [e.split()[1:] for e in coupler_lattice(2, 2, seed).splitlines()[1:]]
        lines = [
            f"`{name}` <{a}> {b if b == '0' else f'<{b}>'} {' '.join(rest)}"
            for name, a, b, *rest in rows
        ]
        return Assorted((kind,), (*lines,), ("Jq0_0", "Jq0_1"))
    parts = {kind: (QUBITS | OTHERS)[kind]}
    if kind in QUBITS:
        choices = ["resonator", "drive line"] if kind in ALONE else list(SURROUNDINGS)
        beside = choices[(seed + seed // len(kinds)) % len(choices)]
        parts[f"with {beside}"] = SURROUNDINGS[beside]

    def number(match):
        return f"{rng.uniform(float(match[1]), float(match[2])):.5g}"

    texts = [re.sub(r"\[([\d.]+),([\d.]+)\]", number, each) for each in parts.values()]
    modes = [each[1:3] for each in texts if each[1] in "JPLT"]
    is_floating = rng.random() < 0.5 and not any(k.endswith(NEEDS_GROUND) for k in parts)
    lines = "; ".join(texts).split("; ")
    return Assorted((*parts,), (*lines,), (*modes,), "<plane>" if is_floating else "0")
