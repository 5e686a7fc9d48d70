"""Random small chips, solved both as a whole chip is and from their exact levels."""

import random
from functools import partial
from itertools import combinations

from cqz.design.definitions import anharmonicity, f01, g, zz
from cqz.quantum.eigensystem.eigensystem import Eigensystem
from cqz.quantum.eigensystem.exact import ExactLevels
from cqz.quantum.eigensystem.level_counts import levels_needed
from cqz.quantum.eigensystem.questions import Effort
from cqz.quantum.eigensystem.solve import questions_of
from cqz.quantum.eigensystem.whole_chip import WholeChip, suits_a_chip
from cqz.quantum.model.reduction import reduce_circuit
from cqz.quantum.stiff.choice import LevelsWanted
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


def effective_and_exact(chip, tolerance=20.0, modes=None):
    """Each quantity's name with its two estimates; nothing if the method does not take the chip."""
    model = reduce_circuit(chip, LevelsWanted(1e3))
    if (whole := WholeChip.of(model, 0, Effort(1e3, 2e9))) is None:
        return []
    ladders = [ladder for ladder in model.ladders if ladder.sites][:modes]
    wanted = {}
    for X in ladders:
        wanted |= {
            f"{kind.__name__}({X.name})": partial(kind, X=X) for kind in (f01, anharmonicity)
        }
    for X, Y in combinations(ladders, 2):
        for kind in (zz, g):
            wanted[f"{kind.__name__}({X.name}, {Y.name})"] = partial(kind, X=X, Y=Y)
    asked, count = {}, 2
    for name, quantity in wanted.items():
        own = questions_of(model, quantity)
        if (
            all(suits_a_chip(model, each) for each in own)
            and (n := max(levels_needed(model, 0, own, 100))) <= 100
        ):
            asked[name], count = own, max(count, n)
    questions = [question for own in asked.values() for question in own]
    exact = ExactLevels.holding(model, Effort(tolerance, 2e9), questions, count)
    both = [Eigensystem(model, {0: each}, is_corrected=False) for each in (whole, exact)]
    return [(name, *map(wanted[name], both)) for name in asked]
