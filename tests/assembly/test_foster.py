"""Black boxes: the synthesised network against the response that was given."""

import numpy as np
import pytest

import cqz
from cqz.assembly.foster import synthesise
from tests.circuits import codes


def semidefinite(rng, size, kind=float):
    factor = rng.standard_normal((size, rng.integers(1, size + 1)))
    if kind is complex:
        factor = factor + 1j * rng.standard_normal(factor.shape)
    return factor @ factor.conj().T


def random_box(seed, kind):
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 5)
    poles = []
    for _ in range(rng.integers(0, 4)):
        omega, residue = rng.uniform(0.5, 3), semidefinite(rng, size, rng.choice([float, complex]))
        poles.append(
            cqz.Pole(omega / (2 * np.pi), residue.real, omega * (residue - residue.T).imag / 2)
        )
    skew = rng.standard_normal((size, size))
    parts = {
        "at_zero": semidefinite(rng, size),
        "at_infinity": semidefinite(rng, size),
        "constant": skew - skew.T,
    }
    chosen = {key: value for key, value in parts.items() if rng.random() < 0.6 or not poles}
    return kind("box", [(f"p{k}", "0") for k in range(size)], poles, **chosen)


def given_response(box, s):
    def matrix(value):
        return 0 if value is None else np.array(value)

    total = matrix(box.at_zero) / s + matrix(box.at_infinity) * s + matrix(box.constant)
    for frequency, A, B in box.poles:
        total = total + (s * matrix(A) + matrix(B)) / (s**2 + (2 * np.pi * frequency) ** 2)
    return total


def network_response(transformer, parts, s, admittance):
    """Nodal analysis of the stages, carried through the transformer."""
    inner = transformer.left if admittance else transformer.right
    pairs = [port for part in parts for port in getattr(part, "ports", None) or [part.nodes]]
    nodes = list(dict.fromkeys(n for pair in [*inner, *pairs] for n in pair if n != "0"))

    def across(pair):
        return np.array([(node == pair[0]) - (node == pair[1]) for node in nodes], dtype=float)

    Y = np.zeros((len(nodes),) * 2, dtype=complex)
    for part in parts:
        if isinstance(part, cqz.Gyrator):
            half = np.outer(*map(across, part.ports)) / part.R
            Y += half - half.T
        else:
            value = s * part.C if isinstance(part, cqz.Capacitor) else 1 / (s * part.L)
            Y += value * np.outer(across(part.nodes), across(part.nodes))
    n, N = len(inner), np.array(transformer.turns)
    if admittance:
        return N @ (Y[:n, :n] - Y[:n, n:] @ np.linalg.solve(Y[n:, n:], Y[n:, :n])) @ N.T
    return N.T @ np.linalg.inv(Y)[:n, :n] @ N


@pytest.mark.parametrize("kind", [cqz.Admittance, cqz.Impedance])
@pytest.mark.parametrize("seed", range(40))
def test_the_synthesis_has_the_given_response(seed, kind):
    box = random_box(seed, kind)
    transformer, *parts = synthesise(box).elements
    s = complex(*np.random.default_rng(seed).uniform(0.2, 2, 2))
    expected = given_response(box, s)
    found = network_response(transformer, parts, s, kind is cqz.Admittance)
    assert np.abs(found - expected).max() < 1e-10 * np.abs(expected).max()


def loaded(box):
    junctions = [
        cqz.Junction(f"J{k}", port, 1e2 * (k + 1), C=0.3 + k) for k, port in enumerate(box.ports)
    ]
    return cqz.analyze(cqz.Circuit([box, *junctions]))


@pytest.mark.parametrize("seed", range(20))
def test_a_box_described_both_ways_gives_the_same_modes(seed):
    """Z = s L + G has Y = sum over the eigenpairs of the pencil, found here by diagonalising it."""
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 6)
    L, skew = semidefinite(rng, size) + np.eye(size), rng.standard_normal((size, size))
    root = np.linalg.inv(np.linalg.cholesky(L))
    omegas, vectors = np.linalg.eigh(1j * root @ (skew - skew.T) @ root.T)
    poles, at_zero = [], None
    for omega, h in zip(omegas, vectors.T @ root, strict=True):
        residue = np.outer(h, h.conj())
        if omega > 1e-9:
            poles.append(cqz.Pole(omega / (2 * np.pi), 2 * residue.real, -2 * omega * residue.imag))
        elif omega > -1e-9:
            at_zero = residue.real
    ports = [(f"p{k}", "0") for k in range(size)]
    first = loaded(cqz.Impedance("box", ports, at_infinity=L, constant=skew - skew.T))
    second = loaded(cqz.Admittance("box", ports, poles, at_zero=at_zero))
    assert second.frequencies == pytest.approx(first.frequencies, rel=1e-10)
    assert second.anharmonicities == pytest.approx(first.anharmonicities, rel=1e-8)


@pytest.mark.parametrize("kind", [cqz.Admittance, cqz.Impedance])
@pytest.mark.parametrize("seed", range(40))
def test_residues_rounded_to_six_digits_keep_their_rank(seed, kind):
    def rounded(value):
        return None if value is None else np.vectorize(lambda x: float(f"{x:.6g}"))(value)

    box = random_box(seed, kind)
    poles = [cqz.Pole(float(rounded(f)), rounded(A), rounded(B)) for f, A, B in box.poles]
    typed = kind(
        "box", box.ports, poles, *map(rounded, (box.at_zero, box.at_infinity, box.constant))
    )
    exact, found = loaded(box), loaded(typed)
    assert found.sectors == exact.sectors
    assert found.frequencies == pytest.approx(
        exact.frequencies, abs=1e-4 * exact.frequencies.max(initial=0)
    )


def test_a_box_that_is_not_passive_names_the_pole():
    poles = [cqz.Pole(1, np.eye(2)), cqz.Pole(5e9, np.eye(2), [[0, 1e11], [-1e11, 0]])]
    with pytest.raises(cqz.InputError, match=r"pole 2 \(at 5e\+09 Hz\)"):
        cqz.Admittance("box", [("a", "0"), ("b", "0")], poles)


def test_an_empty_impedance_is_a_wire():
    tank = [cqz.Capacitor("C", ("a", "0"), 1), cqz.Inductor("L", ("b", "0"), 1)]
    found = cqz.analyze(cqz.Circuit([*tank, cqz.Impedance("box", [("a", "b")])]))
    assert 2 * np.pi * found.frequencies == pytest.approx([1])
    assert not codes(found)
