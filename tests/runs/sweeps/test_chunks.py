"""What a sweep hands to its solver."""

import cqz
from cqz.runs.solvers import ModeSolver


def test_the_circuits_of_a_chunk_share_the_elements_that_do_not_change(monkeypatch):
    chunks, solve_all = [], ModeSolver.solve_all
    monkeypatch.setattr(
        ModeSolver, "solve_all", lambda *given: chunks.append(given[1]) or solve_all(*given)
    )
    cqz.sweep(cqz.example("tunable_coupler", C12="0.2fF"), {"flux": "0:0.2:32"})
    for first, *others in chunks:
        assert others
        for circuit in others:
            pairs = zip(first.elements, circuit.elements, strict=True)
            assert [new.name for old, new in pairs if old is not new] == ["Jcb"]
