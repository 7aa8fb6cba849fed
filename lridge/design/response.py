"""The response: labels or counts in, events and trials out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lridge.data.columns import categorise, level_label
from lridge.data.spellings import check_spellings
from lridge.data.table import Table, as_numbers
from lridge.design.variables import as_series, evaluate
from lridge.engine.problem import RowOutcomes
from lridge.formula.expression import Expression, Variable, function_of
from lridge.formula.functions import live_nodes
from lridge.support.errors import DataWarning, LRidgeError, listing, show, warn
from lridge.support.types import Array, Label

Sizes = Mapping[str, pd.Series]  # the values of nbinomial and weights, where they were given


@dataclass(frozen=True)
class Outcome:
    """For each row: so many events in so many trials, and the row counts `weights` times."""

    successes: Array
    trials: Array
    weights: Array

    @property
    def events(self) -> Array:
        return self.weights * self.successes

    @property
    def failures(self) -> Array:
        return self.weights * (self.trials - self.successes)

    @property
    def individuals(self) -> Array:
        return self.weights * self.trials

    @property
    def row_outcomes(self) -> RowOutcomes:
        return RowOutcomes.of(self.events, self.failures)

    def take(self, rows: Array) -> "Outcome":
        return Outcome(self.successes[rows], self.trials[rows], self.weights[rows])


@dataclass(frozen=True)
class Response:
    variable: Variable
    labels: tuple[Label, Label] = (0, 1)  # the non-event, then the event
    is_counts: bool = False
    is_proportion: bool = False  # as in R, the weights are then the trials
    is_pair: bool = False  # cbind(successes, failures)

    @property
    def description(self) -> str:
        """The event, in words that can follow "the probability of"."""
        if self.is_proportion:
            return f"the outcome whose proportion is {self.variable}"
        if not self.is_counts:
            return f"{self.variable} = {self.labels[1]} (against {self.labels[0]})"
        return f"the outcome counted {'first in' if self.is_pair else 'by'} {self.variable}"

    def read(self, table: Table, rows: Array, sizes: Sizes) -> Outcome:
        trials, weights = _trials(sizes, table, rows), _weights(sizes, table, rows)
        if self.is_proportion:
            return _proportions(self.variable, table, rows, weights)
        if self.is_counts:
            return Outcome(*_counts(self, table, rows, trials), weights)
        values = _labels(self.variable, table, rows)
        codes, found = pd.factorize(values)
        outcomes = np.array([_position(label, self.labels) for label in found], dtype=float)
        if (outcomes < 0).any():
            raise LRidgeError(
                f"The response {show(str(self.variable))} has {listing(found[outcomes < 0])} in the {table.role}, "
                f"but the model knows only {listing(self.labels)}. Recode or drop those rows."
            )
        return Outcome(outcomes[codes], np.ones(len(rows)), weights)


def learn_outcome(
    variable: Variable, table: Table, rows: Array, sizes: Sizes, event: Label
) -> tuple[Array, Response, Outcome]:
    """The training rows that hold any individuals, the response as they define it, and their outcomes."""
    rows = rows[_weights(sizes, table, rows) > 0]
    if not len(rows):
        raise LRidgeError("Every row used has weight 0. Check weights.")
    response = _learn_response(variable, table, rows, sizes, event)
    outcome = response.read(table, rows, sizes)
    if (fractional := outcome.successes % 1 > 0).any():
        row = fractional.argmax()
        warn(
            f"The response {show(str(variable))} makes {outcome.successes[row]:.4g} events, which is no whole "
            f"number, of the {show(outcome.trials[row])} trials in row {table.row_label(rows[row])}. It is fitted "
            "as it is, with a binomial variance. Check that weights are the trials, and consider dispersion='pearson'.",
            DataWarning,
        )
    events, failures = outcome.events.sum(), outcome.failures.sum()
    if not (events and failures):
        raise LRidgeError(
            f"The response {show(str(variable))} has {show(events)} events and {show(failures)} non-events "
            "in the rows used. Both outcomes must occur: check the counts and the trials."
        )
    if events + failures < 2 - 1e-9:
        raise LRidgeError(
            f"The weights add up to {show(events + failures)}, but they are frequencies: each says how many "
            "individuals its row stands for. Rescale them to add up to the sample size."
        )
    counted = np.flatnonzero(outcome.trials)
    return rows[counted], response, outcome.take(counted)


def _learn_response(variable: Variable, table: Table, rows: Array, sizes: Sizes, event: Label) -> Response:
    name, trials = show(str(variable)), _trials(sizes, table, rows)
    if isinstance(variable, Expression):
        variable.evaluate(table, rows, learning=True)
    is_pair = function_of(variable) == "cbind"
    if is_pair and trials is not None:
        raise LRidgeError("cbind(successes, failures) already gives the trials. Leave nbinomial out.")
    is_proportion = "weights" in sizes and trials is None and not is_pair and _are_proportions(variable, table, rows)
    if is_proportion or is_pair or (trials is not None and (trials != 1).any()):
        if event is not None and _position(event, (0, 1)) != 1:
            raise LRidgeError(
                f"event applies to labels, but {name} is a count. To model the other outcome, count that instead."
            )
        return Response(variable, is_counts=True, is_proportion=is_proportion, is_pair=is_pair)

    values = _labels(variable, table, rows)
    check_spellings(values, str(variable), response=True)
    found = categorise(values)
    labels = list(map(_native, found.categories[np.flatnonzero(np.bincount(found.codes))]))
    if _is_sum(variable) and not set(labels) <= {0, 1}:
        raise LRidgeError(
            f"The response {name} adds columns, and so is their total: {listing(labels)}. For counts of successes and "
            "failures, write cbind(successes, failures)."
        )
    if len(labels) == 1:
        raise LRidgeError(
            f"The response {name} is {show(labels[0])} in every row used. Both outcomes must occur: check the "
            "column, and whether missing values have removed the other."
        )
    if len(labels) > 2 or any(isinstance(label, float) for label in labels):
        raise LRidgeError(
            f"The response {name} must have two labels, but has {len(labels):,} values: {listing(labels)}. "
            "Recode it to two; or, for counts of events, give the trials in nbinomial or use "
            "cbind(successes, failures); or, for proportions, give the trials in weights."
        )
    position = 1 if event is None else _position(event, labels)
    if position < 0:
        raise LRidgeError(f"event={show(event)} is not a value of {name}. Choose from {listing(labels)}.")
    return Response(variable, (labels[1 - position], labels[position]))


def _is_sum(variable: Variable) -> bool:
    if isinstance(variable, str) or len(variable.types) < 2:
        return False
    outermost = next(node for node in live_nodes(variable.tree) if getattr(node, "function", None) != "I")
    return getattr(outermost, "function", None) == "+" and all(t.kind == "number" for t in variable.types.values())


def _are_proportions(variable: Variable, table: Table, rows: Array) -> bool:
    values = evaluate(variable, table, rows)
    return isinstance(values, np.ndarray) and bool(((values > 0) & (values < 1)).any() and values.max() <= 1)


def _proportions(variable: Variable, table: Table, rows: Array, weights: Array) -> Outcome:
    name = f"The response {show(str(variable))}"
    trials = whole_counts(weights, f"{name} is a proportion, so weights are the trials, and", table, rows)
    shares = np.where(trials > 0, as_numbers(as_series(evaluate(variable, table, rows)), name), 0)
    if (wrong := ~((shares >= 0) & (shares <= 1))).any():
        raise LRidgeError(
            f"{name} is {show(shares[wrong.argmax()])} in row {table.row_label(rows[wrong.argmax()])}, but a "
            "proportion lies from 0 to 1. Correct the row; pmax(p, 0) lifts a corrected mortality that is below 0."
        )
    successes = shares * trials
    is_whole = np.abs(successes - np.rint(successes)) <= 1e-3  # R's allowance for proportions that were rounded
    return Outcome(np.where(is_whole, np.rint(successes), successes), trials, np.ones(len(rows)))


def _native(label: Label) -> Label:
    label = label.item() if isinstance(label, np.generic) else label
    return int(label) if isinstance(label, float) and label.is_integer() else label


def _position(label: Label, labels: Sequence[Label]) -> int:
    for position, known in enumerate(labels):
        if level_label(label) == level_label(known) or (np.isscalar(label) and label == known):
            return position
    return -1


def _labels(variable: Variable, table: Table, rows: Array) -> pd.Series:
    if isinstance(variable, str):
        values = table.column(variable)
        values = values if len(rows) == len(table) else values.iloc[rows]
        is_truth = values.dtype.kind == "f" and table.holds_truth_values(variable)
        return values.astype(bool) if is_truth else values
    result = evaluate(variable, table, rows)
    if isinstance(result, np.ndarray) and result.shape[1] != 1:
        raise LRidgeError(f"The response {variable} has several columns. For counts, use cbind(successes, failures).")
    values = as_series(result)
    if values.isna().any():
        where = table.row_label(rows[values.isna().argmax()])
        raise LRidgeError(f"The response {variable} has no value in row {where}. Correct or drop the row.")
    return values


def _counts(response: Response, table: Table, rows: Array, trials: Array | None) -> tuple[Array, Array]:
    variable = response.variable
    values, name = evaluate(variable, table, rows), f"The response {show(str(variable))}"
    if not isinstance(values, np.ndarray):
        values = as_numbers(as_series(values), f"{name}, as a count,")[:, None]
    if values.shape[1] != 1 + response.is_pair:
        raise LRidgeError(f"{name} has {values.shape[1]} columns. Write it as cbind(successes, failures).")
    if response.is_pair:
        failures = whole_counts(values[:, 1], f"The failures in {variable}", table, rows)
        successes = whole_counts(values[:, 0], f"The successes in {variable}", table, rows)
        return successes, successes + failures
    assert trials is not None
    counts = np.where(trials > 0, values[:, 0], np.nan_to_num(values[:, 0]))
    if ((counts >= 0) & (counts <= 1)).all() and ((counts > 1e-6) & (counts < 1 - 1e-6)).any():
        raise LRidgeError(
            f"{name} holds proportions, such as {show(counts[np.argmax(counts % 1 > 0)])}, but with nbinomial it "
            f"must count events. Multiply by the trials: I(round({variable} * trials)) ~ ..."
        )
    successes = whole_counts(counts, name, table, rows)
    if (above := successes > trials).any():
        row = above.argmax()
        raise LRidgeError(
            f"{name} counts {show(successes[row])} events in only {show(trials[row])} trials in row "
            f"{table.row_label(rows[row])}. Check that nbinomial is the number of trials, not of failures."
        )
    return successes, trials


def whole_counts(values: Array, what: str, table: Table, rows: Array) -> Array:
    """Counts, allowing for round-off such as a proportion times its trials leaves."""
    rounded = np.rint(values)
    with np.errstate(invalid="ignore"):
        wrong = ~(np.abs(values - rounded) <= 1e-7) | (rounded < 0) | (rounded > 2**53)
    if wrong.any():
        raise LRidgeError(
            f"{what} must hold whole numbers, none negative, but row {table.row_label(rows[wrong.argmax()])} has "
            f"{show(values[wrong.argmax()])}. Correct or drop the row."
        )
    return rounded


def _trials(sizes: Sizes, table: Table, rows: Array) -> Array | None:
    if "nbinomial" not in sizes:
        return None
    return whole_counts(as_numbers(sizes["nbinomial"], "nbinomial")[rows], "nbinomial", table, rows)


def _weights(sizes: Sizes, table: Table, rows: Array) -> Array:
    if "weights" not in sizes:
        return np.ones(len(rows))
    weights = as_numbers(sizes["weights"], "weights")[rows]
    if (wrong := ~((weights >= 0) & (weights <= 2**53))).any():
        raise LRidgeError(
            f"weights must be finite and not negative, but row {table.row_label(rows[wrong.argmax()])} has "
            f"{show(weights[wrong.argmax()])}. Correct or drop the row."
        )
    return weights
