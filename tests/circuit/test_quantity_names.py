import pytest

from cqz.circuit.quantity_names import DRIVEN, KINDS, parse_quantity
from cqz.errors import InputError


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("energy(J1:1 J2:2)", "Energy(j2 : 2  J1:1 J3:0)"),
        ("energy(ground)", "energy(J1:0)"),
        ("g(J1:1 J2:1, J1:2)", "g(J1:2, J2:1 J1:1)"),
        ("charge(J1, ground, J1:1)", "charge(J1, J1:1, ground)"),
        ("rabi(xy, ground, J1:1)", "rabi(xy, J1:1, J1:0)"),
        ("chi(J1, Lr)", "zz(Lr, J1)"),
        ("n_crit(J1:0, Lr)", "N_CRIT(j1 : 0, lr)"),
    ],
)
def test_two_spellings_of_one_quantity_have_one_key(one, other):
    assert parse_quantity(one).key == parse_quantity(other).key


def test_different_quantities_have_different_keys():
    names = """zx(d, A, B); zx(d, B, A); zx(e, A, B); n_crit(A, B); n_crit(B, A); n_crit(A:0, B)
    n_crit(A:1, B); stark(A, B); stark(B, A); photons(A, B); photons(B, A); g(A, B); g(A:1, B:1)
    charge(A, ground, B:1); charge(B, ground, A:1); phase(A, ground, B:1); linewidth(A)
    linewidth(A, ground); linewidth(A, B:1); energy(A:1 B:2); energy(A:2 B:1)"""
    keys = [parse_quantity(each).key for each in names.replace("\n", ";").split(";")]
    assert len(set(keys)) == len(keys)


@pytest.mark.parametrize(
    ("text", "drive", "states", "state", "modes"),
    [
        ("rabi(xy, ground, J1:1)", "xy", ("ground", "J1:1"), None, ("J1",)),
        ("linewidth(Lr, J1:1)", None, ("J1:1",), "J1:1", ("Lr", "J1")),
        ("g(ground, J1)", None, (), None, ("ground", "J1")),
        ("g(ground, J1:1 J2:1)", None, ("ground", "J1:1 J2:1"), None, ("J1", "J2")),
        ("n_crit(J1:0, Lr)", None, ("J1:0",), None, ("Lr", "J1")),
        ("g(a:b, J1)", None, (), None, ("a:b", "J1")),
        ("zx(cr, J1, J2)", "cr", (), None, ("J1", "J2")),
    ],
)
def test_each_argument_has_its_role(text, drive, states, state, modes):
    name = parse_quantity(text)
    assert (name.drive, name.states, name.state, name.modes) == (drive, states, state, modes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("rabi(ground, J1:1)", "needs a drive and two states"),
        ("charge(J1)", "needs an element and two states"),
        ("zx(J1, J2)", "needs a drive and two modes"),
        ("stark(J1)", "needs a drive and a mode"),
        ("energy()", "needs one state"),
        ("energy(J1)", '"J1" is not a state'),
        ("g(J1:1, J2)", '"J2" is not a state'),
        ("n_crit(J1, Lr:1)", '"J1" is not a state'),
        ("n_crit(J1:2, Lr)", "from its level 0 or 1"),
        ("n_crit(J1:0 J2:0, Lr)", "follows one qubit"),
    ],
)
def test_wrong_arguments_are_explained(text, words):
    with pytest.raises(InputError) as caught:
        parse_quantity(text)
    assert words in caught.value.message


@pytest.mark.parametrize("kind", KINDS)
def test_the_example_in_a_remedy_is_itself_right(kind):
    with pytest.raises(InputError) as caught:
        parse_quantity(kind)
    name = parse_quantity(caught.value.remedy.split("like ")[1].split(", in quotes")[0])
    assert name.kind == kind
    assert (name.drive is not None) == (kind in DRIVEN and kind != "n_crit")
