"""Shrinking the cells of a table toward a model (Corbett 2001, chapter 6)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lridge.data.columns import level_label
from lridge.data.table import Table
from lridge.design.build import Design, build_design
from lridge.design.encoding import UNKNOWN_RULES, Rows
from lridge.design.likelihood import Likelihood, row_deviances
from lridge.design.response import Outcome
from lridge.display import shrinkage_plots
from lridge.display.parts import Facts, Note, Part, figure, tabulate
from lridge.display.summary import Summary
from lridge.engine.covariance import Covariance
from lridge.engine.links import LINKS
from lridge.formula.column_types import read_column
from lridge.model.estimate import Estimate
from lridge.model.prediction import as_prediction
from lridge.results.base import Fit, SimpleFit
from lridge.results.summaries import MOST_ROWS, data_facts, warning_notes
from lridge.shrinkage.cross import Cross
from lridge.shrinkage.payoff import Shrunk
from lridge.shrinkage.prior import half_count_logits, read_correlation, read_tau2, tau2_text
from lridge.support import arguments
from lridge.support.errors import LRidgeError, LRidgeWarning, collect_warnings
from lridge.support.types import Array, Data, Label, PerRow

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LOGIT = LINKS["logit"]


def shrink_cells(
    formula: str,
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
    formula, data, nbinomial, event, weights
        As in `lridge`. The formula is the model to shrink toward.
    correlation : DataFrame or array, optional
        The prior correlations of the cells' departures from the model: labelled as the result's ``table`` is, or
        an array in its order. Cells that it does not name are independent.
    tau2 : "moment", "deviance" or float
        The prior variance: from the statistic M of theorem 6.2, from the deviance in its place, or as given.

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
        return ShrunkCells(design, table, correlation, rule, warnings)


class ShrunkCells(Shrunk):
    """The empirical, model and shrunk log odds of every cell."""

    def __init__(
        self,
        design: Design,
        table: Table,
        correlation: pd.DataFrame | ArrayLike | None,
        rule: str | float,
        warnings: Sequence[LRidgeWarning],
    ) -> None:
        self._design, self._rule, self._warnings = design, rule, warnings
        self._cross = Cross.of(design, table)
        index = self._cross.index
        self._categories = index.tolist()
        self._correlation = read_correlation(correlation, self._categories)
        self._cell_of_row = self._cross.locate(table, design.rows.positions)
        if (self._cell_of_row < 0).any():
            raise LRidgeError("A row with a missing value belongs to no cell. Fill such values in before fitting.")
        self._events, self._n = (
            np.bincount(self._cell_of_row, x, len(index)) for x in (design.outcome.events, design.outcome.individuals)
        )

        cells = Table(index.to_frame(index=False), "cells")
        self._cells = design.encoding.replay(cells)
        self._seen = seen = np.flatnonzero(self._n)
        rows = Rows(
            self._cells.matrix[seen], None if self._cells.offset is None else self._cells.offset[seen], seen, index
        )
        outcome = Outcome(self._events[seen], self._n[seen], np.ones(len(seen)))
        types = {name: table.type_of(name) for name in design.kept}
        kept = {name: pd.Series(read_column(cells, name, seen, kind)) for name, kind in types.items()}
        self._likelihood = Likelihood.of(replace(design, rows=rows, outcome=outcome, kept=kept), LOGIT)
        coef, root = self._likelihood.maximum_likelihood("Drop that term or merge its levels, or use lridge().")
        estimate = Estimate(self._likelihood, coef, Covariance(root), tuple(warnings), is_biased=False)
        self._fit, self._coef, self._rank = SimpleFit(estimate, "Logistic model of the cells"), coef, root.shape[1]
        self._tau2, self._shrunk = self._shrink(outcome.events, outcome.trials, coef, self._correlation)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each cell: n, events, and the empirical, model and shrunk log odds.

        The empirical log odds have half counts added, so those of an empty cell are 0. They carry no weight.
        """
        logits = {
            "empirical": half_count_logits(self._events, self._n),
            "model": self._cells.predictor(self._coef),
        }
        return pd.DataFrame({"n": self._n, "events": self._events, **logits, "shrunk": self._shrunk}, self._cross.index)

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
        """Each row's shrunk value, that of its cell, as a ``"response"``, ``"link"`` or ``"class"``.

        A row that belongs to no cell is an error, or with ``unknown="nan"`` gets NaN.
        """
        unknown = arguments.option("unknown", unknown, UNKNOWN_RULES)
        if newdata is None:
            cell, index = self._cell_of_row, self._design.rows.index
        else:
            table = Table(newdata, "new data", self._design.encoding.schema)
            cell, index = self._cross.locate(table, unknown=unknown), table.frame.index
        return as_prediction(
            np.append(self._shrunk, np.nan)[cell], index, type, LOGIT, self._design.encoding.response.labels
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """A line for each cell with data, from its empirical log odds through the shrunk to the model's."""
        stages = self._labelled_table().iloc[self._seen][["empirical", "shrunk", "model"]]
        return shrinkage_plots.shrinkage(ax, stages.rename(columns=str.capitalize), None)

    def summary(self) -> Summary:
        """The cells and tau2: print it, or call ``to_html``, ``to_latex`` or ``to_markdown``."""
        correlated = "independent" if self._correlation is None else "correlated as given"
        facts = [
            *data_facts(self._design, LOGIT.name),
            ("Cells", f"{len(self._n):,}, of which {len(self._n) - len(self._seen):,} empty; {correlated}"),
            (
                "Deviance",
                f"{figure(self.deviance, 5)} on {len(self._seen) - self._rank:,} df, for the model on the cells",
            ),
            ("tau2", tau2_text(self._tau2, self._rule)),
        ]
        table = self._labelled_table().iloc[:MOST_ROWS]
        table = table.assign(**{name: [f"{count:.12g}" for count in table[name]] for name in ("n", "events")})
        parts: list[Part] = [
            Facts(facts),
            tabulate("Log odds by cell", table, ", ".join(self._cross.levels), 3, text=("n", "events")),
        ]
        if len(table) < len(self._n):
            parts.append(Note(f"These are the first {len(table)} cells. The attribute table has them all."))
        return Summary("Shrinkage of cells", [*parts, *warning_notes(self._warnings)])

    def _labelled_table(self) -> pd.DataFrame:
        labels = [", ".join(map(level_label, cell if isinstance(cell, tuple) else [cell])) for cell in self._categories]
        return self.table.set_axis(labels)

    def _shrink(self, events: Array, trials: Array, coef: Array, correlation: Array | None) -> tuple[float, Array]:
        """tau2, and every cell's shrunk log odds, from the counts of the cells that are not empty."""
        seen, prior = self._seen, self._cells.predictor(coef)
        precision = np.maximum(trials * LOGIT.fisher_weight(prior[seen]), 1e-200)
        departure = half_count_logits(events, trials) - prior[seen]
        if isinstance(self._rule, str):
            outcome = Outcome(events, trials, np.ones(len(seen)))
            statistic = (
                precision @ departure**2 if self._rule == "moment" else row_deviances(outcome, LOGIT, prior[seen]).sum()
            )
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
