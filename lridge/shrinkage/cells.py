"""Shrinking the cells of a table toward a model (Corbett 2001, chapter 6)."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lridge.data.columns import categorise, level_label
from lridge.data.table import Table
from lridge.design.build import Design, build_design
from lridge.design.encoding import UNKNOWN_RULES, Rows
from lridge.design.likelihood import Likelihood, row_deviances
from lridge.design.response import Outcome
from lridge.design.variables import Factor
from lridge.display import shrinkage_plots
from lridge.display.numbers import figure
from lridge.display.parts import Facts, Note, Part, tabulate
from lridge.display.summary import Summary
from lridge.engine.links import LINKS
from lridge.formula.expression import columns_of
from lridge.formula.terms import FormulaLike
from lridge.formula.vectors import positions, read_column
from lridge.model.estimate import Estimate
from lridge.model.inference import Adjusted
from lridge.model.penalties import refuse_learnt_terms
from lridge.model.prediction import as_prediction
from lridge.results.base import Fit, SimpleFit
from lridge.results.summaries import MOST_ROWS, data_facts, model_facts, warning_notes
from lridge.shrinkage.payoff import Shrunk
from lridge.shrinkage.prior import half_count_logits, read_correlation, read_tau2, tau2_text
from lridge.support import arguments
from lridge.support.errors import LRidgeError, LRidgeWarning, collect_warnings, count_text, listing, show
from lridge.support.types import Array, Axes, Data, Label, PerRow

LOGIT = LINKS["logit"]
MOST_CELLS = 200_000


def shrink_cells(
    formula: FormulaLike,
    data: Data,
    correlation: pd.DataFrame | ArrayLike | None = None,
    tau2: str | float = "moment",
    *,
    nbinomial: PerRow | None = None,
    event: Label = None,
    weights: PerRow | None = None,
) -> "ShrunkCells":
    """Shrink each cell's empirical log odds toward those of a logistic model.

    The cells are all combinations of the values of the formula's variables, the empty ones included. The worse
    the model fits, the larger tau2 is, and the nearer each cell stays to its own data.

    Parameters
    ----------
    formula : str or formulaic.Formula
        The model to shrink toward, without ``s()`` or ``(1 | g)``.
    data : DataFrame, dict or path
        As in `lridge`.
    correlation : DataFrame or array, optional
        The prior correlations of the cells' departures from the model: labelled as the result's ``table`` is, or
        an array in its order. Cells that it does not name are independent.
    tau2 : "moment", "deviance" or float
        The prior variance: from the statistic M of theorem 6.2, from the deviance in its place, or as given.
    nbinomial : str, int or array, optional
        The trials in each row.
    event : object, optional
        The response label modelled. By default, as in `lridge`.
    weights : str or array, optional
        Frequency weights.

    Returns
    -------
    ShrunkCells
        The `table` of cells, and the `model`.

    See Also
    --------
    shrink_levels : Shrink the levels of one factor toward their mean.
    lridge : With ``a + b + (1 | a:b)``, a like model that learns the two parts together.

    References
    ----------
    Corbett (2001), *Accuracy of Logistic Models and Receiver Operating Characteristic Curves*, PhD thesis, University
    of Warwick, chapter 6.

    Examples
    --------
    >>> from lridge import datasets
    >>> fit = shrink_cells("killed ~ dose", datasets.beetles(), nbinomial="exposed")
    >>> list(fit.table.columns)
    ['n', 'events', 'empirical', 'model', 'shrunk']
    """
    rule = read_tau2(tau2)
    with collect_warnings() as warnings:
        table = Table(data)
        design = build_design(formula, table, nbinomial=nbinomial, event=event, weights=weights)
        refuse_learnt_terms(design, "shrink_cells")
        return ShrunkCells(design, table, correlation, rule, warnings)


class ShrunkCells(Shrunk):
    """The result of `shrink_cells`: the empirical, model and shrunk log odds of every cell."""

    def __init__(
        self,
        design: Design,
        table: Table,
        correlation: pd.DataFrame | ArrayLike | None,
        rule: str | float,
        warnings: Sequence[LRidgeWarning],
    ) -> None:
        self._design, self._rule, self._warnings = design, rule, warnings
        self._values = _values_by_variable(design, table)
        index = pd.MultiIndex.from_product(list(self._values.values()), names=list(self._values))
        self._index = index = index if index.nlevels > 1 else index.get_level_values(0)
        self._categories = index.tolist()
        self._correlation = read_correlation(correlation, self._categories)
        self._cell_of_row = self._locate(table, design.rows.positions)
        if (self._cell_of_row < 0).any():
            raise LRidgeError("A row with a missing value belongs to no cell. Fill such values in before fitting.")
        self._events, self._n = (
            np.bincount(self._cell_of_row, x, len(index)) for x in (design.outcome.events, design.outcome.individuals)
        )

        cells = Table(index.to_frame(index=False), "cells")
        self._cells = design.encoding.replay(cells)
        self._seen = seen = np.flatnonzero(self._n)
        offset = None if self._cells.offset is None else self._cells.offset[seen]
        rows = Rows(self._cells.matrix[seen], offset, seen, index)
        outcome = Outcome(self._events[seen], self._n[seen], np.ones(len(seen)))
        kept = {name: pd.Series(read_column(cells, name, seen, table.type_of(name))) for name in design.kept}
        self._likelihood = Likelihood.of(replace(design, rows=rows, outcome=outcome, kept=kept), LOGIT)
        coef, root = self._likelihood.maximum_likelihood("Drop that term or merge its levels, or use lridge().")
        estimate = Estimate(self._likelihood, coef, Adjusted(root), tuple(warnings), is_biased=False)
        self._fit, self._coef, self._rank = SimpleFit(estimate, "Logistic model of the cells"), coef, root.shape[1]
        self._tau2, self._shrunk = self._shrink(outcome.events, outcome.trials, coef, self._correlation)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each cell: n, events, and the empirical, model and shrunk log odds.

        The empirical log odds have half counts added, so those of an empty cell are 0. They carry no weight.
        """
        logits = {"empirical": half_count_logits(self._events, self._n), "model": self._cells.predictor(self._coef)}
        return pd.DataFrame(
            {"n": self._n, "events": self._events, **logits, "shrunk": self._shrunk}, self._index.copy()
        )

    @property
    def tau2(self) -> float:
        """The prior variance of a cell's log odds about the model."""
        return self._tau2

    @property
    def deviance(self) -> float:
        """The model's deviance on the cells."""
        return self._fit.deviance

    @property
    def model(self) -> Fit:
        """The model shrunk toward, with its `params`, `tidy`, `marginal_effects` and the rest."""
        return self._fit

    @property
    def event(self) -> Label:
        """The response label whose probability is modelled; 1 for counts."""
        return self._fit.event

    def predict(self, newdata: Data | None = None, type: str = "response", *, unknown: str = "raise") -> pd.Series:
        """Give each row the shrunk value of its cell.

        Parameters
        ----------
        newdata : DataFrame, dict or path, optional
            By default, the rows used.
        type : {"response", "link", "class"}
            The probability of the event, its log odds, or the label more likely than not.
        unknown : {"raise", "nan"}
            A row that belongs to no cell is an error, or gets NaN.

        Returns
        -------
        pandas.Series
            A value for each row.
        """
        unknown = arguments.option("unknown", unknown, UNKNOWN_RULES)
        if newdata is None:
            cell, index = self._cell_of_row, self._design.rows.index
        else:
            table = Table(newdata, "new data", self._design.encoding.schema)
            cell, index = self._locate(table, unknown=unknown), table.frame.index
        eta = np.where(cell < 0, np.nan, self._shrunk[cell])
        return as_prediction(eta, index, type, LOGIT, self._design.encoding.response.labels)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw a line for each cell with data, from its empirical log odds through the shrunk to the model's.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        stages = self._labelled_table().iloc[self._seen][["empirical", "shrunk", "model"]]
        return shrinkage_plots.shrinkage(ax, stages.rename(columns=str.capitalize), None)

    def summary(self) -> Summary:
        correlated = "independent" if self._correlation is None else "correlated as given"
        df = len(self._seen) - self._rank
        facts = [
            *model_facts(self._fit.formula, LOGIT.name),
            *data_facts(self._design),
            ("Cells", f"{len(self._n):,}, of which {len(self._n) - len(self._seen):,} empty; {correlated}"),
            ("Deviance", f"{figure(self.deviance, 5)} on {df:,} df, for the model on the cells"),
            ("tau2", tau2_text(self._tau2, self._rule)),
        ]
        table = self._labelled_table().iloc[:MOST_ROWS]
        table = table.assign(**{name: table[name].map(count_text) for name in ("n", "events")})
        parts: list[Part] = [tabulate("Log odds by cell", table, ", ".join(self._values), 3, text=("n", "events"))]
        if len(table) < len(self._n):
            parts.append(Note(f"These are the first {len(table)} cells. The attribute table has them all."))
        return Summary("Shrinkage of cells", [Facts(facts), *parts, *warning_notes(self._warnings)])

    def _locate(self, table: Table, rows: Array | slice = slice(None), unknown: str = "raise") -> Array:
        """The number of each row's cell; or -1 for a missing value, and for a new one if `unknown` allows it."""
        count = len(table.frame.index[rows])
        cell, missing = np.zeros(count, dtype=int), np.zeros(count, dtype=bool)
        for name, levels in self._values.items():
            values = table.column(name).iloc[rows]
            codes = positions(values.array, levels.tolist())
            if unknown == "raise" and (codes == -2).any():
                raise LRidgeError(
                    f"{show(name)} has the value {listing(values[codes == -2].unique())} in the {table.role}, which no "
                    f"cell has. Its values were {listing(levels)}. Recode those rows, pass unknown='nan', or use "
                    "model.predict()."
                )
            cell, missing = cell * len(levels) + codes, missing | (codes < 0)
        return np.where(missing, -1, cell)

    def _labelled_table(self) -> pd.DataFrame:
        labels = [", ".join(map(level_label, cell if isinstance(cell, tuple) else [cell])) for cell in self._categories]
        return self.table.set_axis(labels)

    def _shrink(self, events: Array, trials: Array, coef: Array, correlation: Array | None) -> tuple[float, Array]:
        """tau2, and every cell's shrunk log odds, from the counts of the cells that are not empty."""
        seen, prior = self._seen, self._cells.predictor(coef)
        precision = np.maximum(trials * LOGIT.fisher_weight(prior[seen]), 1e-200)
        departure = half_count_logits(events, trials) - prior[seen]
        if isinstance(self._rule, str):
            statistic = precision @ departure**2  # M, of theorem 6.2
            if self._rule == "deviance":
                statistic = row_deviances(Outcome(events, trials, np.ones(len(seen))), LOGIT, prior[seen]).sum()
            trace = precision.sum() if correlation is None else precision @ np.diag(correlation)[seen]
            tau2 = max(0.0, float((statistic - (len(seen) - self._rank)) / trace))
        else:
            tau2 = self._rule
        if correlation is None:
            prior[seen] += tau2 / (tau2 + 1 / precision) * departure
            return tau2, prior
        # This form needs no inverse of R, and lets an empty cell borrow from those correlated with it.
        spread = np.diag(1 / precision) + tau2 * correlation[np.ix_(seen, seen)]
        return tau2, prior + tau2 * correlation[:, seen] @ np.linalg.solve(spread, departure)

    def _counts_to_fit(self, events: Array, trials: Array) -> Array:
        return np.column_stack([events, trials - events])

    def _truths(self) -> dict[str, Array]:
        table = self.table.iloc[self._seen]
        model, shrunk = (LOGIT.probability(table[name].to_numpy()) for name in ("model", "shrunk"))
        return {"empirical": (table.events / table.n).to_numpy(), "model": model, "shrunk": shrunk}

    def _rescore(self, events: Array, trials: Array, coef: Array, correlations: Sequence[Array | None]) -> list[Array]:
        shrunk = [self._shrink(events, trials, coef, correlation)[1][self._seen] for correlation in correlations]
        return [half_count_logits(events, trials), self._cells.predictor(coef)[self._seen], *shrunk]


def _values_by_variable(design: Design, table: Table) -> dict[str, pd.Index]:
    """The values of each column that the formula reads. The cells are all their combinations."""
    encoding, values = design.encoding, {}
    factors = {c for v, encoder in encoding.encoders.items() if isinstance(encoder, Factor) for c in columns_of(v)}
    for variable in (*encoding.formula.variables, *encoding.formula.offsets):
        for name in columns_of(variable):
            # The model can score a number that only empty rows have, but not such a level.
            column = table.column(name).iloc[design.rows.positions] if name in factors else table.column(name)
            found = categorise(column).remove_unused_categories().categories
            is_whole = found.dtype.kind == "f" and bool(np.isfinite(found).all()) and bool((found % 1 == 0).all())
            values[name] = found.astype(bool if table.holds_truth_values(name) else np.int64) if is_whole else found
    if not values:
        raise LRidgeError("The formula has no variables, so there are no cells. Add the classifying variables.")
    if (cells := math.prod(map(len, values.values()))) > MOST_CELLS:
        most = max(values, key=lambda name: len(values[name]))
        raise LRidgeError(
            f"Crossing {listing(values)} makes {cells:,} cells, and {show(most)} alone has {len(values[most]):,} "
            "values. Group any continuous variable into a few classes first."
        )
    return values
