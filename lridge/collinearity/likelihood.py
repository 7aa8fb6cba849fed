"""The maximum likelihood fit from which the three biased estimators start."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lridge.data.table import Table
from lridge.design.build import build_design
from lridge.design.likelihood import Likelihood
from lridge.engine.arrays import dense
from lridge.engine.links import LINKS
from lridge.support import arguments
from lridge.support.errors import LRidgeError
from lridge.support.types import Array, Data, Label, PerRow


@dataclass(frozen=True)
class MaximumLikelihood:
    """The coefficients of the stored design, and a root of their covariance."""

    likelihood: Likelihood
    coef: Array
    root: Array

    @classmethod
    def of(
        cls, formula: str, data: Data, link: str, nbinomial: PerRow | None, event: Label, weights: PerRow | None
    ) -> Self:
        link = arguments.option("link", link, LINKS)
        design = build_design(formula, Table(data), nbinomial=nbinomial, event=event, weights=weights)
        likelihood = Likelihood.of(design, LINKS[link])
        return cls(likelihood, *likelihood.maximum_likelihood())


@dataclass(frozen=True)
class Components:
    """The eigenvectors of the information on centred, unit-length columns plus a constant (equation 9)."""

    eigenvalues: Array  # descending; none for an exact dependency
    directions: Array  # the eigenvectors, as coefficients of the stored design
    estimates: Array  # the maximum likelihood estimate along each
    count: int  # the number of eigenvalues, with any that are 0

    @classmethod
    def of(cls, start: MaximumLikelihood) -> Self:
        scaling = start.likelihood.design.scaling
        if not scaling.intercept:
            raise LRidgeError(
                "This estimator centres the columns, so it needs an intercept. Remove the '- 1' or '0 +'."
            )
        to_unit_length = dense(scaling.contrasts(scaled=True))
        to_unit_length[1:] *= np.sqrt(start.likelihood.individuals - 1)
        # The covariance's root gives the small eigenvalues to full accuracy, where the information would not.
        vectors, deviations, _ = np.linalg.svd(to_unit_length @ start.root, full_matrices=False)
        vectors, deviations = vectors[:, ::-1], deviations[::-1]
        directions = np.linalg.solve(to_unit_length, vectors)
        directions[scaling.empty] = 0
        return cls(deviations**-2.0, directions, to_unit_length @ start.coef @ vectors, int((~scaling.empty).sum()))

    def shrunk(self, factors: Array) -> tuple[Array, Array]:
        """The coefficients when each component keeps this share of its estimate, and their covariance's root."""
        return self.directions @ (factors * self.estimates), self.directions * (factors / np.sqrt(self.eigenvalues))

    def ridged(self, k: float) -> tuple[Array, Array]:
        """Equation 10 and its sandwich covariance, which are diagonal in the components."""
        return self.shrunk(self.eigenvalues / (self.eigenvalues + k))
