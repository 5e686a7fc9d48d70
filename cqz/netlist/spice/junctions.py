"""Josephson junctions and their models, in JoSIM's and WRspice's conventions."""

import re
from typing import NamedTuple

from cqz.circuit.constants import EJ_PER_AMPERE
from cqz.circuit.elements import MAX_HARMONIC
from cqz.errors import InputError, Location, quote, shorten
from cqz.netlist.description import Entry, unused_name
from cqz.netlist.error_list import suggest
from cqz.netlist.limits import too_large
from cqz.netlist.native.element_lines import split_assignments
from cqz.netlist.spice.context import Context, Parts
from cqz.netlist.spice.deck import Assignment, Definition, ModelCard
from cqz.netlist.spice.lines import Card
from cqz.netlist.spice.passives import split_card
from cqz.netlist.spice.values import combined, times
from cqz.netlist.values.expressions import Scalar, parse_expression

_DEFAULT_CURRENT = "1e-3"
_JOSIM_CAPACITANCE = "2.5e-12"
_WRSPICE_FARADS_PER_AMPERE = "0.7e-9"

_MODEL_KEYS = "icrit ic cap c cpic cpr phi pijj d cmu cct level"
_MODEL_IGNORED = (
    "rtype vg vgap delv r0 rsub rn rnorm icfct icfact icrn vm gmu t tc beta_c icon vshunt "
    "lsh0 lsh1 force noise tsfactor tsaccel vdp"
)
_KEYS = "area mfactor m ic ics pijj lser"
_IGNORED = "temp neb spread vj ic_v phi ic_phase lsh vshunt"
#: Keys that change the current-phase relation or the scaling, unless they have these values.
_PLAIN = {"d": (0,), "cmu": (0,), "cct": (1,), "level": (1, 2)}
_CHOOSE = "Say whose deck it is, with --from josim or --from wrspice."


class _Reference(NamedTuple):
    """A model's junction of area 1. Its values are parameters of the model's own subcircuit."""

    current: Scalar
    capacitance: Scalar
    harmonics: list[Scalar]
    phase: Scalar | None
    pi: bool


def _refuse_synonyms(settings: dict[str, str], *pairs: tuple[str, str]) -> None:
    for first, second in pairs:
        if first in settings and settings.get(second, settings[first]) != settings[first]:
            cause = f"{first} and {second} give the same quantity."
            raise InputError("duplicate-key", cause, "Keep one of them.")


class Junctions:
    def __init__(self, top: Definition, context: Context) -> None:
        self._context = context
        self._taken = top.parameter_keys()
        self._known: dict[ModelCard, _Reference] = {}
        #: The parameters that stand for the values of models, and the subcircuit of each.
        self.owners: dict[str, Definition] = {}

    def add(self, card: Card, parts: Parts, owner: Definition) -> None:
        context = self._context
        name, nodes, rest = split_card(card, "B1 a b model")
        head, pairs = split_assignments(rest)
        words = head.split()
        if not words and pairs and pairs[0][0].casefold() in ("v", "i", "r", "p"):
            cause = "this is a behavioural source, but cqz reads B cards as junctions."
            remedy = "Write B1 a b jj1, and .model jj1 jj(icrit=..., cap=...)."
            raise InputError("unsupported-element", cause, remedy)
        # The model's name may also come last, after area=.
        if not words and pairs and len(last := pairs[-1][1].split()) == 2:
            words, pairs[-1] = last[1:], (pairs[-1][0], last[0])
        if len(words) > 2:
            cause = "it needs two nodes, perhaps a phase node, and a model."
            raise InputError("bad-line", cause, "Write it like B1 a b jj1 area=2.")
        settings = context.settings(pairs, _KEYS, _IGNORED, "a junction")
        _refuse_synonyms(settings, ("area", "mfactor"))
        model = self._reference(words, owner, card)
        given = self._own_current(settings, parts.prefix + name, has_phase_node=len(words) == 2)
        values = self._values(model, given, settings)
        entry = Entry(name, "junction", nodes, tuple(values.items()), card.location)
        series = context.value(settings.get("lser", "0"))
        parts.entries.append(parts.add_in_series(entry, "L", series))

    def _own_current(self, settings: dict[str, str], name: str, has_phase_node: bool) -> str | None:
        context = self._context
        if "ic" not in settings:
            return settings.get("ics")
        two_values = "," in settings["ic"] and "(" not in settings["ic"]
        if context.dialect == "wrspice" or two_values or "ics" in settings:
            context.note("ignored", "ic")
            return settings.get("ics")
        if context.dialect != "josim":
            if has_phase_node or context.value(settings["ic"]) == 0:
                cause = "ic= is the critical current in JoSIM, but an initial condition in WRspice."
                raise InputError("ambiguous-dialect", cause, _CHOOSE)
            context.note("ic", name)
        return settings["ic"]

    def _values(
        self, model: _Reference, given: str | None, settings: dict[str, str]
    ) -> dict[str, Scalar]:
        read = self._context.value
        if given is None:
            area = read(settings.get("area", settings.get("mfactor", "1")))
            current, capacitance = times(area, model.current), times(area, model.capacitance)
        else:
            if "area" in settings:
                self._context.note("ignored", "area (beside a critical current)")
            current = read(given)
            capacitance = combined("{} * {} / {}", model.capacitance, current, model.current)
        copies = read(settings.get("m", "1"))
        current = times(copies, current)
        values = {"Ic": times(model.harmonics[0], current), "C": times(copies, capacitance)}
        for order, share in enumerate(model.harmonics[1:], start=2):
            # Adding 0 A gives a bare current its unit, and leaves one that has it as it is.
            template = f"{{}} / {order} * ({{}} + 0 A) / 1 A * {EJ_PER_AMPERE!r} Hz"
            values[f"EJ{order}"] = combined(template, share, current)
        if model.phase is not None:
            values["flux"] = combined("-{} / (2 * pi)", model.phase)
        elif self._is_set(settings["pijj"]) if "pijj" in settings else model.pi:
            values["flux"] = 0.5
        return values

    def _is_set(self, text: str) -> bool:
        value = self._context.value(text)
        if not isinstance(value, float):
            raise InputError("bad-value", f"pijj is {quote(text)}.", "Write pijj=0 or pijj=1.")
        return value != 0

    def _reference(self, words: list[str], user: Definition, card: Card) -> _Reference:
        key = words[-1].casefold() if words else ""
        owner = next((each for each in user.outwards() if key in each.models), None)
        if owner is not None:
            model = owner.models[key]
        elif self._context.dialect == "wrspice" and not words:
            *_, owner = user.outwards()
            model = ModelCard("jj", "jj", "", Location(card.location.source))
        else:
            names = [model.name for each in user.outwards() for model in each.models.values()]
            remedy = suggest(key, names, "Define one, as in .model jj1 jj(icrit=30n, cap=2f).")
            cause = f"there is no model {quote(words[-1])}." if words else "it names no model."
            raise InputError("unknown-model", cause, remedy)
        if model not in self._known:
            try:
                self._known[model] = self._read_model(model, owner)
            except InputError as error:
                error.location = model.location
                raise
        return self._known[model]

    def _read_model(self, model: ModelCard, owner: Definition) -> _Reference:
        head, pairs = split_assignments(model.text)
        if model.type != "jj" or head:
            cause = f"{model.name} is not a model of a Josephson junction."
            raise InputError("unknown-model", cause, "Write .model jj1 jj(icrit=30n, cap=2f).")
        keys = self._context.settings(pairs, _MODEL_KEYS, _MODEL_IGNORED, "a junction's model")
        _refuse_synonyms(keys, ("icrit", "ic"), ("cap", "c"))
        for key, plain in _PLAIN.items():
            if key in keys and self._context.value(keys[key]) not in plain:
                cause = f"cqz cannot model a junction with {key}={shorten(keys[key])}."
                raise InputError("unsupported-element", cause, f"Use {key}={plain[0]}.")

        def parameter(role: str, text: str) -> Scalar:
            stem = re.sub(r"\W|^(?=\d)", "_", model.name)
            name = unused_name(f"{stem}_{role}", self._taken)
            self._taken.add(name.casefold())
            self.owners[name.casefold()] = owner
            owner.params[name.casefold()] = Assignment(name, text, model.location)
            return parse_expression(name)

        current = keys.get("icrit", keys.get("ic", _DEFAULT_CURRENT))
        capacitance = self._capacitance(keys, current)
        shares = keys.get("cpr", "1").strip("{}").split(",")
        if len(shares) > MAX_HARMONIC:
            raise too_large("harmonics", MAX_HARMONIC)
        return _Reference(
            parameter("icrit", current),
            parameter("cap", capacitance),
            [parameter(f"cpr{k}", a) for k, a in enumerate(shares, 1)] if "cpr" in keys else [1.0],
            parameter("phi", keys["phi"]) if "phi" in keys else None,
            self._is_set(keys.get("pijj", "0")),
        )

    def _capacitance(self, keys: dict[str, str], current: str) -> str:
        if "cap" in keys or "c" in keys:
            return keys["cap" if "cap" in keys else "c"]
        if self._context.dialect == "wrspice" or "cpic" in keys:
            return f"({keys.get('cpic', _WRSPICE_FARADS_PER_AMPERE)}) * ({current})"
        if self._context.dialect == "josim":
            return _JOSIM_CAPACITANCE
        cause = "the model gives no cap, and the default differs between JoSIM and WRspice."
        raise InputError("ambiguous-dialect", cause, f"Give cap=. Or: {_CHOOSE}")
