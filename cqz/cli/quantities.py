"""`cqz quantities`."""

from dataclasses import replace
from typing import Any

from cqz.cli import options as shared
from cqz.cli.options import Settings, command
from cqz.cli.session import Session, sources_of
from cqz.runs.executors.threads import use_one_thread


@command(
    shared.FILES,
    shared.QUANTITIES,
    shared.quantity_tolerance("Of each value. Default: 1kHz."),
    shared.MEMORY,
    shared.BATCH,
)
def quantities(settings: Settings, files: tuple[str, ...], **choices: Any) -> int:
    """f01, anharmonicity, g, chi and ZZ: the data sheet, or those named.

    FILES are netlists or folders of them; - is standard input. X and Y are elements, or indices
    in the table of cqz analyze. Put each quantity in quotes.

    \b
      f01(X)  anharmonicity(X)  charge_dispersion(X)  frequency(X)
      g(X,Y)  zz(X,Y)  chi(X,Y)  level(K)  linewidth(X)  linewidth(X,STATE)
      T1(X)  T2(X)  T2echo(X)  energy(STATE)  g(STATE,STATE)  g3(X)
      charge(E,STATE,STATE)  phase(E,STATE,STATE)  n_crit(X,Y)
      resonance(D,STATE,STATE)  rabi(D,STATE,STATE)  stark(D,X)
      zx(D,X,Y)  photons(D,Y)

    E is an element, D a drive, and a STATE is ground, J1:1 or "J1:1 J2:1". Quantities combine
    with + - * /, abs() and numbers, as in "f01(J1) - f01(J2)".
    """
    use_one_thread()
    from cqz.report.views.quantities import VIEW

    solver, sources = shared.quantity_solver(**choices), sources_of(settings, files)
    # Options that the solver refuses are one error here, not one for every file.
    solver.check()
    with Session(settings, (source.path for source in sources)) as session:
        # A lone chip is taken apart here, and its patches go to the workers.
        if is_lone := len(sources) == 1:
            spread = session.spread(lambda done, count: f"{done}/{count} states of two quanta")
            solver = replace(solver, progress=session.watch_basis, spread=spread)
        return session.solve_all(sources, solver, VIEW, here=is_lone)
