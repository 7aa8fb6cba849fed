"""Validating a model, alone or beside another: by nested cross-validation, or on new data."""

from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from lridge.accuracy import calibration, held_out
from lridge.accuracy.validation import Details, Validation
from lridge.design.new_data import NewSource, read_new_data
from lridge.display.numbers import figure
from lridge.engine.measures import Pairs
from lridge.engine.predictions import Predictions
from lridge.model.estimate import Estimate
from lridge.model.inference import Maximum
from lridge.model.model import Model
from lridge.selection.overdispersion import warn_of_leak
from lridge.selection.plan import read_repeats
from lridge.selection.resampling import Nested, Procedure, nested_folds, outer_folds
from lridge.selection.schemes import KFold
from lridge.support import arguments
from lridge.support.errors import (
    CrossValidationWarning,
    DataWarning,
    LRidgeError,
    SplitRowsWarning,
    collect_warnings,
    counted,
    listing,
    note,
    warn,
)
from lridge.support.types import Seed

FOLDS = 10
MOST_DEFAULT_REPEATS = 5
LEAST_SHRUNK = 0.9  # a quantile of the training sets' spreads


def validate(
    model: Model,
    newdata: NewSource | None = None,
    *,
    against: Model | None = None,
    unknown: str = "raise",
    folds: int = FOLDS,
    repeats: int | None = None,
    seed: Seed = 0,
    alpha: float = 0.05,
    progress: bool | None = None,
) -> Validation:
    folds, repeats = arguments.whole_number("folds", folds, 2), None if repeats is None else read_repeats(repeats)
    alpha, rng = arguments.alpha(alpha), np.random.default_rng(arguments.seed(seed))
    models, progress = [model] if against is None else [model, against], arguments.progress(progress)
    fits = [each for each in models if isinstance(each, Estimate)]
    if newdata is not None and (folds != FOLDS or repeats is not None):
        raise LRidgeError("Independent data are scored once, by the fit as it is. Give newdata, or folds and repeats.")
    if newdata is None and sum(isinstance(fit.origin, Maximum) for fit in fits) < len(models):
        raise LRidgeError("Only a fit by lridge() or firth() can be cross-validated. Give newdata.")
    if newdata is None and unknown != "raise":
        raise LRidgeError("unknown says what to do with the unseen levels of new data. Give newdata, or leave it out.")
    if len(fits) == 2:
        _require_same_data(*fits)

    with collect_warnings() as notes:
        if newdata is None:
            (held, *other), facts = _by_nested_folds(fits, folds, repeats, rng, progress)
        else:
            (held, *other), facts = _on_new_data(models, newdata, unknown)
            for each, predictions in zip(models, (held, *other), strict=True):
                _caution_of_reuse(each, predictions)
    details = Details(
        individuals=float(held.count.sum()),
        events=float(held.events.sum()),
        clusters=held.clusters,
        has_offset=bool(model.encoding.formula.offsets),
        unpenalised=_unpenalised(model),
        against=None if against is None else against.encoding.formula.text,
        **facts,
    )
    apparent = held_out.apparent(model) if isinstance(model, Estimate) else None
    return Validation(held, apparent, other[0] if other else None, alpha, details, notes)


def default_repeats(estimate: Estimate, folds: int = FOLDS) -> int:
    """Five up to 5,000 rows or half a million numbers, then fewer: on large data repeats hardly differ."""
    if estimate.maximum.procedure().fixed_outer_folds(folds):
        return 1
    problem = estimate.likelihood.problem
    return int(np.clip(2_500_000 // (len(problem.outcomes.row) * max(problem.width, 100)), 1, MOST_DEFAULT_REPEATS))


def _by_nested_folds(
    fits: list[Estimate], folds: int, repeats: int | None, rng: np.random.Generator, progress: bool | None
) -> tuple[list[Predictions], dict[str, Any]]:
    """Each fit's predictions on the outer folds of the first, and the facts that `Details` needs."""
    procedures = [fit.maximum.procedure() for fit in fits]
    own, outcome = procedures[0], fits[0].design.outcome
    if min(np.ceil(outcome.events).sum(), np.ceil(outcome.failures).sum()) < 2:
        raise LRidgeError("One outcome occurs only once, so it cannot be both learnt from and held out. Give newdata.")
    if own.fixed_outer_folds(folds) and repeats not in (None, 1):
        raise LRidgeError("This fit's folds were given, so every repeat would be the same. Leave repeats out.")
    theirs = procedures[-1].units
    if theirs.of_outcome is not None and not np.all(own.units.of_outcome == theirs.of_outcome):
        raise LRidgeError(
            f"The other fit holds out whole {theirs.noun}s, which this fit's folds would split. Give both fits the "
            "same groups and holdout."
        )

    outer = outer_folds(own, folds, repeats or default_repeats(fits[0], folds), rng)
    # Each fit draws the inner folds that it would draw if it were validated alone.
    found = [_nested(*each, outer, progress) for each in zip(procedures, (rng, deepcopy(rng)), strict=False)]
    scored = held_out.scored_entries(outer, *(nested.predictions for nested in found))
    held = [replace(nested.predictions, cluster=found[0].predictions.cluster).take(scored) for nested in found]
    if not held[0].has_both_outcomes:
        raise LRidgeError(
            "Only one of the outcomes could be held out and scored, because the other is too rare. Pick a lambda "
            "with at(), so that the training sets need not choose one, or give newdata."
        )
    _caution(fits[0], own, outer, held[0])
    steps = f"with {own.repeated_steps} in each training set" if own.repeated_steps else ""
    kept = "by Firth's method" if fits[0].is_firth else f"at lambda {figure(fits[0].maximum.lam)}"
    repeats = int(outer.repeats) if outer.is_random else 1
    return held, {
        "source": ", ".join(filter(None, [outer.description, "" if own.retunes else kept, steps])),
        "unit": own.units.noun,
        "folds": outer.folds // repeats,
        "repeats": repeats,
        "given_folds": own.given_folds is not None,
        "retuned": own.retunes,
        "relearnt": own.relearns,
        "slope_widening": _slope_widening(fits[0], found[0]) if own.retunes or own.relearns else 1,
    }


def _nested(procedure: Procedure, rng: np.random.Generator, outer: KFold, progress: bool | None) -> Nested:
    nested = nested_folds(procedure, outer, rng, progress)
    if np.isnan(nested.lambdas).all():
        noun, units = procedure.units.noun, procedure.units.number(procedure.problem.outcomes)
        cause = f"with only {units:g} {noun}s, each holds a single one" if units == 2 else "one outcome is too rare"
        raise LRidgeError(
            f"No training set can choose lambda again by holding out {noun}s, because {cause}. To validate at the "
            "fit's lambda, use fit.at(fit.lambda_).validate(); or give newdata."
        )
    return nested


def _slope_widening(fit: Estimate, nested: Nested) -> float:
    """By what factor the fit's own calibration slope may exceed that of the training sets' fits.

    A slope is inversely proportional to the spread of the predictions. The training sets that shrank least have the
    most spread, and so dominate the held-out slope, whereas the fit itself may have shrunk far more.
    """
    apparent = held_out.apparent(fit)
    spread = np.sqrt(np.cov(apparent.eta - apparent.null.eta, aweights=apparent.count, ddof=0))
    return max(float(np.nanquantile(nested.spreads, LEAST_SHRUNK) / spread), 1) if spread > 1e-9 else 1


def _caution(fit: Estimate, procedure: Procedure, outer: KFold, held: Predictions) -> None:
    """Say where the folds do not measure what the user may think."""
    leaks = [caution for caution in fit.notes if isinstance(caution, SplitRowsWarning)]
    if leaks:  # the fit has warned already, but the leak makes these figures optimistic too
        note(str(leaks[0]), SplitRowsWarning)
    elif outer.is_random:
        warn_of_leak(fit.likelihood, procedure.units, fit.maximum.lam, fit.maximum.solution.coef)
    if held.cluster is not None and Pairs.of(held).are_within_clusters:
        note(
            "Most pairs within a fold come from a single group, so the AUC shows how well the model ranks the members "
            "of one group. To compare members of different groups too, use fewer folds.",
            CrossValidationWarning,
        )


def _on_new_data(models: list[Model], newdata: NewSource, unknown: str) -> tuple[list[Predictions], dict[str, Any]]:
    """Each model's predictions for the rows that all of them can score, and the facts that `Details` needs."""
    tables = [read_new_data(model.encoding, newdata, unknown=unknown) for model in models]
    new, shared = tables[0], np.intersect1d(tables[0].rows.positions, tables[-1].rows.positions, assume_unique=True)
    if not len(shared):
        raise LRidgeError("No row of the new data can be scored by both models. Check their missing values.")
    if len(shared) < min(len(table.rows.positions) for table in tables):
        warn(f"The models are compared on the {counted(len(shared), 'row')} that both can score.", DataWarning)
    found = [held_out.on_new_data(model, table) for model, table in zip(models, tables, strict=True)]
    held = [predictions.take(np.isin(np.asarray(predictions.row), shared)) for predictions in found]
    if not (np.array_equal(held[0].sign, held[-1].sign) and np.allclose(held[0].count, held[-1].count)):
        raise LRidgeError(
            "The two models read different outcomes from the new data. Compare models with the same response, event, "
            "trials and weights."
        )
    if not held[0].has_both_outcomes:
        raise LRidgeError("Validation needs both outcomes, but the new data have only one. Add rows with the other.")
    # The groups are a fact about the data, so either model may name them.
    grouped = 0 if models[0].whole_rows else -1
    cluster = held_out.clusters(models[grouped], tables[grouped], np.asarray(held[0].row))
    return [replace(predictions, cluster=cluster) for predictions in held], {
        "source": held_out.new_rows(len(shared)),
        "unit": "individual" if cluster is None else "group" if np.any(tables[grouped].groups) else "row",
        "left_out": new.incomplete + new.unknown + len(new.rows.positions) - len(shared),
        "imputed": tables[-1].imputed | new.imputed,
    }


def _require_same_data(one: Estimate, other: Estimate) -> None:
    (rows, first), (other_rows, second) = ((fit.design.rows.index, fit.design.outcome) for fit in (one, other))
    if not rows.equals(other_rows):
        raise LRidgeError(
            f"The two fits are of different rows, or of rows in a different order: this one has {len(rows):,}, the "
            f"other {len(other_rows):,}, and they share {rows.isin(other_rows).sum():,}. Fit both to the same table, "
            "after dropping the rows in which either has a missing value, or with missing='impute'."
        )
    if not (np.allclose(first.events, second.events) and np.allclose(first.failures, second.failures)):
        raise LRidgeError(
            "The two fits are of different outcomes. Give both the same response, event, trials and weights."
        )


def _caution_of_reuse(model: Model, held: Predictions) -> None:
    """Add a note if the new data seem to be those used for fitting or recalibrating."""
    seem = "The new data seem to be those used for {}, so these figures are optimistic. {}"
    if isinstance(model, Estimate) and len(held.eta) == len(model.likelihood.problem.outcomes.row):
        one, other = (np.sort(each.eta + 1000 * each.sign) for each in (held, held_out.apparent(model)))
        if np.allclose(one, other, rtol=0, atol=1e-6):
            note(seem.format("fitting", "Leave newdata out."), CrossValidationWarning)
    for step in model.recalibrations:
        is_same_size = np.allclose([step.individuals, step.events], [held.count.sum(), held.events.sum()])
        if is_same_size and abs(calibration.intercept(held).value) < 0.05:
            note(seem.format("recalibrating", "Keep other rows to validate on."), CrossValidationWarning)


def _unpenalised(model: Model) -> str:
    if not (isinstance(model, Estimate) and model.is_biased):
        return ""
    is_penalised = model.likelihood.penalty.is_penalised
    terms = [term for term, columns in model.encoding.layout.formula_terms if not is_penalised[columns].any()]
    return listing(":".join(map(str, term)) for term in terms) if not is_penalised[model.slopes].all() else ""
