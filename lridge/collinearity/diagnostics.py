"""Which terms are to blame for unstable estimates (Marx and Smith 1990, equations 4 to 8)."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lridge.design.correlation import centred_products, to_correlation
from lridge.display import term_plots
from lridge.display.parts import Note, Part, figure, tabulate
from lridge.display.summary import Summarised, Summary
from lridge.engine.arrays import dense
from lridge.model import coefficients
from lridge.model.estimate import Estimate
from lridge.support.errors import LRidgeError, listing
from lridge.support.memory import require_memory
from lridge.support.types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ILL_CONDITIONED = 30
EXACT_BELOW = 1e-13  # an eigenvalue, relative to the largest
MOST_SHOWN = 30
MOST_FINDINGS = 8


class Collinearity(Summarised):
    """Diagnostics of the columns of ``sqrt(W) X``, centred and scaled to unit length, over individuals.

    An exact dependency has eigenvalue 0 and an infinite condition index, and makes its terms' inflation factors
    infinite. Their variance is shared equally among the zero eigenvalues.
    """

    def __init__(self, estimate: Estimate) -> None:
        design, params, errors = estimate.design, coefficients.params(estimate), coefficients.errors(estimate)
        self._design, self._root = design, np.sqrt(estimate.link.fisher_weight(estimate.eta))
        matrix, scaling = design.rows.matrix, design.scaling
        self._flat_weights = bool(np.ptp(self._root) <= 1e-10 * self._root.max())
        self._columns = np.flatnonzero(~(scaling.empty | (scaling.constant & self._flat_weights)))
        if not len(self._columns):
            raise LRidgeError("The model has no varying terms, so there is no collinearity to diagnose. Add terms.")
        self._labels = pd.Index(design.labels)[self._columns]
        self._values, self._vectors = self._decompose()

        # Harrell's rule, from the paper's last paragraph of application.
        spread = (dense(matrix.max(axis=0)) - dense(matrix.min(axis=0))).ravel() * scaling.scale
        self._infinite = (params.abs() * spread >= 5) & (errors * spread >= 15)

    @property
    def correlation(self) -> pd.DataFrame:
        """The correlations of the weighted columns."""
        return pd.DataFrame(self._correlation(), self._labels, self._labels, copy=False)

    @property
    def eigenvalues(self) -> pd.Series:
        """The eigenvalues of `correlation`, in descending order."""
        return pd.Series(np.pad(self._values, (0, self._dependencies)), name="eigenvalue")

    @property
    def condition_indices(self) -> pd.Series:
        """For each eigenvalue, the root of the ratio of the largest to it. 30 or more is ill-conditioned."""
        indices = np.pad(np.sqrt(self._values[0] / self._values), (0, self._dependencies), constant_values=np.inf)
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
        """The variance proportions as a heat map. Dark cells in one of the bottom rows are entangled terms."""
        table = self._worst_proportions()
        flagged = list(self.condition_indices[table.index] >= ILL_CONDITIONED)
        return term_plots.variance_proportions(
            ax, table.set_axis(self._index_labels(table)), flagged, len(self._labels)
        )

    def summary(self) -> Summary:
        """The entangled terms in plain words, then the inflation factors and the variance proportions."""
        title, findings = "Weighted collinearity diagnostics", [Note(finding) for finding in self._findings()]
        if self._aliased.all():
            return Summary(title, [*findings, Note("Every inflation factor is infinite.")])
        proportions = self._worst_proportions().iloc[-8:]
        table = proportions.T.set_axis(self._index_labels(proportions), axis=1)
        inflation = ["infinite" if np.isinf(value) else f"{value:,.1f}" for value in self.wvif[table.index]]
        table.insert(0, "WVIF", inflation)
        caption = "Inflation factors, and variance proportions at the largest condition indices"
        parts: list[Part] = [*findings, tabulate(caption, table, decimals=3, text=["WVIF"])]
        if len(table) < len(self._labels):
            parts.append(Note(f"These are the {len(table)} most inflated of {len(self._labels):,} terms."))
        return Summary(title, parts)

    def _findings(self) -> list[str]:
        findings, rows, columns = [], len(self._root), len(self._labels)
        if self._dependencies and columns >= rows:
            relation = "more columns than" if columns > rows else "as many columns as"
            findings.append(
                f"There are {relation} rows ({columns:,} and {rows:,}), so the "
                "columns are exactly collinear: only the penalty determines the estimates."
            )
        elif self._dependencies:
            findings.append(
                f"{listing(self._labels[self._aliased], 12)} are exactly collinear: some are combinations of the "
                "others, so only a penalty can tell their effects apart."
            )
        indices = self.condition_indices[: len(self._values)]
        flagged = indices[indices >= ILL_CONDITIONED].iloc[::-1]
        for row, shares in self._proportions(flagged.index[:MOST_FINDINGS].to_numpy(), slice(None)).iterrows():
            names, start = shares.index[shares > 0.5], f"Condition index {figure(flagged[row], 3)}:"
            if len(names) > 1:
                findings.append(
                    f"{start} {listing(names, 12)} are nearly collinear. Each owes over half its variance to this one "
                    "dependency, so the data can hardly tell their effects apart."
                )
            elif len(names):
                findings.append(
                    f"{start} {listing(names)} owes over half its variance to a near dependency on several other terms."
                )
            else:
                findings.append(f"{start} a near dependency, but no term owes over half its variance to it.")
        if len(flagged) > MOST_FINDINGS:
            findings.append(f"{len(flagged) - MOST_FINDINGS:,} more condition indices reach {ILL_CONDITIONED}.")
        if not findings:
            findings.append(
                f"No harmful collinearity: the largest condition index is {figure(indices.max(), 3)}, "
                f"below {ILL_CONDITIONED}."
            )
        if self._infinite.any():
            findings.append(
                f"The standard errors of {listing(self._infinite.index[self._infinite], 12)} are effectively infinite."
            )
        if self._flat_weights and self._design.scaling.intercept:
            findings.append("The weights are constant, so the intercept's column vanishes and is left out.")
        if (empty := self._design.scaling.empty).any():
            findings.append(f"{listing(self._infinite.index[empty])}: constant, and left out.")
        return findings

    def _weighted(self, rows: slice) -> Array:
        return (
            self._design.scaling.restore(dense(self._design.rows.matrix[rows]))[:, self._columns]
            * self._root[rows, None]
        )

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

    @property
    def _dependencies(self) -> int:
        return len(self._labels) - len(self._values)

    @property
    def _aliased(self) -> Array:
        return (self._vectors**2).sum(axis=1) < 1 - 1e-9

    def _proportions(self, rows: Array, terms: Array | slice) -> pd.DataFrame:
        shares, aliased = self._vectors[terms] ** 2 / self._values, self._aliased[terms]
        shares *= ~aliased[:, None] / shares.sum(axis=1, keepdims=True)
        extended = np.vstack([shares.T, aliased / max(self._dependencies, 1)])
        return pd.DataFrame(extended[np.minimum(rows, len(self._values))], rows, self._labels[terms])

    def _index_labels(self, proportions: pd.DataFrame) -> list[str]:
        return ["exact" if np.isinf(index) else figure(index, 3) for index in self.condition_indices[proportions.index]]

    def _worst_proportions(self) -> pd.DataFrame:
        """For the most inflated terms and the smallest eigenvalues, with the exact dependencies as one row."""
        terms = np.sort(np.argsort(-self.wvif.to_numpy(), kind="stable")[:MOST_SHOWN])
        table = self._proportions(np.arange(len(self._values) + bool(self._dependencies))[-MOST_SHOWN:], terms)
        table.iloc[-1] *= max(self._dependencies, 1)
        return table
