"""Which terms are to blame for unstable estimates (Marx and Smith 1990, equations 4 to 8)."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from lridge.design.correlation import centred_products, to_correlation
from lridge.display import term_plots
from lridge.display.numbers import figure
from lridge.display.parts import Note, TextTable, tabulate
from lridge.display.summary import Summarised, Summary
from lridge.engine.arrays import dense
from lridge.formula.terms import term_label
from lridge.model.estimate import Estimate
from lridge.support.errors import LRidgeError, listing
from lridge.support.memory import require_memory
from lridge.support.types import Array, Axes

ILL_CONDITIONED = 30
CANCELLED_BELOW = 0.05  # two terms that cancel so nearly inflate each other's variance tenfold
EXACT_BELOW = 1e-13  # an eigenvalue, relative to the largest
MOST_SHOWN = 30
MOST_FINDINGS = 8


class Collinearity(Summarised):
    """Diagnostics of the columns of ``sqrt(W) X``, centred and scaled to unit length, over individuals.

    An exact dependency has eigenvalue 0 and an infinite condition index, and makes its terms' inflation factors
    infinite. Their variance is shared equally among the zero eigenvalues. Shrunk levels and the bends of smooths are
    left out. The summary and the plot flag a dependency only if it is between different terms.
    """

    def __init__(self, estimate: Estimate) -> None:
        design, scaling = estimate.design, estimate.design.scaling
        self._design, self._root = design, np.sqrt(estimate.link.fisher_weight(estimate.eta))
        self._flat_weights = bool(np.ptp(self._root) <= 1e-10 * self._root.max())
        is_ordinary = ~design.encoding.layout.has_own_penalty
        self._columns = np.flatnonzero(is_ordinary & ~scaling.empty & ~(scaling.constant & self._flat_weights))
        if not len(self._columns):
            raise LRidgeError("The model has no varying terms, so there is no collinearity to diagnose. Add terms.")
        self._labels = estimate.index[self._columns]
        self._terms = np.array(design.labels, dtype=object)  # the term that each column belongs to
        for term, columns in design.encoding.layout.formula_terms:
            if len(columns) > 1:
                self._terms[columns] = term_label(term)
        self._terms = self._terms[self._columns]

        self._values, self._vectors = self._decompose()
        self._exact = len(self._columns) - len(self._values)  # the number of exact dependencies
        self._aliased = (self._vectors**2).sum(axis=1) < 1 - 1e-9

        # Harrell's rule, from the paper's last paragraph of application.
        spread = (dense(design.rows.matrix.max(axis=0)) - dense(design.rows.matrix.min(axis=0))).ravel() * scaling.scale
        is_infinite = (np.abs(estimate.estimates[0]) * spread >= 5) & (estimate.standard_errors[0] * spread >= 15)
        self._infinite = pd.Series(is_infinite, estimate.index)[is_ordinary]

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlations of the weighted columns."""
        return pd.DataFrame(self._correlation(), self._labels, self._labels, copy=False)

    @property
    def eigenvalues(self) -> pd.Series:
        """The eigenvalues of `correlation`, in descending order."""
        return pd.Series(np.pad(self._values, (0, self._exact)), name="eigenvalue")

    @property
    def condition_indices(self) -> pd.Series:
        """For each eigenvalue, the root of the ratio of the largest to it. 30 or more is ill-conditioned."""
        indices = np.pad(np.sqrt(self._values[0] / self._values), (0, self._exact), constant_values=np.inf)
        return pd.Series(indices, name="condition_index")

    @property
    def wvif(self) -> pd.Series:
        """The weighted variance inflation factors: the diagonal of the inverse of `correlation`."""
        return pd.Series(
            np.where(self._aliased, np.inf, self._vectors**2 @ (1 / self._values)), self._labels, name="wvif"
        )

    @property
    def variance_proportions(self) -> pd.DataFrame:
        """A row for each eigenvalue and a column for each term: the share of the term's variance due to it."""
        require_memory(24.0 * len(self._labels) ** 2, "The table of variance proportions", "Use wvif instead.")
        return self._proportions(np.arange(len(self._labels)), slice(None))

    @property
    def effectively_infinite(self) -> pd.Series:
        """Whether, over its column's range, a coefficient is at least 5 and its standard error at least 15."""
        return self._infinite.rename("effectively_infinite")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the variance proportions as a heat map. Dark cells in a flagged row are entangled terms.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.
        """
        table = self._worst_proportions()
        flagged = [row in self._near_dependencies or row == len(self._values) for row in table.index]
        return term_plots.variance_proportions(ax, self._by_condition_index(table), flagged, len(self._labels))

    def summary(self) -> Summary:
        """Name the entangled terms, then give the inflation factors and the variance proportions.

        Returns
        -------
        Summary
            Print it, or call its ``to_html``, ``to_latex`` or ``to_markdown``.
        """
        findings, table = findings_and_table(self)
        return Summary("Weighted collinearity diagnostics", [*map(Note, findings), *([table] if table else [])])

    def _table(self) -> TextTable:
        table = self._by_condition_index(self._worst_proportions().iloc[-8:]).T
        table.insert(0, "WVIF", ["infinite" if np.isinf(wvif) else f"{wvif:,.1f}" for wvif in self.wvif[table.index]])
        caption = "Inflation factors, and variance proportions at the largest condition indices"
        cut = f"These are the {len(table)} most inflated of {len(self._labels):,} columns."
        notes = [cut] if len(table) < len(self._labels) else []
        return tabulate(caption, table, decimals=3, text=["WVIF"], notes=notes)

    def _findings(self) -> Iterator[str]:
        rows, columns = len(self._root), len(self._labels)
        indices, near = self.condition_indices[: len(self._values)], self._near_dependencies
        if self._exact and columns >= rows:
            yield (
                f"There are {'more columns than' if columns > rows else 'as many columns as'} rows ({columns:,} and "
                f"{rows:,}), so the columns are exactly collinear: only the penalty determines the estimates."
            )
        elif self._exact:
            yield (
                f"{listing(self._labels[self._aliased], 12)} are exactly collinear: some are combinations of the "
                "others, so only a penalty can tell their effects apart."
            )
        elif indices.max() < ILL_CONDITIONED:
            largest = figure(indices.max(), 3)
            yield f"No harmful collinearity: the largest condition index is {largest}, below {ILL_CONDITIONED}."
        elif not near:
            yield "No harmful collinearity between terms."

        for row, names in list(near.items())[:MOST_FINDINGS]:
            start = f"Condition index {figure(indices[row], 3)}:"
            if len(names) > 1:
                yield (
                    f"{start} {listing(names, 12)} are nearly collinear. Each owes over half its variance to this one "
                    "dependency, so the data can hardly tell their effects apart."
                )
            elif names:
                yield (
                    f"{start} {listing(names)} owes over half its variance to a near dependency on several other terms."
                )
            else:
                yield f"{start} a near dependency, but no term owes over half its variance to it."
        if len(near) > MOST_FINDINGS:
            yield f"{len(near) - MOST_FINDINGS:,} more condition indices reach {ILL_CONDITIONED}."
        if len(near) < (indices >= ILL_CONDITIONED).sum() and not self._aliased.all():
            yield (
                "Some condition indices and inflation factors are large only because columns are related to the "
                "intercept, to the weights, or to others of their own spline or factor. That does no harm."
            )
        if self._infinite.any():
            names = list(self._infinite.index[self._infinite])
            yield f"The standard errors of {listing(names, 12)} are effectively infinite."
        if self._flat_weights and self._design.scaling.intercept:
            yield "The weights are constant, so the intercept's column vanishes and is left out."
        if (empty := self._design.scaling.empty).any():
            yield f"{listing(self._design.encoding.layout.index[empty])}: constant, and left out."
        if self._design.encoding.layout.has_own_penalty.any():
            yield "Shrunk levels and the bends of smooths are left out, since their own penalties steady them."

    @cached_property
    def _near_dependencies(self) -> dict[int, list[str]]:
        """For each ill-conditioned eigenvalue in which different terms cancel, the terms to blame; worst first."""
        rows = np.flatnonzero(self._values[0] >= ILL_CONDITIONED**2 * self._values)[::-1]
        if not len(rows) or self._aliased.all():
            return {}
        rows = rows[self._remainders(self._vectors[:, rows]) < CANCELLED_BELOW]
        shares = self._proportions(rows, slice(None))
        return {row: list(dict.fromkeys(self._terms[shares.loc[row] > 0.5])) for row in rows.tolist()}

    def _remainders(self, dependencies: Array) -> Array:
        """For each eigenvector, the variance of its combination of columns over the sum of its terms' own variances.

        That is near 0 if different terms cancel each other. It is near 1 if the columns of one term cancel, or if
        the terms only add up to the intercept's column or to the weights, neither of which confounds their effects.
        """
        width, individuals = len(self._columns), self._design.outcome.individuals
        coef = dependencies / np.sqrt(np.diag(centred_products(self._weighted, width, individuals)))[:, None]
        products = centred_products(self._in_units, width, individuals * self._root**2)
        within_terms = products * (self._terms == self._terms[:, None])
        return (coef * (products @ coef)).sum(axis=0) / (coef * (within_terms @ coef)).sum(axis=0)

    def _in_units(self, rows: slice) -> Array:
        scaling, columns = self._design.scaling, self._columns
        return dense(self._design.rows.matrix[rows][:, columns]) * scaling.scale[columns] + scaling.center[columns]

    def _weighted(self, rows: slice) -> Array:
        return self._in_units(rows) * self._root[rows, None]

    def _correlation(self) -> Array:
        products = centred_products(self._weighted, len(self._columns), self._design.outcome.individuals)
        return to_correlation(products, np.ones(len(products), dtype=bool))

    def _decompose(self) -> tuple[Array, Array]:
        """The positive eigenvalues, descending, and their eigenvectors."""
        individuals = self._design.outcome.individuals
        if len(self._columns) <= len(individuals):
            values, vectors = np.linalg.eigh(self._correlation())
            values, vectors = values[::-1], vectors[:, ::-1]
        else:
            weighted = self._weighted(slice(None))
            weighted = (weighted - np.average(weighted, axis=0, weights=individuals)) * np.sqrt(individuals[:, None])
            vectors, singular, _ = np.linalg.svd((weighted / np.linalg.norm(weighted, axis=0)).T, full_matrices=False)
            values = singular**2
        positive = values > EXACT_BELOW * values[0]
        return values[positive], vectors[:, positive]

    def _proportions(self, rows: Array, terms: Array | slice) -> pd.DataFrame:
        shares, aliased = self._vectors[terms] ** 2 / self._values, self._aliased[terms]
        shares = np.where(aliased[:, None], 0, shares / shares.sum(axis=1, keepdims=True))
        extended = np.vstack([shares.T, aliased / max(self._exact, 1)])
        return pd.DataFrame(extended[np.minimum(rows, len(self._values))], rows, self._labels[terms])

    def _by_condition_index(self, proportions: pd.DataFrame) -> pd.DataFrame:
        indices = self.condition_indices[proportions.index]
        return proportions.set_axis(["exact" if np.isinf(index) else figure(index, 3) for index in indices])

    def _worst_proportions(self) -> pd.DataFrame:
        """For the most inflated terms and the smallest eigenvalues, with the exact dependencies as one row."""
        terms = np.sort(np.argsort(-self.wvif.to_numpy(), kind="stable")[:MOST_SHOWN])
        table = self._proportions(np.arange(len(self._values) + bool(self._exact))[-MOST_SHOWN:], terms)
        table.iloc[-1] *= max(self._exact, 1)
        return table


def findings_and_table(result: Collinearity) -> tuple[list[str], TextTable | None]:
    """What the summary and the report both show."""
    if result._aliased.all():
        return [*result._findings(), "Every inflation factor is infinite."], None
    return list(result._findings()), result._table()
