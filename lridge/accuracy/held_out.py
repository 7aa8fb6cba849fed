"""A model's predictions for those whose outcomes are known: in its own data, under cross-validation, or in new data."""

from dataclasses import replace

import numpy as np

from lridge.design.encoding import Rows
from lridge.design.new_data import NewData
from lridge.design.response import Outcome
from lridge.engine.newton import newton
from lridge.engine.predictions import Predictions
from lridge.engine.problem import Problem
from lridge.model.estimate import Estimate
from lridge.model.model import Model
from lridge.selection.criteria import assess
from lridge.selection.overdispersion import find_overdispersion
from lridge.selection.plan import DEFAULT_FOLDS, seeded_folds
from lridge.selection.resampling import nested_folds
from lridge.selection.schemes import KFold, Scheme
from lridge.support.errors import CrossValidationWarning, InferenceWarning, SeparationError, counted, show, warn
from lridge.support.types import Array


def apparent(estimate: Estimate) -> Predictions:
    return _for_rows(estimate, estimate.design.rows, estimate.design.outcome)


def on_new_data(model: Model, new: NewData) -> Predictions:
    return _for_rows(model, new.rows, new.outcome)


def new_rows(rows: int) -> str:
    return f"new data ({counted(rows, 'row')})"


def clusters(model: Model, new: NewData, positions: Array) -> Array | None:
    """For some rows of new data, their groups; or the rows themselves, if the model keeps rows whole."""
    row = np.searchsorted(new.rows.positions, positions)
    if new.groups is not None and new.groups.any():
        return new.groups[row]
    if new.groups is not None:
        warn(
            "The new data are all of one group, so the intervals speak for that group and not for others.",
            CrossValidationWarning,
        )
    elif "groups" in (model.encoding.arguments or {}):
        column = new.group_column
        remedy = "Give groups to lridge() as a column's name" if column is None else f"Add {show(column)} to them"
        warn(
            "The groups of the new data are unknown, so the intervals take their rows to be independent, and may be "
            f"too short. {remedy}.",
            CrossValidationWarning,
        )
    if model.whole_rows:
        return row if (new.outcome.individuals != 1).any() else None
    if (new.outcome.trials > 1).any():
        _warn_of_overdispersion(model, new)
    return None


def _warn_of_overdispersion(model: Model, new: NewData) -> None:
    """The predictions are recalibrated first, so that a change in the event rate does not pass for it."""
    eta, outcomes = new.rows.predictor(model.coef), new.outcome.row_outcomes
    line = np.column_stack([np.ones(len(eta)), eta])
    coef = newton(Problem(line[outcomes.row], outcomes, None, np.zeros(2), model.link), 0.0).coef
    if np.isfinite(coef).all() and (found := find_overdispersion(new.outcome, model.link, line @ coef, 2)):
        warn(
            f"The new counts are overdispersed: they vary about {found.ratio:,.1f} times as much as independent "
            'individuals would, so these intervals are too short. Fit with holdout="rows" to allow for it.',
            InferenceWarning,
        )


def cross_validated(estimate: Estimate) -> tuple[Predictions, str]:
    """By the fit's own scheme at its lambda, and a phrase to follow "from"."""
    procedure, plan = estimate.maximum.procedure(), None if estimate.is_firth else estimate.choice.tuning.plan
    scheme = procedure.scheme or seeded_folds(
        estimate.likelihood, DEFAULT_FOLDS, plan.seed if plan else 0, procedure.units
    )
    predictions = by_scheme(estimate, scheme, plan.progress if plan else None)
    return predictions.take(scored_entries(scheme, predictions)), scheme.description


def by_scheme(estimate: Estimate, scheme: Scheme, progress: bool | None) -> Predictions:
    """The held-out predictions under a scheme, at the fit's own penalty."""
    if estimate.is_firth and isinstance(scheme, KFold):
        nested = nested_folds(estimate.maximum.procedure(), scheme, np.random.default_rng(0), progress)
        return replace(nested.predictions, cluster=None)
    lambdas = np.array([estimate.choice.lam])
    return assess(estimate.likelihood.problem, scheme, lambdas, progress, keep=True).predictions[0]


def scored_entries(scheme: Scheme, *each: Predictions) -> Array:
    """Which entries have a prediction from every one of some models. Warn of the others."""
    scored = np.isfinite(np.sum([predictions.eta for predictions in each], axis=0))
    if not scored.any():
        raise SeparationError(
            f"Separation: under {scheme.description}, no training set has a finite estimate. Use a larger lambda."
        )
    if not scored.all():
        lost = counted(round(each[0].count[~scored].sum(), 1), "individual")
        warn(
            f"Under {scheme.description}, {lost} could not be scored, because their training sets have separation "
            "or are too small. They are left out.",
            CrossValidationWarning,
        )
    return scored


def _for_rows(model: Model, rows: Rows, outcome: Outcome) -> Predictions:
    outcomes = outcome.row_outcomes
    null_eta = model.null_intercept + (np.zeros(len(rows.positions)) if rows.offset is None else rows.offset)
    eta, null_eta, row = (values[outcomes.row] for values in (rows.predictor(model.coef), null_eta, rows.positions))
    return Predictions(model.link, eta, outcomes.sign, outcomes.count, null_eta, row)
