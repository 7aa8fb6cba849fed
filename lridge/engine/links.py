"""The three links, each computed so that it keeps its accuracy in the far tails.

An individual's outcome is a `sign`: +1 for an event and -1 for a non-event.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from lridge.support.types import Array

Sign = Array | float


class Link(ABC):
    name: str

    @abstractmethod
    def probability(self, eta: Array) -> Array:
        """The probability of an event at the linear predictor `eta`."""

    @abstractmethod
    def predictor(self, probability: Array | float) -> Array:
        """The inverse of `probability`."""

    @abstractmethod
    def log_likelihood(self, eta: Array, sign: Sign) -> Array:
        """The log probability of the outcome."""

    @abstractmethod
    def derivatives(self, eta: Array, sign: Sign) -> tuple[Array, Array]:
        """The log-likelihood's slope in `eta` (the score), and minus its second derivative."""

    @abstractmethod
    def log_density_slope(self, eta: Array) -> Array:
        """The slope of the logarithm of `density`."""

    def density(self, eta: Array) -> Array:
        """The slope of the probability."""
        return self.probability(eta) * self.derivatives(eta, 1.0)[0]

    def fisher_weight(self, eta: Array) -> Array:
        """``density^2 / (p (1 - p))``, as a product of scores so that no tail divides 0 by 0."""
        return -self.derivatives(eta, 1.0)[0] * self.derivatives(eta, -1.0)[0]


class Logit(Link):
    name = "logit"

    def probability(self, eta: Array) -> Array:
        return special.expit(eta)

    def predictor(self, probability: Array | float) -> Array:
        return special.logit(probability)

    def log_likelihood(self, eta: Array, sign: Sign) -> Array:
        return np.minimum(eta * sign, 0) - np.log1p(np.exp(-np.abs(eta)))

    def derivatives(self, eta: Array, sign: Sign) -> tuple[Array, Array]:
        # The solvers spend their time here, so the work is done in place.
        miss = eta * sign
        with np.errstate(over="ignore"):
            np.exp(miss, out=miss)
        miss += 1
        np.divide(1, miss, out=miss)
        curvature = 1 - miss
        curvature *= miss
        miss *= sign
        return miss, curvature

    def log_density_slope(self, eta: Array) -> Array:
        return -np.tanh(eta / 2)


class Probit(Link):
    name = "probit"

    def probability(self, eta: Array) -> Array:
        return special.ndtr(eta)

    def predictor(self, probability: Array | float) -> Array:
        return special.ndtri(probability)

    def log_likelihood(self, eta: Array, sign: Sign) -> Array:
        return special.log_ndtr(eta * sign)

    def derivatives(self, eta: Array, sign: Sign) -> tuple[Array, Array]:
        margin = eta * sign
        with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
            mills = np.exp(-0.5 * margin * margin - 0.5 * np.log(2 * np.pi))
            mills /= special.ndtr(margin)
            curvature = mills + margin
            curvature *= mills
        tail = margin < -30
        if tail.any():
            far = margin[tail]
            mills[tail] = np.sqrt(2 / np.pi) / special.erfcx(-far / np.sqrt(2))
            # mills + margin cancels out here, so the curvature comes from its asymptotic series.
            curvature[tail] = 1 - far**-2 + 6 * far**-4 - 50 * far**-6
        mills *= sign
        return mills, curvature

    def log_density_slope(self, eta: Array) -> Array:
        return -eta


class Cloglog(Link):
    name = "cloglog"

    @staticmethod
    def _hazard(eta: Array) -> Array:
        # The limits keep the hazard, its square and its reciprocal finite.
        return np.exp(np.clip(eta, -300.0, 300.0))

    def probability(self, eta: Array) -> Array:
        return -np.expm1(-self._hazard(eta))

    def predictor(self, probability: Array | float) -> Array:
        return np.log(-np.log1p(-probability))

    def log_likelihood(self, eta: Array, sign: Sign) -> Array:
        hazard = self._hazard(eta)
        event = np.log(-np.expm1(-hazard)) + np.minimum(eta + 300, 0)
        return np.where(sign > 0, event, -hazard)

    def derivatives(self, eta: Array, sign: Sign) -> tuple[Array, Array]:
        hazard = self._hazard(eta)
        with np.errstate(over="ignore"):
            score = hazard / np.expm1(hazard)
        curvature = np.maximum(score * (score + hazard - 1), 0)
        # Both outcomes' values are finite, so masks can blend them: several times quicker than np.where.
        event = (sign + 1) / 2
        hazard *= 1 - event
        return score * event - hazard, curvature * event + hazard

    def log_density_slope(self, eta: Array) -> Array:
        return 1 - self._hazard(eta)


LINKS: dict[str, Link] = {link.name: link for link in (Logit(), Probit(), Cloglog())}
