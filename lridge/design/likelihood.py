"""A design joined to a link and a penalty: where the engine's arrays get their names back."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from lridge.design.build import Design
from lridge.design.penalty import read_penalty
from lridge.design.response import Outcome
from lridge.engine.coordinates import Coordinates, by_outcome, pose
from lridge.engine.covariance import Curvature
from lridge.engine.existence import identify
from lridge.engine.links import Link
from lridge.engine.marginal_likelihood import BlockProblem
from lridge.engine.newton import Solution, newton, null_fit, null_intercepts
from lridge.engine.penalty import Penalty
from lridge.engine.problem import Problem
from lridge.support.errors import ConvergenceWarning, FormulaWarning, SeparationError, listing, warn
from lridge.support.types import Array

USE_A_PENALTY = "Use firth() to estimate and test, or lridge() with a lambda above 0 to predict: both are finite."


def row_deviances(outcome: Outcome, link: Link, eta: Array) -> Array:
    """Each row's share of the deviance, as the rows were given."""
    outcomes = outcome.row_outcomes
    excess = np.log(outcomes.count / outcome.individuals[outcomes.row]) - link.log_likelihood(
        eta[outcomes.row], outcomes.sign
    )
    return np.maximum(2 * np.bincount(outcomes.row, outcomes.count * excess, len(eta)), 0)


def pearson_residuals(outcome: Outcome, link: Link, eta: Array) -> Array:
    hit, miss = (link.log_likelihood(eta, sign) for sign in (1.0, -1.0))
    root_odds = np.exp(np.clip((hit - miss) / 2, -700, 700))
    excess = outcome.successes / root_odds - (outcome.trials - outcome.successes) * root_odds
    return excess * np.sqrt(outcome.weights / outcome.trials)


@dataclass(frozen=True)
class Likelihood:
    design: Design
    penalty: Penalty
    problem: Problem
    coordinates: Coordinates

    @classmethod
    def of(cls, design: Design, link: Link, penalty: Penalty | None = None) -> Self:
        """Pose the problem, and make sure that it has a solution at every positive lambda."""
        penalty = penalty or read_penalty(None, design, standardize=True)
        outcomes = design.outcome.row_outcomes
        problem, coordinates, aliased = pose(
            design.rows.matrix, design.scaling.empty, outcomes, design.rows.offset, penalty, link
        )
        likelihood = cls(design, penalty, problem, coordinates)
        if len(aliased):
            warn(
                f"The unpenalised parts of {likelihood.involved(aliased)} are aliased. The fitted values are "
                "unaffected, but these coefficients are only the smallest of many that fit alike. "
                "Drop one of them, or the intercept.",
                FormulaWarning,
            )
        unpenalised = problem.unpenalised(1.0)
        if unpenalised.any() and not problem.is_intercept(unpenalised):
            separation = newton(problem.only(unpenalised), 0.0).separation
            if separation is not None:
                direction = np.zeros(problem.width)
                direction[unpenalised] = separation
                raise likelihood.separated(
                    direction, "They have no penalty at any lambda: give them one, drop them, or use firth()."
                )
        return likelihood

    def with_sizes(self, sizes: Array) -> Self:
        """With these relative sizes for the blocks of the penalty."""
        blocks = tuple(replace(block, size=size) for block, size in zip(self.penalty.blocks, sizes, strict=True))
        penalty, design, problem = replace(self.penalty, blocks=blocks), self.design, self.problem
        if self.is_wide:  # the row space depends on the sizes
            rows = design.rows
            problem, coordinates, _ = pose(
                rows.matrix, design.scaling.empty, problem.outcomes, rows.offset, penalty, self.link
            )
            return replace(self, penalty=penalty, problem=problem, coordinates=coordinates)
        return replace(self, penalty=penalty, problem=self.block_problem.penalised_by(sizes))

    @cached_property
    def block_problem(self) -> BlockProblem:
        """The problem from which the sizes are learnt. In it they are all 1."""
        design, penalty = self.design, self.penalty
        rotation, diagonal, owner = penalty.diagonalise(design.scaling.empty)
        block, prior = owner[diagonal > 0], np.array([block.prior_lambda for block in penalty.blocks])
        if not self.is_wide:
            base = self.problem.penalty.copy()
            base[base > 0] /= penalty.sizes[block]
            return BlockProblem(replace(self.problem, penalty=base), block, prior)
        matrix = design.rows.matrix if rotation is None else design.rows.matrix @ rotation
        problem = by_outcome(
            matrix, self.problem.outcomes, design.rows.offset, diagonal / penalty.sizes[owner], self.link
        )
        return BlockProblem(problem, block, prior).reduced()

    @cached_property
    def shared_problem(self) -> Problem:
        """A problem whose coordinates stay the same whatever sizes are learnt. Only its predictor is of use."""
        if not (self.is_wide and self.penalty.blocks):
            return self.problem
        rows = self.design.rows
        return by_outcome(rows.matrix, self.problem.outcomes, rows.offset, self.penalty.diagonal, self.link)

    def to_shared(self, coef: Array) -> Array:
        """Working coefficients as those of `shared_problem`."""
        return self.coordinates.expand(coef) if self.is_wide and self.penalty.blocks else coef

    @property
    def is_wide(self) -> bool:
        """Whether the penalised columns outnumber the rows, so that the problem is posed in their row space."""
        return self.coordinates.row_space is not None

    @property
    def has_wide_ridge(self) -> bool:
        """Whether they do so even without the columns of smooths and shrunk factors."""
        columns = sum(len(block.columns) for block in self.penalty.blocks if block.kind in ("ridge", "block"))
        return columns > len(self.design.outcome.trials)

    @property
    def link(self) -> Link:
        return self.problem.link

    @property
    def individuals(self) -> float:
        return float(self.problem.outcomes.count.sum())

    def fit(self, lam: float, start: Array | None = None, remedy: str = USE_A_PENALTY) -> Solution:
        """The exact solution at one lambda, or `SeparationError`."""
        if lam == 0 and (own := [block.name for block in self.penalty.blocks if block.kind in ("smooth", "levels")]):
            warn(
                f"Lambda 0 switches off every penalty, that of {listing(own)} too. To leave only some terms "
                "unpenalised, name them in penalty, as in penalty={'sex': 0}, and leave lambdas out.",
                FormulaWarning,
            )
        solution = newton(self.problem, lam, null_fit(self.problem) if start is None else start)
        if solution.separation is not None:
            raise self.separated(solution.separation, remedy)
        if not solution.converged:
            warn(
                f"The fit at lambda {lam:g} did not converge, so its numbers are unreliable. Try a larger lambda.",
                ConvergenceWarning,
            )
        if lam == 0:
            self.warn_of_aliasing()
        return solution

    def maximum_likelihood(self, remedy: str = USE_A_PENALTY) -> tuple[Array, Array]:
        """The unpenalised coefficients of the stored design, and a root of their covariance."""
        coef = self.fit(0.0, remedy=remedy).coef
        return self.coordinates.expand(coef), self.coordinates.expand(Curvature(self.problem, 0.0, coef).root.T).T

    def warn_of_aliasing(self) -> None:
        """Say which columns maximum likelihood cannot tell apart."""
        limit = "the estimates are the limit as lambda falls to 0"
        if self.is_wide:
            warn(f"With more columns than rows, the columns are aliased at lambda 0: {limit}.", FormulaWarning)
        elif (null_space := identify(self.problem, 0.0).null_space).size:
            names = self.involved(self.coordinates.expand(null_space.T))
            warn(f"The columns {names} are aliased (exactly collinear) at lambda 0: {limit}.", FormulaWarning)

    def separated(self, direction: Array, remedy: str) -> SeparationError:
        names = self.involved(self.coordinates.expand(direction[None, :]), 0.01)
        return SeparationError(
            f"Separation: the events can be told from the non-events without error, in all rows or in some, by "
            f"{names}, so maximum likelihood has no finite estimate. {remedy}"
        )

    def involved(self, directions: Array, least: float = 1e-6) -> str:
        """The names of the columns that take part in some of the (k, p) directions, the largest first."""
        sizes = np.abs(directions / np.abs(directions).max(axis=1, keepdims=True)).max(axis=0)
        sizes[: self.design.slopes.start] = 0
        order = np.argsort(-sizes.round(6), kind="stable")
        return listing([self.design.labels[column] for column in order if sizes[column] > least], 10)

    def log_likelihood(self, eta: Array) -> float:
        """At a linear predictor for each row, with the binomial coefficients."""
        return self.problem.log_likelihood(eta[self.problem.outcomes.row]) + self.log_binomial_coefficients

    def row_deviances(self, eta: Array) -> Array:
        return row_deviances(self.design.outcome, self.link, eta)

    def pearson_residuals(self, eta: Array) -> Array:
        return pearson_residuals(self.design.outcome, self.link, eta)

    def null_deviance(self, *, intercept: bool) -> float:
        """With only the offset, and an intercept if asked for."""
        rows = self.design.rows
        eta = np.zeros(len(rows.positions)) if rows.offset is None else rows.offset
        if intercept:
            eta = eta + null_intercepts(self.problem, self.problem.outcomes.count[None])
        return float(self.row_deviances(eta).sum())

    def row_predictor(self, coef: Array) -> Array:
        """The linear predictor of each row, from working coefficients."""
        eta = np.empty(len(self.design.outcome.trials))
        eta[self.problem.outcomes.row] = self.problem.predictor(coef)
        return eta

    @cached_property
    def log_binomial_coefficients(self) -> float:
        outcome = self.design.outcome
        mixed = (outcome.successes > 0) & (outcome.successes < outcome.trials)
        trials, successes = outcome.trials[mixed], outcome.successes[mixed]
        return float(
            outcome.weights[mixed] @ (-np.log1p(trials) - special.betaln(successes + 1, trials - successes + 1))
        )
