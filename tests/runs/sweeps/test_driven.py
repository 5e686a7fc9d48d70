"""How the points of a sweep over drives reach the solver."""

from itertools import groupby, permutations

import pytest

from cqz.errors import RefusalError
from cqz.netlist import parse_netlist
from cqz.runs.executors.interface import Executor
from cqz.runs.solvers import QuantitySolver
from cqz.runs.sweeps import driven
from cqz.runs.sweeps.chunks import SweepJob
from cqz.runs.sweeps.preparation import sweep_plan

NETLIST = """\
params: {detuning: 1 GHz}
elements: [J1 q 0 EJ=20GHz EC=0.2GHz]
drives:
  d: {charge: J1, amplitude: 1 MHz}
  e: {charge: J1, amplitude: 1 MHz, frequency: "{5GHz + detuning}"}
"""
FREQUENCY, AMPLITUDE = "d.frequency=7GHz:9GHz:12", "d.amplitude=0Hz:1GHz:5"


@pytest.fixture
def handed_over(monkeypatch):
    """Runs a sweep with nothing solved, and gives the circuits of each call and the chunks."""
    calls = []

    def solve_all(_, circuits):
        calls.append(circuits)
        return [RefusalError("withheld", "not solved.")] * len(circuits)

    monkeypatch.setattr(QuantitySolver, "solve_all", solve_all)
    monkeypatch.setattr(SweepJob, "_check_names", lambda _, example: example.drive("d"))

    def run(*ranges, start=0, samples=None):
        plan = sweep_plan(parse_netlist(NETLIST, "map.yaml"), {}, ranges, samples, 0)
        job = SweepJob(plan, QuantitySolver(("stark(d, J1)",)), lambda *_: ("", {}))
        calls.clear()
        chunks = list(job.chunks(Executor(), job.outline().cuts, start))
        rows = [(row.number, row.params) for chunk in chunks for row in chunk]
        assert rows == [(point.number, point.params) for point in plan.points(start)]
        return list(calls), chunks

    return run


def runs(calls, key):
    return [len(list(run)) for call in calls for _, run in groupby(call, key)]


@pytest.mark.parametrize("ranges", list(permutations([FREQUENCY, AMPLITUDE])))
def test_a_map_is_one_call_with_one_circuit_and_each_frequency_together(handed_over, ranges):
    calls, _ = handed_over(*ranges)
    assert runs(calls, lambda each: id(each.elements)) == [60]
    assert runs(calls, lambda each: each.drives[0].frequency) == [5] * 12


@pytest.mark.parametrize("ranges", list(permutations([FREQUENCY, AMPLITUDE, "J1.ng=0:0.5:3"])))
@pytest.mark.parametrize("most", [22, 70, 1000])
def test_no_order_or_limit_parts_the_points_of_a_frequency(handed_over, monkeypatch, ranges, most):
    monkeypatch.setattr(driven, "_MOST_POINTS", (most, most))
    calls, chunks = handed_over(*ranges)
    assert max(map(len, calls)) <= most
    assert runs(calls, lambda each: (each.elements, each.drives[0].frequency)) == [5] * 36
    assert runs(calls, lambda each: id(each.elements)) == ([20] * 9 if most < 60 else [60] * 3)
    assert handed_over(*ranges, start=len(chunks[0]))[1] == chunks[1:]


def test_a_frequency_is_known_through_a_formula_and_despite_a_point_that_fails(handed_over):
    calls, _ = handed_over("e.amplitude=1MHz:2MHz:4", "detuning=-5GHz:1GHz:4")
    assert runs(calls, lambda each: each.drives[1].frequency) == [4] * 3


def test_each_sample_of_a_spread_is_one_circuit_for_all_amplitudes(handed_over):
    calls, _ = handed_over(AMPLITUDE, "J1.EJ~1%", samples=7)
    assert runs(calls, lambda each: id(each.elements)) == [5] * 7
