"""The commands that solve circuits and matrices."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import click

from cqz.cli import options as shared
from cqz.cli.options import Settings, command
from cqz.cli.session import Session, choose_threads, sources_of
from cqz.errors import CqzError
from cqz.runs.failures import attempt

_PRINTING = shared.together(shared.FORMAT, shared.OUTPUT)


@command(shared.FILES, shared.MODES, shared.BATCH)
def analyze(settings: Settings, files: tuple[str, ...], **choices: Any) -> int:
    """Normal modes, with anharmonicities and cross-Kerr terms.

    FILES are netlists or folders of them; - is standard input.
    """
    choose_threads(files)
    from cqz.report.views.analysis import VIEW

    solver, sources = shared.modes_solver(**choices), sources_of(settings, files)
    with Session(settings, (source.path for source in sources)) as session:
        return session.solve_all(sources, solver, VIEW)


@command(
    shared.FILES,
    shared.LEVELS,
    shared.tolerance("Of each level. Default: 10kHz."),
    shared.MEMORY,
    shared.MATRIX_ELEMENTS,
    shared.flag("--wavefunctions", "With --plot: draw the states over the potential."),
    shared.BATCH,
)
def spectrum(
    settings: Settings, files: tuple[str, ...], wavefunctions: bool, **choices: Any
) -> int:
    """Energy levels with the full cosines, converged.

    FILES are netlists or folders of them; - is standard input. Levels that miss the tolerance
    are printed and marked, and the exit code is 3.
    """
    choose_threads(files, always_heavy=True)
    from cqz.report.views.spectrum import VIEW

    solver = shared.levels_solver(**choices)
    elements = solver.matrix_elements
    shared.refuse_unless(settings.format != "csv", "to tables and JSON", matrix_elements=elements)
    if wavefunctions and settings.plot is None:
        raise shared.usage(
            "--wavefunctions draws a picture.", "Add --plot, as in --plot levels.png."
        )
    sources = sources_of(settings, files)
    with Session(settings, (source.path for source in sources)) as session:
        if len(sources) == 1 and settings.scheduler is None:
            solver = replace(solver, progress=session.watch_basis)
        solve = partial(_with_wavefunctions, solver) if wavefunctions else solver
        return session.solve_all(sources, solve, VIEW, here=wavefunctions)


def _with_wavefunctions(solver: Callable[[Any], Any], circuit: Any) -> Any:
    from cqz.quantum.results import DrawnSpectrum

    return DrawnSpectrum.of(solver(circuit))


@command(
    shared.FILE,
    click.option(
        "--route",
        type=click.Choice(["black-box", "two-tier"], case_sensitive=False),
        default="black-box",
        show_default=True,
        help="Normal modes about the equilibrium, or oscillators coupled to whole cosines.",
    ),
    shared.UNIT,
    shared.DETAIL,
    _PRINTING,
    shared.READING,
)
def hamiltonian(settings: Settings, file: str, route: str) -> int:
    """The quantum Hamiltonian of a netlist."""
    choose_threads([file])
    from cqz.report.views.hamiltonian import BLACK_BOX_VIEW, TWO_TIER_VIEW

    sources = sources_of(settings, [file], folders=False)
    with Session(settings, [file]) as session:
        if route == "two-tier":
            from cqz.quantum import two_tier_hamiltonian

            return session.solve_all(sources, two_tier_hamiltonian, TWO_TIER_VIEW)
        from cqz.modes import black_box_hamiltonian

        return session.solve_all(sources, black_box_hamiltonian, BLACK_BOX_VIEW)


@command(shared.FILE, shared.OPEN_JUNCTIONS, shared.DETAIL, _PRINTING, shared.READING)
def matrices(settings: Settings, file: str, open_junctions: bool) -> int:
    """The coordinates, and the matrices C, L, D, Y, Z, H and S.

    -o FILE.npz saves them for numpy.
    """
    choose_threads([file])
    from cqz.modes import circuit_matrices
    from cqz.report.views.matrices import VIEW, arrays

    (source,) = sources_of(settings, [file], folders=False)
    return _print_matrices(
        settings,
        file,
        lambda: circuit_matrices(source.circuit(), open_junctions=open_junctions),
        VIEW,
        arrays,
    )


@command(
    click.argument("matrix", type=click.Path(allow_dash=True, readable=False)),
    shared.flag("--invariants", "List the linear and quadratic conserved quantities."),
    shared.DETAIL,
    _PRINTING,
)
def williamson(settings: Settings, matrix: str, invariants: bool) -> int:
    """The normal form of a positive semidefinite matrix.

    MATRIX is a .npy, CSV or text file that holds H for x = (q, p); - is standard input.
    -o FILE.npz saves the result for numpy.
    """
    choose_threads([matrix])
    from cqz import symplectic
    from cqz.netlist import read_matrix, source_name
    from cqz.report.views.williamson import VIEW, Reduction, arrays

    def reduce() -> Reduction:
        form = symplectic.williamson(read_matrix(matrix))
        found = symplectic.invariants(form) if invariants else None
        return Reduction(source_name(matrix), form, found)

    return _print_matrices(settings, matrix, reduce, VIEW, arrays)


def _print_matrices(
    settings: Settings,
    path: str,
    work: Callable[[], Any],
    view: Any,
    arrays: Callable[[Any], dict[str, Any]],
) -> int:
    from cqz.netlist import source_name
    from cqz.report.grids import npz_bytes

    def checked() -> Any:
        result = work()
        session.refuse_if_strict(result.warnings)
        return result

    source, saves_arrays = source_name(path), settings.output_suffix == ".npz"
    shared.refuse_unless(not saves_arrays, "to text, not to an .npz file", format=settings.format)
    with Session(settings, [path], writes="arrays") as session:
        session.open_output()
        outcome = attempt(checked, source)
        if saves_arrays and not isinstance(outcome, CqzError):
            return session.deliver(npz_bytes(arrays(outcome)), source, outcome.warnings)
        return session.report(view, source, outcome)
