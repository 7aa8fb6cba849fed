"""What the three biased estimators return."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lridge.collinearity.likelihood import Components
from lridge.design.likelihood import Likelihood
from lridge.display.parts import figure, tabulate
from lridge.display.summary import Summary
from lridge.engine.arrays import squared_lengths
from lridge.engine.covariance import Covariance
from lridge.model.estimate import Estimate
from lridge.model.trace import Trace
from lridge.results import summaries
from lridge.results.base import Fit, SimpleFit, Traced
from lridge.support import arguments
from lridge.support.errors import LRidgeWarning
from lridge.support.types import Array


@dataclass(frozen=True)
class SchaeferTrace(Trace):
    components: Components

    @cached_property
    def coef(self) -> Array:
        return np.array([self.components.ridged(k)[0] for k in self.grid])

    @cached_property
    def errors(self) -> tuple[Array, Array]:
        contrasts = self.design.scaling.error_contrasts()
        return self.design.scaling.split_errors(
            np.array([squared_lengths(contrasts, self.components.ridged(k)[1]) for k in self.grid])
        )


class SchaeferFit(Fit, Traced):
    """Schaefer's ridge estimator at one k, or along several."""

    def __init__(
        self,
        likelihood: Likelihood,
        components: Components,
        grid: Array,
        k: float | None,
        warnings: Sequence[LRidgeWarning],
    ) -> None:
        own = None
        if k is not None:
            coef, root = components.ridged(k)
            own = k, Estimate(likelihood, coef, Covariance(root), tuple(warnings), is_biased=k != 0)
        several = f"There are several values of k. Pick one with at(), as in fit.at({grid[-1]:g}).params."
        Fit.__init__(self, likelihood, own[1] if own else several)
        Traced.__init__(self, SchaeferTrace(likelihood.design, "k", grid, own, components))
        self._components, self._ks, self._k, self._warnings = components, grid, k, warnings

    @property
    def k(self) -> float | Array:
        """The ridge parameter; for a trace, its values in ascending order."""
        return self._ks.copy() if self._k is None else self._k

    @property
    def path(self) -> pd.DataFrame:
        """The deviance at each k."""
        rows = self._likelihood.design.rows
        deviances = [self._likelihood.row_deviances(rows.predictor(coef)).sum() for coef in self._trace.coef]
        return pd.DataFrame({"deviance": deviances}, self.coef_path.index)

    def at(self, k: float) -> "SchaeferFit":
        """The estimator at any one k."""
        return SchaeferFit(self._likelihood, self._components, self._ks, arguments.number("k", k), self._warnings)

    def summary(self, show: str | Iterable[str] | None = None) -> Summary:
        parts = summaries.tables(self._trace, arguments.print_words(show))
        if self._k is None:
            facts = [("k", summaries.grid_text(self._ks))]
            parts.append(tabulate("Deviance", self.path, "k"))
        else:
            facts = [("k", figure(self._k)), summaries.deviance_fact(self._estimate)]
        return summaries.summary("Schaefer's ridge estimator", self._likelihood, facts, parts, self._warnings)


class ComponentsFit(SimpleFit):
    """The principal component estimator."""

    def __init__(self, estimate: Estimate, drop: int, iterative: bool) -> None:
        facts = [("Components", f"{drop} dropped, {'iterated' if iterative else 'one step'}")]
        super().__init__(estimate, "Principal component estimator", facts)
        self._drop = drop

    @property
    def drop(self) -> int:
        """The number of components deleted."""
        return self._drop


class SteinFit(SimpleFit):
    """Stein's estimator."""

    def __init__(self, estimate: Estimate, c: float) -> None:
        super().__init__(estimate, "Stein's estimator", [("c", figure(c))])
        self._c = c

    @property
    def c(self) -> float:
        """The factor that multiplies the maximum likelihood estimate."""
        return self._c
