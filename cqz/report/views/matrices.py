"""The matrices of the doubled Lagrangian."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cqz.modes import CircuitMatrices
from cqz.report.encodings import Cell, Record, warning_records
from cqz.report.grids import GRID_COLUMNS, LabelledMatrix, grid_lines, grid_rows, omega_grid
from cqz.report.printer import Style, View
from cqz.report.sectors import normal_coordinates, sector_text
from cqz.report.text import blocks, paragraph, title

_CONVENTION = (
    "Lagrangian = Phi'^T C Phi'/2 + Q'^T L Q'/2 - Q'^T D Phi",
    "             + Phi'^T Y Phi/2 + Q'^T Z Q/2 - U",
    "Hamiltonian = x^T H x/2, with x = (Phi, Q, Pi, P); all in SI units",
)
_MATRICES = "CLDYZHS"


def _grids(result: CircuitMatrices) -> list[LabelledMatrix]:
    fluxes, charges = result.flux_coordinates, result.charge_coordinates
    parts = (("Phi", fluxes), ("Q", charges), ("Pi", fluxes), ("P", charges))
    state = [f"{symbol}[{name}]" for symbol, names in parts for name in names]
    grids = [
        LabelledMatrix("C", "capacitance in F", fluxes, fluxes, result.C),
        LabelledMatrix("L", "inductance in H", charges, charges, result.L),
        LabelledMatrix("D", "connections", charges, fluxes, result.D),
        LabelledMatrix("Y", "nonreciprocal admittance in 1/ohm", fluxes, fluxes, result.Y),
        LabelledMatrix("Z", "nonreciprocal impedance in ohm", charges, charges, result.Z),
        LabelledMatrix("H", "Hamiltonian", state, state, result.H),
    ]
    if result.S is not None:
        normal = normal_coordinates(result.sectors)
        grids.append(
            LabelledMatrix("S", "x = S (normal coordinates)", state, normal, result.S, noisy=True)
        )
    return [*grids, omega_grid(result.omega)]


def _table(result: CircuitMatrices, style: Style) -> str:
    fluxes = ", ".join(result.flux_coordinates) or "none"
    charges = ", ".join(result.charge_coordinates) or "none"
    return blocks(
        [*title(result.name, result.source), sector_text(result.sectors)],
        _CONVENTION,
        paragraph(f"Phi' (voltages across): {fluxes}") + paragraph(f"Q' (currents in): {charges}"),
        *(grid_lines(grid, style.detail) for grid in _grids(result)),
    )


def arrays(result: CircuitMatrices) -> dict[str, Any]:
    """What an .npz file holds."""
    return {
        "flux_coordinates": np.array(result.flux_coordinates, dtype=str),
        "charge_coordinates": np.array(result.charge_coordinates, dtype=str),
        **{key: getattr(result, key) for key in (*_MATRICES, "omega")},
        "sectors": np.array(result.sectors),
    }


def _record(result: CircuitMatrices, _: Style) -> Record:
    return {
        "format": "cqz.matrices/1",
        "name": result.name,
        "source": result.source,
        **{key: None if array is None else array.tolist() for key, array in arrays(result).items()},
        "sectors": result.sectors._asdict(),
        "warnings": warning_records(result.warnings),
    }


def _rows(result: CircuitMatrices, _: Style) -> Iterator[list[Cell]]:
    return grid_rows(_grids(result))


VIEW = View(_table, _record, GRID_COLUMNS, _rows)
