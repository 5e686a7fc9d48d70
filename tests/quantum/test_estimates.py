"""How errors follow sums and differences."""

from pytest import approx

from cqz.quantum.estimates import Estimate, withheld

A = Estimate(5.0, method="one").with_error("basis", 0.1).with_error("loss", 1.0)
B = Estimate(7.0, method="two").with_error("basis", 0.2).with_error("line modes", 0.04)


def test_different_sources_add_in_size():
    found = A - 2 * B
    assert (found.value, found.method) == (-9.0, "one+two")
    assert found.error_terms == approx({"basis": 0.5, "line modes": 0.08, "loss": 1.0})
    assert (found.error, found.reducible_error, found.solver_error) == approx((1.58, 0.58, 0.5))


def test_a_shared_source_cancels():
    assert ((A + B) - A).error_terms == approx(B.error_terms)
    assert (abs(A - B) + A).error_terms == approx(B.error_terms)


def test_a_sum_is_withheld_with_either_of_its_terms():
    none = withheld("the states are mixed")
    assert [(e.value, e.reason) for e in (A - none, none + A, abs(none))] == [
        (None, none.reason)
    ] * 3


def test_a_collision_marks_whatever_is_made_of_it():
    assert (A - Estimate(1.0, collision="mixed")).collision == "mixed"
