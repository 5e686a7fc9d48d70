"""A description of all that a user's program can rely on, as plain data.

    python -m tests.released.interface > tests/released/interface.json

Run that at a release, and only then: the file is the record of what was promised.
"""

import ast
import contextlib
import csv
import inspect
import json
import re
import tempfile
from pathlib import Path

import click
from click.testing import CliRunner

import cqz
from cqz.cli import main

CHIP = """
params: {EJ: 15 GHz}
elements: ["J1 q 0 EJ={EJ} C=75fF", Cg q r 5fF, Cr r 0 400fF, Lr r 0 1.2nH, Cx r x 1fF]
expect: {frequencies: [1 GHz]}
"""
LOSSY = """
noise: {Q_cap: 3e6, A_cc: 1e-7}
elements: [J1 q 0 EJ=15GHz C=75fF, Cg q r 5fF, Cr r 0 400fF, Lr r 0 1.2nH, Ck r o 2fF, Ro o 0 50]
"""
FILES = {
    "chip.yaml": CHIP,
    "lossy.yaml": LOSSY,
    "equal.yaml": "elements: [J1 a 0 EJ=15GHz C=80fF, J2 b 0 EJ=15GHz C=80fF, Cc a b 0.2fF]",
    "bad.yaml": "elements: [C1 a, L1 b]",
    "h.txt": "1 0\n0 0\n",
    "peaks.csv": "EJ (GHz),f01 (GHz)\n12,4.5635\n14,4.9508\n15,5.1337\n16,5.3105\n",
}
RUNS = [
    "analyze chip.yaml",
    "analyze bad.yaml",
    "spectrum chip.yaml",
    "spectrum chip.yaml --matrix-elements J1",
    "hamiltonian chip.yaml",
    "hamiltonian chip.yaml --route two-tier",
    "matrices chip.yaml",
    "williamson h.txt --invariants",
    "check chip.yaml",
    "sweep chip.yaml EJ=10GHz,12GHz",
    "sweep chip.yaml EJ=10GHz,12GHz --spectrum",
    "sweep chip.yaml EJ~1% --samples 2",
    "sweep chip.yaml EJ~1% --samples 2 --summary",
    "analyze chip.yaml --strict",
    "analyze lossy.yaml",
    "spectrum lossy.yaml",
    "quantities chip.yaml",
    "quantities equal.yaml",
    "quantities equal.yaml -q f01(J1) -q g(J1,J2)",
    "quantities lossy.yaml -q T1(J1) -q linewidth(Lr)",
    "coherence lossy.yaml",
    "response lossy.yaml 7GHz:8GHz:3",
    "sweep chip.yaml EJ=10GHz,12GHz -q f01(J1)",
    "fit chip.yaml --vary EJ --target f01(J1)=5GHz",
    "fit chip.yaml --vary J1.C --data peaks.csv",
    "sensitivity chip.yaml -q f01(J1)",
]
#: The calls whose first argument is the code of an error or a warning.
CODED = {"InputError", "RefusalError", "Notice", "error", "_warn"}


def signatures():
    """The arguments of each public function and class, and of each public method."""
    found = {name: getattr(cqz, name) for name in cqz.__all__}
    for name, owner in list(found.items()):
        methods = inspect.getmembers(owner, inspect.isfunction) if inspect.isclass(owner) else []
        found |= {f"{name}.{key}": method for key, method in methods if not key.startswith("_")}
    return {
        name: [
            f"{each.kind.description} {each.replace(annotation=each.empty)}"
            for each in inspect.signature(target).parameters.values()
        ]
        for name, target in found.items()
    }


def _attribute_paths(value, path):
    yield path
    if type(value).__module__.startswith("cqz."):
        names = getattr(value, "_fields", None) or dir(value)
        for place, name in enumerate(names):
            member = None if name.startswith("_") else getattr(value, name)
            if not name.startswith("_") and not callable(member):
                # A named tuple can be unpacked, so the place of each field is promised too.
                step = f"[{place} of {len(names)}]" if isinstance(value, tuple) else ""
                yield from _attribute_paths(member, f"{path}{step}.{name}")
    elif isinstance(value, tuple) and value:
        yield from _attribute_paths(value[0], f"{path}[]")


def attributes():
    """What can be read from each kind of result."""
    circuit, lossy = cqz.loads(CHIP), cqz.loads(LOSSY)
    peaks = {"EJ": [12e9, 14e9, 15e9], "f01": [4.5635e9, 4.9508e9, 5.1337e9]}
    results = {
        "circuit": circuit,
        "analyze": cqz.analyze(circuit),
        "spectrum": cqz.spectrum(circuit, matrix_elements=["J1"]),
        "williamson": cqz.williamson([[1, 0], [0, 1]]),
        "hamiltonian": cqz.hamiltonian(circuit),
        "two-tier": cqz.hamiltonian(circuit, "two-tier"),
        "quantities": cqz.quantities(circuit),
        "coherence": cqz.coherence(lossy),
        "response": cqz.response(lossy, [7e9, 8e9]),
        "sweep": cqz.sweep(circuit, {"EJ": [10e9, 12e9]}, levels=2),
        "fit": cqz.fit(circuit, ["EJ"], {"f01(J1)": 5e9}),
        "fit-to-data": cqz.fit(circuit, ["J1.C"], data=peaks),
        "sensitivity": cqz.sensitivity(circuit, ["f01(J1)"]),
    }
    try:
        cqz.loads(FILES["bad.yaml"])
    except cqz.InputError as error:
        results["error"] = error
    return sorted({path for name, each in results.items() for path in _attribute_paths(each, name)})


def _spellings(parameter):
    if isinstance(parameter, click.Argument):
        return []
    if parameter.is_flag:
        return parameter.opts
    values = getattr(parameter.type, "choices", ["VALUE"])
    repeats = "..." if parameter.multiple else ""
    return [f"{option} {value}{repeats}" for option in parameter.opts for value in values]


def commands():
    return {
        name: {
            "arguments": [
                [each.name, each.nargs, each.required]
                for each in command.params
                if isinstance(each, click.Argument)
            ],
            "options": sorted(text for each in command.params for text in _spellings(each)),
        }
        for name, command in main.commands.items()
    }


def _key_paths(value, path):
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _key_paths(item, f"{path}.{key}")
    elif isinstance(value, list) and value:
        for item in value:
            yield from _key_paths(item, f"{path}[]")
    else:
        yield f"{path}: {type(value).__name__}"


def output_of(run):
    """The exit code, the JSON's keys with the types of their values, and the CSV's columns."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, text in FILES.items():
            Path(name).write_text(text, encoding="utf-8")
        as_json, as_csv = (
            CliRunner().invoke(main, [*run.split(), "--format", format], catch_exceptions=False)
            for format in ("json", "csv")
        )
    records = map(json.loads, as_json.stdout.splitlines())
    return {
        "exit_code": as_json.exit_code,
        "keys": sorted({key for each in records for key in _key_paths(each, each["format"])}),
        "columns": next(csv.reader(as_csv.stdout.splitlines()), []),
    }


def _is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def codes():
    """Those of errors and warnings: written in a call, or hyphenated and in the manual."""
    package = Path(cqz.__file__).parent
    manual = "".join(page.read_text("utf-8") for page in (package.parent / "docs").glob("*.md"))
    documented = set(re.findall(r"`([a-z]+(?:-[a-z]+)+)`", manual))
    found = set()
    for path in package.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Constant) and node.value in documented:
                found.add(node.value)
            elif isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in CODED:
                found.update(code.value for code in node.args[:1] if _is_text(code))
    return sorted(found)


if __name__ == "__main__":
    described = {
        "signatures": signatures(),
        "attributes": attributes(),
        "commands": commands(),
        "outputs": {run: output_of(run) for run in RUNS},
        "codes": codes(),
    }
    print(json.dumps(described, indent=1))
