"""An independent solution of Kirchhoff's laws in rational arithmetic, and circuits to try it on."""

import random
import re
from dataclasses import replace
from fractions import Fraction

import mpmath
import numpy as np

import cqz


def rational(value):
    return Fraction(f"{value:.15g}") if isinstance(value, float) else Fraction(value)


def row_reduce(rows):
    """Reduced echelon form: the rows, their pivot columns, and the determinant if square."""
    rows = [list(row) for row in rows]
    pivots, determinant = [], Fraction(1)
    for column in range(len(rows[0]) if rows else 0):
        done = len(pivots)
        found = next((k for k in range(done, len(rows)) if rows[k][column]), None)
        if found is None:
            determinant = Fraction(0)
            continue
        rows[done], rows[found] = rows[found], rows[done]
        determinant *= rows[done][column] * (1 if found == done else -1)
        rows[done] = [entry / rows[done][column] for entry in rows[done]]
        for k, row in enumerate(rows):
            if k != done and row[column]:
                rows[k] = [
                    a - row[column] * b if b else a for a, b in zip(row, rows[done], strict=True)
                ]
        pivots.append(column)
    return rows[: len(pivots)], pivots, determinant


def exact_matrix(matrix):
    return np.array([[Fraction(x).limit_denominator(10**6) for x in row] for row in matrix])


def ideal_equations(element):
    """Ports, F and G with F v + G i = 0, straight from the element's definition."""
    if isinstance(element, cqz.Resistor):
        return [element.nodes], np.array([[1]]), np.array([[-rational(element.R)]])
    if isinstance(element, cqz.Gyrator):
        R = rational(element.R)
        return element.ports, np.eye(2, dtype=int), np.array([[0, R], [-R, 0]])
    if isinstance(element, cqz.Transformer):
        N = exact_matrix(element.turns)
        right, left = N.shape
        F, G = np.zeros((2, left + right, left + right), dtype=object)
        F[:left, :left], F[:left, left:] = np.eye(left, dtype=int), -N.T
        G[left:, :left], G[left:, left:] = N, np.eye(right, dtype=int)
        return [*element.left, *element.right], F, G
    one = np.eye(len(element.ports), dtype=int).astype(object)
    S = exact_matrix(element.S) if isinstance(element, cqz.Scattering) else np.roll(one, 1, axis=0)
    return element.ports, one - S, -rational(element.R) * (one + S)


def allowed_states(stored, ideal):
    """A basis of the (voltages, currents) of the stored elements that nodal analysis allows."""
    branches = [element.nodes for element in stored] + [p for ports, _, _ in ideal for p in ports]
    nodes = sorted({node for branch in branches for node in branch})
    incidence = np.array([[(n == a) - (n == b) for n in nodes] for a, b in branches], dtype=object)
    # The unknowns are all node voltages, and then all branch currents.
    rows = [[0] * len(nodes) + list(column) for column in incidence.T]
    first = len(stored)
    for ports, F, G in ideal:
        currents = np.zeros((len(ports), len(branches)), dtype=object)
        currents[:, first : first + len(ports)] = G
        rows += np.hstack(
            [F.astype(object) @ incidence[first : first + len(ports)], currents]
        ).tolist()
        first += len(ports)
    reduced, pivots, _ = row_reduce([[Fraction(x) for x in row] for row in rows])
    solutions = []
    for free in set(range(len(rows[0]))) - set(pivots):
        x = np.array([Fraction(k == free) for k in range(len(rows[0]))])
        x[pivots] = [-row[free] for row in reduced]
        voltages = incidence[: len(stored)] @ x[: len(nodes)]
        solutions.append([*voltages, *x[len(nodes) :][: len(stored)]])
    return np.array(row_reduce(solutions)[0]).T.reshape(2, len(stored), -1)


def characteristic_polynomial(circuit):
    """Its coefficients from the constant on, and a function for its value with each Q counted."""
    stored = [e for e in circuit.elements if isinstance(e, cqz.Capacitor | cqz.Inductor)]
    kinds = cqz.Gyrator | cqz.Transformer | cqz.Circulator | cqz.Scattering | cqz.Resistor
    v, i = allowed_states(
        stored, [ideal_equations(e) for e in circuit.elements if isinstance(e, kinds)]
    )
    inductive = np.array([[isinstance(e, cqz.Inductor)] for e in stored])
    M = np.diag([rational(e.L if isinstance(e, cqz.Inductor) else e.C) for e in stored])
    names = [element.name for element in stored]
    for mutual in (e for e in circuit.elements if isinstance(e, cqz.Mutual)):
        a, b = map(names.index, mutual.inductors)
        M[a, b] = M[b, a] = rational(mutual.M)
    flows, states = np.where(inductive, v, i), M @ np.where(inductive, i, v)
    points = range(len(stored) + 1)
    samples = [
        [*(Fraction(s**k) for k in points), row_reduce(flows - s * states)[2]] for s in points
    ]

    def with_quality_factors(s):
        # For motions e^(st) at positive frequencies, in the engineers' sign.
        lost = np.diag([M[k, k] / rational(e.Q) if e.Q else 0 for k, e in enumerate(stored)])
        parts = flows, states, lost @ np.where(inductive, i, v)
        F, S, lossy = (mpmath.matrix([[precise(x) for x in row] for row in p]) for p in parts)
        return mpmath.det(F - s * (S - 1j * lossy))

    return np.trim_zeros([row[-1] for row in row_reduce(samples)[0]], "b"), with_quality_factors


def precise(fraction):
    return mpmath.mpf(fraction.numerator) / fraction.denominator


def roots_of(coefficients):
    """From the constant on, by the companion matrix, which copes with repeated roots."""
    degree = len(coefficients) - 1
    if degree < 2:
        return [-coefficients[0] / coefficients[-1]] * degree
    companion = mpmath.zeros(degree)
    for k in range(degree):
        companion[k, degree - 1] = -coefficients[k] / coefficients[-1]
        if k:
            companion[k, k - 1] = 1
    return mpmath.eig(companion, left=False, right=False)


def damped_exactly(circuit):
    """The frequencies and linewidths of a linear circuit's modes, and its overdamped motions."""
    polynomial, with_quality_factors = characteristic_polynomial(circuit)
    if not len(polynomial):
        return damped_exactly(with_transformer_for_mutual(circuit))
    nonzero, unit = np.trim_zeros(polynomial, "f"), 10**10
    zeros, degree = len(polynomial) - len(nonzero), len(nonzero) - 1
    with mpmath.workdps(200):
        coefficients = [precise(c * unit**k) for k, c in enumerate(nonzero)]
        if any(getattr(element, "Q", None) for element in circuit.elements):
            points = mpmath.unitroots(degree + 1)
            values = [with_quality_factors(unit * x) / x**zeros for x in points]
            coefficients = [
                mpmath.fsum(y / x**k for x, y in zip(points, values, strict=True))
                for k in range(degree + 1)
            ]
        roots = np.array([complex(r * unit / (2 * mpmath.pi)) for r in roots_of(coefficients)])
    modes = np.array(sorted((r for r in roots if -2 * r.real <= r.imag), key=lambda r: r.imag))
    oscillations = np.count_nonzero(roots.imag > 1e-6 * np.abs(roots))
    return modes.imag, np.abs(2 * modes.real), degree - len(modes) - oscillations


def solve_exactly(circuit):
    """The sectors and frequencies of a linear circuit, from its characteristic polynomial."""
    polynomial, _ = characteristic_polynomial(circuit)
    if not len(polynomial):
        return solve_exactly(with_transformer_for_mutual(circuit))
    in_squares = np.trim_zeros(polynomial, "f")[::2]
    oscillators = len(in_squares) - 1
    free = len(polynomial) - 1 - 2 * oscillators
    with mpmath.workdps(120):
        roots = roots_of([precise(c) for c in in_squares])
        frequencies = sorted(float(mpmath.sqrt(abs(root)) / (2 * mpmath.pi)) for root in roots)
    return (oscillators, free, oscillators), np.array(frequencies)


def with_transformer_for_mutual(circuit):
    """For perfect coupling that leaves a winding's current undetermined."""
    by_name = {element.name: element for element in circuit.elements}
    (mutual,) = [e for e in circuit.elements if isinstance(e, cqz.Mutual)]
    first, second = (by_name[name] for name in mutual.inductors)
    transformer = cqz.Transformer(mutual.name, [second.nodes], [first.nodes], mutual.M / first.L)
    return cqz.Circuit([*(e for e in circuit.elements if e not in (mutual, second)), transformer])


def random_orthogonal(rng, size):
    """A rational orthogonal matrix: reflections of small integer vectors, permuted."""
    S = np.eye(size)[rng.sample(range(size), size)] * rng.choice([-1, 1])
    for _ in range(rng.randint(0, 2)):
        normal = np.array([rng.randint(-2, 2) for _ in range(size)])
        if normal.any():
            S = S - 2 * np.outer(normal, normal @ S) / (normal @ normal)
    return S


def random_wiring(seed, decades=1):
    """Any wiring of every linear element. Repeated values make exact cancellations likely."""
    rng = random.Random(seed)
    nodes = ["0", *"abcdefg"][rng.random() < 0.2 : rng.randint(3, 8)]

    def port():
        return tuple(rng.choices(nodes, k=2) if rng.random() < 0.05 else rng.sample(nodes, 2))

    def ports(count):
        return [port() for _ in range(count)]

    def value(exponent):
        return float(f"{rng.randint(10, 99)}e{exponent + rng.randint(-decades, decades)}")

    elements = [cqz.Capacitor(f"C{k}", port(), value(-14)) for k in range(rng.randint(1, 6))]
    elements += [cqz.Inductor(f"L{k}", port(), value(-10)) for k in range(rng.randint(0, 5))]
    if rng.random() < 0.3:
        M = rng.choice([6e-9, -6e-9, 2e-9, -5e-9])
        elements += [cqz.Inductor("La", port(), 4e-9), cqz.Inductor("Lb", port(), 9e-9)]
        elements.append(cqz.Mutual("K", ("La", "Lb"), M=M))
    for k in range(rng.choice([0, 1, 1, 2, 2, 3])):
        R, size = rng.choice([50.0, 50.0, 25.0, 130.0]), rng.randint(1, 4)
        left, right = rng.randint(1, 2), rng.randint(1, 2)
        turns = [rng.choices([-2, -1, 0, 0.5, 1, 1, 3, 1 / 3], k=left) for _ in range(right)]
        choices = [
            cqz.Gyrator(f"G{k}", ports(2), R),
            cqz.Gyrator(f"G{k}", ports(2), R),
            cqz.Circulator(f"Y{k}", ports(max(size, 3)), R),
            cqz.Scattering(f"S{k}", ports(size), R, random_orthogonal(rng, size)),
            cqz.Transformer(f"T{k}", ports(left), ports(right), turns),
        ]
        elements.append(rng.choice(choices))
    return cqz.Circuit(elements)


def random_lossy_wiring(seed, with_quality_factors=False):
    """The same with one to four resistors, from a milliohm to a gigaohm."""
    rng, elements = random.Random(f"lossy {seed}"), list(random_wiring(seed).elements)
    nodes = sorted({n for e in elements for n in getattr(e, "nodes", ())} | {"0", "a"})
    for k in range(rng.randint(1, 4)):
        R = rng.choice([50.0, *(float(f"{10 ** rng.uniform(-3, 9):.2g}") for _ in range(4))])
        place = rng.randrange(len(elements))
        if rng.random() < 0.4 and hasattr(host := elements[place], "nodes"):
            elements[place] = replace(host, nodes=(host.nodes[0], f"r{k}"))
            elements.append(cqz.Resistor(f"R{k}", (f"r{k}", host.nodes[1]), R))
        else:
            elements.append(cqz.Resistor(f"R{k}", tuple(rng.sample(nodes, 2)), R))
    for k, element in enumerate(elements):
        if with_quality_factors and re.fullmatch(r"[CL]\d", element.name) and rng.random() < 0.5:
            elements[k] = replace(element, Q=float(f"{10 ** rng.uniform(0, 12):.2g}"))
    return cqz.Circuit(elements)
