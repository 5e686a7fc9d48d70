"""Touchstone files, of version 1 and 2."""

import os
import re
from collections.abc import Sequence

import numpy as np

from cqz.arrays import Complex, Real
from cqz.circuit.base import SMALLEST_VALUE
from cqz.errors import InputError, Location, quote
from cqz.netlist.decoding import Text
from cqz.netlist.touchstone.numbers import HERTZ_IN, Numbers, read_numbers
from cqz.passive.data import USUAL_REFERENCE, NetworkData, from_voltages, from_waves

_KEYWORD = re.compile(r"\[([^\]]*)\]\s*(.*)")
_SUFFIX = re.compile(r"(?i)\.[syz]([1-9][0-9]{0,3})p")
_IMPEDANCES = re.compile(r"(?i)!\s*port impedance(.*)")
_ONLY_NUMBERS = re.compile(r"(?i)[-+0-9.e\s]*[0-9][-+0-9.e\s]*")
#: As in scikit-rf's "S-parameter uses the power definition".
_WAVES = re.compile(r"(?i)\b(power|pseudo)[- ]?(?:waves?|definition)\b")
_SKIPPED = ("version", "number of noise frequencies", "network data", "end information")
#: Each line of noise parameters has this many numbers.
_NOISE_WIDTH = 5


class _File:
    def __init__(self, text: Text, given: Sequence[float], is_sorted: bool = True) -> None:
        self.is_sorted = is_sorted
        self.text, self.numbers = text, Numbers(text)
        self.unit, self.kind, self.form = 1e9, "s", "ma"
        self.given, self.options_line, self.waves = given, 0, "traveling"
        #: Those of the option line.
        self.references: list[float] = []
        #: The value and the line of each keyword.
        self.keywords: dict[str, tuple[str, int]] = {}
        #: HFSS's comments: the line of each, and its numbers.
        self.impedances: list[tuple[int, list[float]]] = []
        self._read_lines()

    def error(self, line: int, cause: str, remedy: str) -> InputError:
        where = self.text.at(line) if line else Location(self.text.source)
        return InputError("bad-data", cause, remedy, where)

    def _read_lines(self) -> None:
        section, goes_on = "", False
        for number, line in enumerate(self.text.lines, start=1):
            content, mark, comment = line.strip().partition("!")
            if not content:
                goes_on = self._comment(mark + comment, number, goes_on)
                continue
            goes_on = False
            if keyword := _KEYWORD.fullmatch(content.strip()):
                name = " ".join(keyword[1].casefold().split())
                if section != "begin information" or name == "end information":
                    section = name
                    self.keywords[name] = keyword[2], number
                if section in ("end", "noise data"):
                    return
            elif section == "begin information":
                continue
            elif content.startswith("#"):
                # Only the first counts.
                self.options_line = self.options_line or self._options(content[1:], number)
            elif section == "reference" and len(self._listed(section)) < self._count("ports"):
                value, start = self.keywords[section]
                self.keywords[section] = f"{value} {content}", start
            else:
                self.numbers.add(content.split(), number)

    def _comment(self, comment: str, line: int, goes_on: bool) -> bool:
        """Whether it holds port impedances, which may go on in the next."""
        if waves := _WAVES.search(comment):
            self.waves = waves[1].casefold()
        match = _IMPEDANCES.fullmatch(comment)
        rest = match[1] if match else comment[1:]
        if not ((match or goes_on) and self.numbers.values and _ONLY_NUMBERS.fullmatch(rest)):
            return False
        self.impedances += [(line, [])] if match else []
        self.impedances[-1][1].extend(read_numbers(rest.split(), self.text, line))
        return True

    def _options(self, content: str, line: int) -> int:
        words = content.casefold().split()
        while words:
            word = words.pop(0)
            if word in HERTZ_IN:
                self.unit = HERTZ_IN[word]
            elif word in ("s", "y", "z"):
                self.kind = word
            elif word in ("ri", "ma", "db"):
                self.form = word
            elif word == "r":
                count = next(
                    (k for k, w in enumerate(words) if not _ONLY_NUMBERS.fullmatch(w)), None
                )
                self.references = read_numbers(words[:count], self.text, line)
                words = [] if count is None else words[count:]
            else:
                cause = f"{quote(word)} is not an option that cqz reads."
                raise self.error(line, cause, "Export S, Y or Z parameters, as in # GHz S RI R 50.")
        return line

    def _listed(self, keyword: str) -> list[str]:
        return self.keywords.get(keyword, ("", 0))[0].casefold().split()

    def _count(self, what: str) -> int:
        """A [Number of ...], or 0 if it is not given."""
        value, line = self.keywords.get(f"number of {what}", ("0", 0))
        if line and not re.fullmatch(r"\s*0*[1-9][0-9]{0,8}\s*", value):
            raise self.error(
                line, f"{quote(value)} is no number of {what}.", "Give a whole number."
            )
        return int(value)

    def _choice(self, keyword: str, *choices: str) -> str:
        """The first of `choices` is the default."""
        (word,) = self._listed(keyword)[:1] or choices[:1]
        if word not in choices:
            cause, line = f"{quote(word)} is not a choice here.", self.keywords[keyword][1]
            raise self.error(line, cause, f"Write {' or '.join(choices)}.")
        return word

    def _ports(self) -> int:
        suffix = _SUFFIX.fullmatch(os.path.splitext(self.text.source)[1])
        if ports := self._count("ports") or (suffix and int(suffix[1])):
            return ports
        # A line that starts with a frequency has an odd count of numbers; the others have pairs.
        starts = np.array([*self.numbers.starts, len(self.numbers.values)])
        odd = [*starts[:-1][np.diff(starts) % 2 == 1], starts[-1], starts[-1]]
        return max(round(((odd[1] - 1) / 2) ** 0.5), 1)

    def _table(self, ports: int, entries: int) -> Real:
        numbers, width = self.numbers, 1 + 2 * entries
        count, rest = divmod(len(numbers.values), width)
        if ports == 2 and "version" not in self.keywords:
            # Noise parameters follow with no marker, from where the frequency drops.
            drops = np.flatnonzero(np.diff(numbers.values[::width]) <= 0) + 1
            starts = np.array([*numbers.starts, len(numbers.values)])
            for drop in drops[:1].tolist():
                if (
                    width * drop in starts
                    and (np.diff(starts[starts >= width * drop]) == _NOISE_WIDTH).all()
                ):
                    count, rest = drop, 0
        beginnings = np.arange(count) * width
        if len(astray := beginnings[~np.isin(beginnings, numbers.starts)]) or rest:
            cause = f"the rows do not have the {width} numbers that {ports} ports need."
            remedy = (
                "Check that the file is whole, and that its name has the right number of ports."
            )
            raise numbers.error(int(astray[0]) if len(astray) else width * count, cause, remedy)
        if self._count("frequencies") not in (0, count):
            cause = f"the file has {count} frequencies, not {self._count('frequencies')}."
            line = self.keywords["number of frequencies"][1]
            raise self.error(line, cause, "Check that it is whole.")
        return numbers.table(width, count, self.is_sorted)

    def _port_references(self, ports: int, count: int) -> Complex:
        """A row for each frequency. HFSS's comments hold, whatever the option line says."""
        words, line = self._listed("reference"), self.keywords.get("reference", ("", 0))[1]
        stated = read_numbers(words, self.text, line) if words else self.references
        rows = np.array([stated or self.given or [USUAL_REFERENCE]], dtype=complex)
        line = line or self.options_line
        if self.impedances and self.kind == "s":
            line, sizes = self.impedances[0][0], {len(row) for _, row in self.impedances}
            if len(self.impedances) != count or sizes not in ({2 * ports}, {2 * ports**2}):
                cause = "the port impedances do not have a value for each port and frequency."
                raise self.error(line, cause, "Export the data again, renormalised to 50 ohm.")
            rows = np.array([row for _, row in self.impedances]).view(complex)
            if rows.shape[1] > ports:
                matrices, rows = rows, rows[:, :: ports + 1]
                if np.count_nonzero(matrices) > np.count_nonzero(rows):
                    cause = "the ports' impedances are coupled to one another."
                    raise self.error(line, cause, "Export the data renormalised to 50 ohm.")
        if rows.shape[1] not in (1, ports):
            cause = f"there are {rows.shape[1]} reference impedances for {ports} ports."
            raise self.error(line, cause, "Give one for each.")
        if not (rows.real > SMALLEST_VALUE).all():
            cause = "a port's impedance has no positive real part, as for a mode that is cut off."
            raise self.error(line, cause, "Export the data renormalised to 50 ohm.")
        if self.given and (len(self.given) not in (1, ports) or (rows != self.given).any()):
            cause = "the file states its ports' impedances, and reference gives others."
            raise self.error(line, cause, "Leave out reference.")
        return np.broadcast_to(rows, (count, ports))

    def data(self) -> NetworkData:
        known = [*_SKIPPED, "number of ports", "number of frequencies", "two-port data order"]
        known += ["reference", "matrix format", "begin information", "noise data", "end"]
        for name, (_, line) in self.keywords.items():
            if name not in known:
                remedy = "Export single-ended data." if "mixed" in name else "Check its spelling."
                raise self.error(line, f"cqz does not read the keyword {quote(name)}.", remedy)
        if not self.numbers.values:
            raise self.error(0, "the file holds no network data.", "Export it again.")
        ports, shape = self._ports(), self._choice("matrix format", "full", "lower", "upper")
        table = self._table(ports, ports**2 if shape == "full" else ports * (ports + 1) // 2)
        entries, rounding = self.numbers.pairs(table, self.form)
        matrices = np.empty((len(table), ports, ports), dtype=complex)
        if shape == "full":
            matrices[:] = entries.reshape(matrices.shape)
            if ports == 2 and self._choice("two-port data order", "21_12", "12_21") == "21_12":
                matrices = matrices.transpose(0, 2, 1)
        else:
            rows, columns = (np.tril_indices if shape == "lower" else np.triu_indices)(ports)
            matrices[:, rows, columns] = matrices[:, columns, rows] = entries
        f, references = table[:, 0] * self.unit, self._port_references(ports, len(table))
        # Sweeps that are joined repeat the frequency at which they meet.
        kept = (np.diff(f, prepend=-1.0) > 0) | (not self.is_sorted)
        f, matrices, references = f[kept], matrices[kept], references[kept]
        if self.kind == "s":
            return from_waves(f, matrices, references, float(rounding.max()), self.waves)
        # Version 1 has Y and Z in units of the reference.
        roots = (
            np.sqrt(references.real) if "version" not in self.keywords else 1 + 0 * references.real
        )
        ohms, one = (
            roots[:, :, None] * roots[:, None],
            np.broadcast_to(np.eye(ports), matrices.shape),
        )
        v, i = (matrices * ohms, one) if self.kind == "z" else (one, matrices / ohms)
        largest = np.abs(entries).max(axis=1, keepdims=True).clip(min=SMALLEST_VALUE)
        return from_voltages(f, v, i, float((rounding / largest).max()))


def read_touchstone(text: Text, references: Sequence[float] = ()) -> NetworkData:
    """`references` are for a file that states none. The standard then has 50 ohm."""
    return _File(text, references).data()


def read_as_measured(text: Text) -> tuple[Real, Complex]:
    """The frequencies and S matrices of every row, in the file's order, which may be any."""
    data = _File(text, (), is_sorted=False).data()
    return data.frequencies, data.S
