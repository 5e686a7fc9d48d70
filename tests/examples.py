"""The examples of the manual: how they are read, run and compared.

    python -m tests.examples docs/tutorial.md

runs a page, and writes what its commands print, and the pictures that it links, in their places.

A block that starts with a comment `# name.yaml`, or follows a line `<!-- file: name -->`, is saved
under that name; one that starts `# more for name.yaml` is added to its end. In a `console` block
each `$` line is run, and must exit with 0 or as its comment `# exit N` says. If lines follow it,
they are all that it prints, but where a line `...` stands for some. A `pycon` block is a doctest.
"""

import contextlib
import doctest
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
NUMBER = re.compile(
    r"(?<![\w.#])([-+]?[0-9]+(?:\.([0-9]*))?)(e[-+]?[0-9]+)?(?: ([kMG]?)Hz)?(?![\w.])"
)
PREFIXES = {None: 1, "": 1, "k": 1e3, "M": 1e6, "G": 1e9}
#: Estimates of errors below this many hertz, and residuals below the second number, vary with the
#: processor and the version of numpy.
SMALL_ERROR, ROUNDING = 1e4, 1e-9


def numbers_agree(shown, found):
    """To the last digit that both have."""
    values, steps = [], []
    for digits, decimals, exponent, prefix in (shown.groups(), found.groups()):
        scale = float(f"1{exponent or ''}") * PREFIXES[prefix]
        values.append(float(digits) * scale)
        steps.append(scale * 10.0 ** -len(decimals or "") if decimals or prefix is not None else 0)
    is_estimate = shown[4] is not None and len(re.sub(r"\D", "", shown[1]).lstrip("0")) <= 3
    least = SMALL_ERROR if is_estimate and min(values) >= 0 else ROUNDING
    return max(map(abs, values)) < least or abs(values[0] - values[1]) <= 1.5 * max(steps)


def lines_agree(shown, found):
    shown, found = (" ".join(line.split()) for line in (shown, found))
    pairs = zip(NUMBER.finditer(shown), NUMBER.finditer(found), strict=True)
    return NUMBER.sub("#", shown) == NUMBER.sub("#", found) and all(
        numbers_agree(*p) for p in pairs
    )


def output_agrees(shown, found):
    if not shown:
        return not found
    if shown[0] == "...":
        return any(output_agrees(shown[1:], found[k:]) for k in range(len(found) + 1))
    return bool(found) and lines_agree(shown[0], found[0]) and output_agrees(shown[1:], found[1:])


def run_step(command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    status = re.search(r"# exit (\d+)$", command)
    done = subprocess.run(
        ["bash", "-c", command],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        env={**os.environ, "PATH": path},
    )
    assert done.returncode == (int(status[1]) if status else 0), f"{command}\n{done.stdout}"
    return done.stdout.splitlines()


def run_page(page, renew=False):
    """In the working folder. Returns its text, in which `renew` replaces output that is wrong."""
    names = {}

    def run_block(match):
        saved, kind, block = match.groups()
        titled = re.match(r"# (more for )?(\S+\.yaml)\n", block) if kind == "yaml" else None
        if saved or titled:
            with open(
                saved or titled[2], "a" if titled and titled[1] else "w", encoding="utf-8"
            ) as file:
                file.write(block[titled.end() :] if titled and titled[1] else block)
        elif kind == "console":
            steps = (step.splitlines() for step in re.split(r"(?m)^\$ ", block)[1:])
            return match[0].replace(block, "".join(run_command(*step) for step in steps))
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert not doctest.DocTestRunner().run(test, clear_globs=False).failed
            names.update(test.globs)
        return match[0]

    def run_command(command, *shown):
        found = run_step(command)
        if shown and not output_agrees(shown, found):
            assert renew, "\n".join([f"$ {command}", *found])
            shown = found
        return "".join(f"{line}\n" for line in (f"$ {command}", *shown))

    return BLOCK.sub(run_block, page.read_text("utf-8"))


if __name__ == "__main__":
    for page in (Path(name).resolve() for name in sys.argv[1:]):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            text = run_page(page, renew=True)
            for link in re.findall(r"!\[.*?\]\((.*?)\)", text):
                if Path(Path(link).name).exists():
                    shutil.copy(Path(link).name, page.parent / link)
        page.write_text(text, "utf-8")
