"""A model moved to a new population by a new intercept, and perhaps a new slope (Steyerberg and others 2004)."""

from dataclasses import replace

import numpy as np

from lridge.design.encoding import Encoding
from lridge.design.new_data import NewData
from lridge.design.scaling import Scaling
from lridge.engine.links import Link
from lridge.engine.newton import newton, null_intercepts
from lridge.engine.problem import Problem, RowOutcomes
from lridge.formula.expression import Expression
from lridge.formula.tree import Call, Constant
from lridge.model.model import Model, Recalibration, StoredModel
from lridge.support.errors import InferenceWarning, LRidgeError, SeparationError, show, warn
from lridge.support.types import Array


def recalibrate(model: Model, new: NewData, *, with_slope: bool) -> StoredModel:
    events, individuals = float(new.outcome.events.sum()), float(new.outcome.individuals.sum())
    if not (events and new.outcome.failures.any()):
        raise LRidgeError(
            f"The new data have {show(events)} events among {show(individuals)} individuals. "
            "Recalibration needs both outcomes: check the response, or gather more rows."
        )
    outcomes = new.outcome.row_outcomes
    eta = new.rows.predictor(model.coef)[outcomes.row]
    intercept, slope = _line(outcomes, eta, model.link) if with_slope else (_shift(outcomes, eta, model.link), 1.0)

    def updated(values: Array) -> Array:
        values = slope * np.pad(values, (int(not model.encoding.layout.intercept), 0))
        values[0] += intercept
        return values

    coef, offset = updated(model.coef), None if new.rows.offset is None else slope * new.rows.offset[outcomes.row]
    withheld = np.full(len(coef), np.nan)
    return StoredModel(
        _updated_encoding(model.encoding, slope),
        model.link,
        coef,
        (updated(model.estimates[0]), updated(model.estimates[1])),
        (withheld, withheld),
        t_df=None,
        covariance_root=None,
        cautions=(),
        is_biased=model.is_biased,
        penalties=model.penalties,
        null_intercept=_shift(outcomes, offset, model.link),
        whole_rows=model.whole_rows,
        inexact_terms=model.inexact_terms,
        recalibrations=(*model.recalibrations, Recalibration(intercept, slope, individuals, events)),
    )


def _shift(outcomes: RowOutcomes, offset: Array | None, link: Link) -> float:
    """The intercept of ``y ~ 1 + offset(offset)``."""
    problem = Problem(np.ones((len(outcomes.row), 1)), outcomes, offset, np.zeros(1), link)
    return float(null_intercepts(problem, outcomes.count[None])[0])


def _line(outcomes: RowOutcomes, eta: Array, link: Link) -> tuple[float, float]:
    """The intercept and slope of ``y ~ eta``."""
    mean = np.average(eta, weights=outcomes.count)
    spread = np.sqrt(np.average((eta - mean) ** 2, weights=outcomes.count))
    if spread <= 1e-12 * abs(mean):
        raise LRidgeError("Every row of the new data has the same prediction, so there is no slope. Leave slope out.")
    matrix = np.column_stack([np.ones(len(eta)), (eta - mean) / spread])
    solution = newton(Problem(matrix, outcomes, None, np.zeros(2), link), 0.0)
    if solution.separation is not None or not solution.converged:
        raise SeparationError(
            "Separation: the model tells the events of the new data from their non-events without error, so the slope "
            "has no finite estimate. Leave slope out, or gather more rows."
        )
    slope = float(solution.coef[1] / spread)
    if slope <= 0:
        warn(
            f"The new slope is {slope:.3g}, which turns every effect around: the model does not predict in the "
            "new data. Check that their response and predictors are coded as in training.",
            InferenceWarning,
        )
    return float(solution.coef[0] - slope * mean), slope


def _updated_encoding(encoding: Encoding, slope: float) -> Encoding:
    """With an intercept, and with offsets that take the new slope like the rest of the linear predictor."""
    offsets = [offset if slope == 1 else _multiplied(offset, slope) for offset in encoding.formula.offsets]
    scaling = encoding.scaling
    if not scaling.intercept:
        first = {"mean": 1, "center": 0, "scale": 1, "constant": True, "empty": False}
        scaling = Scaling(True, **{name: np.insert(getattr(scaling, name), 0, value) for name, value in first.items()})
    formula = replace(encoding.formula, intercept=True, offsets=offsets)
    return replace(encoding, formula=formula, layout=replace(encoding.layout, intercept=True), scaling=scaling)


def _multiplied(offset: Expression, slope: float) -> Expression:
    return replace(offset, label=f"{slope:.4g} * {offset.label}", tree=Call("*", (Constant(slope), offset.tree)))
