"""The section of `run` on chips with flux lines, filters and feedlines, as whole processes."""

import json

from tests.benchmarks.timing import CQZ, process, row
from tests.reference.chips.make_chip import chip

TARGETS = [
    *("f01(Ja0)=4.6GHz", "anharmonicity(Ja0)=-220MHz", "f01(Tr0)=6.82GHz", "chi(Ja0,Tr0)=-1MHz"),
    *("f01(Ja1)=4.9GHz", "anharmonicity(Ja1)=-225MHz", "f01(Tr1)=6.94GHz", "chi(Ja1,Tr1)=-1.2MHz"),
]
VARIED = "Ja0.EJ,Cq0,Tr0.TD,Cg0,Ja1.EJ,Cq1,Tr1.TD,Cg1"


def real_chips(folder):
    for count in (2, 17, 49, 100, 200):
        (path := folder / f"real{count}.yaml").write_text(chip(count))
        command = [CQZ, "quantities", path, "--format=json"]
        seconds, memory, output = process(command, 3 if count < 20 else 1)
        values = (record := json.loads(output))["values"]
        assert record["converged"]
        withheld = sum(each["value"] is None for each in values)
        row(
            f"{count} qubits, data sheet",
            f"{seconds:.1f} s, {memory:.2f} GB; {len(values)} values, {withheld} withheld",
        )
    path = folder / "real100.yaml"
    states = ["6.7GHz:7.5GHz:201", "--state=ground", "--state=Ja50:1", "--ports=Rin8,Rout8"]
    for command, *options in (["coherence"], ["response", *states]):
        seconds, memory, _ = process([CQZ, command, path, *options, "--format=json"])
        row(f"100 qubits, {command}", f"{seconds:.1f} s, {memory:.2f} GB")
    fit = [CQZ, "fit", folder / "real2.yaml", "--vary", VARIED, *(f"--target={e}" for e in TARGETS)]
    alone, shared = (process([*fit, f"-j{jobs}"], 2)[0] for jobs in (1, 2))
    row("2 qubits, eight targets", f"{alone:.1f} s, and {shared:.1f} s with -j 2")
