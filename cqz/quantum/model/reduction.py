"""The steps from a circuit to its model. Each leaves a model alone if it does not concern it.

What a step takes out of the Hamiltonian it puts into a `Correction`, so nothing that reads the
levels needs to know which steps ran. Few circuits need the later ones, which load when they do.
"""

from dataclasses import replace

from cqz.assembly.distributed.band import band_of
from cqz.circuit import Circuit
from cqz.errors import Notice, RefusalError
from cqz.quantum.fast.choice import ABOVE_LEVELS, fast_oscillators, within_tolerance
from cqz.quantum.hamiltonian.decouple import decoupled
from cqz.quantum.hamiltonian.islands import with_narrow_charges
from cqz.quantum.hamiltonian.quantize import quantize
from cqz.quantum.model.linear_modes import Linearisation
from cqz.quantum.model.model import Model
from cqz.quantum.stiff.choice import LevelsWanted, tight_sets
from cqz.quantum.stiff.confinement import confined


def reduce_circuit(circuit: Circuit, scope: LevelsWanted) -> Model:
    """`scope` says how high and how finely the levels are wanted."""
    model = _in_good_variables(_lumped(circuit, scope), scope)
    return _with_missing_modes(_with_fitted_data(_with_loss(model)))


def _lossless(circuit: Circuit) -> Model:
    hamiltonian, form = quantize(circuit)
    linearisation = Linearisation(circuit, hamiltonian.network)
    notices = (*circuit.warnings, *hamiltonian.notices)
    model = Model(circuit, hamiltonian, form, linearisation, notices)
    if not hamiltonian.lattice.has_pair:
        return model
    from cqz.quantum.bands.pair import ConjugatePair

    return replace(model, pair=ConjugatePair(hamiltonian, form))


def _lumped(circuit: Circuit, scope: LevelsWanted) -> Model:
    """Each transmission line becomes an LC ladder that holds up to the highest level wanted."""
    band = band_of(circuit) if isinstance(circuit, Circuit) else None
    if band is None:
        model = _lossless(circuit)
        if not model.hamiltonian.network.shorted:
            return model
    from cqz.quantum.model.lines import line_model, with_resistors_vacuum

    if band is None:
        averaged, correction = with_resistors_vacuum(circuit)
        return replace(_lossless(averaged), corrections=(correction,))
    lines = line_model(circuit, max(band.high, scope.window), scope.tolerance)
    model = _lossless(lines.loaded)
    notices = (*model.notices, *lines.notices)
    return replace(
        model, circuit=lines.lossy, notices=notices, corrections=(lines.correction,), band=band
    )


def _in_good_variables(model: Model, scope: LevelsWanted) -> Model:
    """Modes far above the levels are integrated out, where the tolerance allows it."""
    hamiltonian = model.hamiltonian
    if (candidates := fast_oscillators(hamiltonian, scope)) is None:
        return _slow_variables(model, scope)
    from cqz.quantum.fast.effects import with_fast_modes
    from cqz.quantum.fast.notice import notices_of
    from cqz.quantum.fast.separation import separated

    found, window = candidates
    parts = separated(hamiltonian, found, scope.tolerance, window)
    notices = (*model.notices, *notices_of(parts, hamiltonian.network))
    if (fast := within_tolerance(hamiltonian, found, scope, window, model.form.size)) is not None:
        if len(fast.modes) < len(found.modes):
            parts = separated(hamiltonian, fast, scope.tolerance, window)
        slow = _slow_variables(replace(model, form=parts.averaged(), notices=notices), scope)
        if not len(slow.form.hidden):
            form = with_fast_modes(slow.form, parts, scope.tolerance)
            window = min(slow.window, fast.frequencies.min() / ABOVE_LEVELS)
            return replace(slow, form=form, window=window)
    model = _slow_variables(model, scope)
    # A long array or line has a perturbation theory of its own, which takes the fast modes too.
    return model if len(model.form.hidden) else replace(model, notices=notices)


def _slow_variables(model: Model, scope: LevelsWanted) -> Model:
    model = _stiff_junctions_in_wells(model, scope)
    return replace(model, form=decoupled(with_narrow_charges(model.form)))


def _stiff_junctions_in_wells(model: Model, scope: LevelsWanted) -> Model:
    """Large junctions that move together, as in an array, are expanded about one well."""
    linear = model.linearisation
    if not (sets := tight_sets(model.form)) or linear.refusal is not None:
        return model
    modes = linear.modes.shapes
    form = confined(model.hamiltonian, model.form, sets, linear.circuit, modes, scope)
    if form.wells is None:
        return model
    return replace(model, form=form, window=scope.highest_level(modes.frequencies))


def _with_loss(model: Model) -> Model:
    """The damped modes tell how far resistors and Qs move the lossless levels."""
    if model.hamiltonian.network.shorted is None:
        return model
    from cqz.quantum.model.loss import LossCorrection

    if (refusal := model.linearisation.refusal) is None:
        try:
            loss = LossCorrection(model.circuit, model.linearisation)
        except RefusalError as error:
            refusal = error
        else:
            added = () if loss.is_slight else (loss,)
            return replace(model, loss=loss, corrections=(*model.corrections, *added))
    text = (
        "These are the levels without the loss. How far it moves them is not known, since there "
        f"are no damped modes to go by: {refusal.message}"
    )
    return replace(model, notices=(*model.notices, Notice("loss-mismatch", text)))


def _with_fitted_data(model: Model) -> Model:
    """A network that was fitted to S parameters is known only within their band and their noise."""
    if model.band is None or model.band.data is None or model.linearisation.refusal is not None:
        return model
    from cqz.quantum.model.fitted_data import FittedData

    data = FittedData(model.band, model.linearisation.bare, model.loss)
    notices = (*model.notices, *data.notices)
    return replace(model, notices=notices, corrections=(*model.corrections, data))


def _with_missing_modes(model: Model) -> Model:
    """Participation ratios that sum to less than 1 tell of modes that were not solved for."""
    if not model.hamiltonian.network.missing or model.linearisation.refusal is not None:
        return model
    from cqz.modes.distributed.missing import MissingEffects
    from cqz.quantum.model.missing_modes import UnsolvedModes

    unsolved = UnsolvedModes(MissingEffects(model.linearisation.bare.shapes))
    return replace(model, corrections=(*model.corrections, unsolved))
