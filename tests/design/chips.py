"""Random small chips, solved both as a whole chip is and from their exact levels."""

import random
from itertools import combinations, combinations_with_replacement

from cqz.design.answers.bare_states import are_bare_sites
from cqz.design.answers.exact_levels import ExactLevels
from cqz.design.answers.level_counts import levels_needed
from cqz.design.answers.whole_chip import WholeChip
from cqz.design.estimates import Effort, Question
from cqz.quantum.labels.ladders import Quantized
from cqz.quantum.stiff.choice import Scope
from tests.circuits import circuit


def random_chip(seed, sizes=(5, 7)):
    """Transmons and resonators on a random tree with a few more links, at g of up to 200 MHz."""
    rng = random.Random(seed)
    count, lines, looped = rng.randint(*sizes), [], []
    for k in range(count):
        kind = rng.choice(["qubit", "qubit", "coupler", "resonator", "shunted"]) if k else "qubit"
        if kind == "resonator":
            lines += [f"L{k} n{k} 0 {rng.uniform(2, 5)}nH", f"C{k} n{k} 0 200fF"]
            looped.append(k)
            continue
        EJ = rng.uniform(22, 32) if kind == "coupler" else rng.uniform(12, 17)
        lines.append(
            f"J{k} n{k} 0 EJ={EJ}GHz C={rng.uniform(65, 100)}fF ng={rng.choice([0, 0, 0.2])}"
        )
        if kind == "shunted":
            lines.append(f"L{k} n{k} 0 {rng.uniform(8, 12)}nH")
            looped.append(k)
    for k in range(1, count):
        lines.append(f"Ct{k} n{k} n{rng.randrange(k)} {rng.uniform(0.5, 5)}fF")
    for a, b in combinations(range(count), 2):
        if rng.random() < 0.2:
            lines.append(f"Cx{a}{b} n{a} n{b} {rng.uniform(0.05, 0.5)}fF")
        if a in looped and b in looped and rng.random() < 0.3:
            lines.append(f"Lx{a}{b} n{a} n{b} {rng.uniform(200, 1000)}nH")
    return circuit(*lines)


def shallow_chip(seed):
    """Four transmons, all coupled, with EJ / EC down to 17 and some offset charges."""
    rng, lines = random.Random(seed), []
    for k in range(4):
        EJ, C, ng = rng.uniform(6, 24), rng.uniform(55, 100), rng.choice([0, 0, rng.random()])
        lines.append(f"J{k} n{k} 0 EJ={EJ}GHz C={C}fF ng={ng}")
        lines += [f"C{j}_{k} n{j} n{k} {0.05 * 60 ** rng.random()}fF" for j in range(k)]
    return circuit(*lines)


def folded_and_exact(chip, tolerance=20.0):
    """Each quantity's name with its two estimates; nothing if the chip cannot be folded."""
    system = Quantized(chip, Scope(1e3))
    whole = WholeChip.of(system, 0, Effort(1e3, 2e9, 1000, 1000))
    if whole is None:
        return []
    ladders = [ladder for ladder in system.ladders if ladder.sites]
    questions = [Question("f01", (ladder,)) for ladder in ladders]
    questions += [Question("shift", pair) for pair in combinations_with_replacement(ladders, 2)]
    exchanges = (Question("g", pair) for pair in combinations(ladders, 2))
    questions += [each for each in exchanges if are_bare_sites(system, each)]
    counts = levels_needed(system, 0, questions, 100)
    questions = [each for each, count in zip(questions, counts, strict=True) if count <= 100]
    exact = ExactLevels(system, 0, Effort(tolerance, 2e9, 1000, 1000), {})
    answers = exact.answers(questions, [count for count in counts if count <= 100])
    return list(zip(map(_name, questions), whole.answers(questions), answers, strict=True))


def _name(question):
    names = list(dict.fromkeys(ladder.name for ladder in question.ladders))
    kind = {1: "anharmonicity", 2: "zz"}[len(names)] if question.kind == "shift" else question.kind
    return f"{kind}({', '.join(names)})"
