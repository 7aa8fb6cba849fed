"""What running a plan over a grid found."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lridge.design.likelihood import Likelihood
from lridge.engine.measures import deviance
from lridge.engine.newton import Solution
from lridge.engine.path import solve_path
from lridge.selection.criteria import INFORMATION_CRITERIA, LOSSES, Assessment, assess, best_point, path_criteria, tally
from lridge.selection.grid import Grid
from lridge.selection.plan import CRITERIA, Plan, check_criterion
from lridge.selection.schemes import KFold
from lridge.support import arguments
from lridge.support.errors import ConvergenceWarning, LRidgeError, listing, warn
from lridge.support.progress import progress_bar
from lridge.support.types import Array

NOT_CONVERGED = "Some fits along the path did not converge, so their numbers are unreliable. Raise the smallest lambda."


@dataclass(frozen=True)
class Raced:
    """What a `Race` leaves: its winner, and rough fits from which to finish the rest of the grid."""

    scheme: KFold
    best: int
    rough: Array  # (lambdas, sets, m), the whole sample first
    at_best: Assessment | None = None  # a resample does without


@dataclass(frozen=True)
class Tuning:
    """The path over a grid, and what each criterion makes of it."""

    likelihood: Likelihood
    plan: Plan
    grid: Grid
    found: Assessment | Raced
    edge: int | None = None  # the end of the grid beyond which a better lambda may lie
    solution: Solution | None = None  # the exact fit at the chosen point
    _late: dict[str, Assessment] = field(default_factory=dict, init=False)

    @property
    def lambdas(self) -> Array:
        return self.grid.lambdas

    @property
    def chosen(self) -> int | None:
        """The position of the lambda that the plan picks, if it picks one."""
        return 0 if len(self.lambdas) == 1 else self.best(self.plan.criterion, self.plan.rule)

    @cached_property
    def assessment(self) -> Assessment:
        """Of the whole grid. After a race this does the work that the race put off."""
        if isinstance(self.found, Assessment):
            return self.found
        problem, scheme, best, known = self.likelihood.problem, self.found.scheme, self.found.best, self.found.at_best
        with progress_bar(len(self.lambdas) * len(scheme.counts), "Finishing the path", self.plan.progress) as advance:
            fits = solve_path(problem, scheme.counts, self.lambdas, advance, self.found.rough)
        if not fits.converged.all():
            warn(NOT_CONVERGED, ConvergenceWarning)
        whole = tally(problem, scheme, *scheme.predictions(problem, fits))
        assert known is not None
        # The winner's numbers may have been shown already, and must not move even in their last digits.
        for name in whole.values:
            whole.values[name][best] = known.values[name][0]
            whole.standard_errors[name][best] = known.standard_errors[name][0]
        return whole

    @cached_property
    def path(self) -> Array:
        """The working coefficients at each lambda."""
        path = self.assessment.path.coef.copy()
        if self.solution is not None:
            path[self.chosen] = self.solution.coef
        return path

    def start_near(self, lam: float | Array) -> Array:
        """Coefficients from which to start a fit at any lambda, or at several."""
        path = self.found.rough[:, 0] if isinstance(self.found, Raced) else self.path
        return path[np.searchsorted(self.lambdas[:-1], lam)]

    def errors_at(self, lam: float | None) -> dict[str, float]:
        """The held-out errors at one lambda: none if it is off the grid, or nothing was held out."""
        if lam not in self.lambdas.tolist():
            return {}
        assessment, point = self.assessment_of(int(np.flatnonzero(self.lambdas == lam)[0]))
        return {name: float(values[point]) for name, values in assessment.values.items()}

    def assessment_of(self, point: int) -> tuple[Assessment, int]:
        """The cheapest assessment that holds this point of the grid, and its place there."""
        if isinstance(self.found, Raced) and point == self.found.best and self.found.at_best:
            return self.found.at_best, 0
        return self.assessment, point

    @cached_property
    def statistics(self) -> dict[str, Array]:
        """The edf and the information criteria at each lambda."""
        return self.assessment.information or path_criteria(
            self.likelihood, self.lambdas, self.path, self.plan.progress
        )

    @cached_property
    def null_deviance(self) -> float:
        """The mean held-out deviance of the intercept-and-offset model, under the same scheme."""
        if self.plan.scheme is None:
            return np.nan
        return deviance(self.plan.scheme.null_predictions(self.likelihood.problem)).value

    def can_judge(self, criterion: str) -> bool:
        return criterion in INFORMATION_CRITERIA or (self.plan.scheme is not None and criterion != "reml")

    def curve(self, criterion: str) -> tuple[Array, Array | None]:
        """A criterion along the grid, and its standard error if it has one."""
        if criterion in INFORMATION_CRITERIA:
            return self.statistics[criterion], None
        if criterion == "reml":
            raise LRidgeError(
                "The criterion 'reml' gives one lambda and no curve. Name another criterion, or refit without it."
            )
        if self.plan.scheme is None:
            raise LRidgeError(
                f"The criterion {criterion!r} needs cross-validation, and this fit had none. "
                f"Refit with cv=10, or use {listing(INFORMATION_CRITERIA)}."
            )
        check_criterion(criterion, "min", self.plan.scheme)
        assessment = self.assessment
        if criterion not in assessment.values:  # the AUC needs a sort at every lambda, so it waits to be asked for
            if criterion not in self._late:
                again = assess(self.likelihood.problem, self.plan.scheme, self.lambdas, self.plan.progress, keep=True)
                self._late[criterion] = replace(again, predictions=())
            assessment = self._late[criterion]
        return assessment.values[criterion], assessment.standard_errors[criterion]

    def best(self, criterion: str, rule: str = "min") -> int | None:
        """The position of the lambda that a rule picks, if it can pick one."""
        if not self.can_judge(criterion):
            return None
        if isinstance(self.found, Raced) and (criterion, rule) == (self.plan.criterion, self.plan.rule):
            return self.found.best
        return best_point(*self.curve(criterion), criterion, rule)

    def pick(self, rule: str) -> float | None:
        """The lambda that a rule picks by the plan's criterion."""
        best = 0 if (self.plan.criterion, rule) == ("reml", "min") else self.best(self.plan.criterion, rule)
        return None if best is None else float(self.lambdas[best])


def lambda_index(tuning: Tuning) -> pd.Index:
    return pd.Index(tuning.lambdas, name="lambda", copy=True)


def path_table(tuning: Tuning) -> pd.DataFrame:
    likelihood = tuning.likelihood
    deviance = [likelihood.row_deviances(likelihood.row_predictor(coef)).sum() for coef in tuning.path]
    return pd.DataFrame({"deviance": deviance, **tuning.statistics}, lambda_index(tuning))


def cv_results(tuning: Tuning) -> pd.DataFrame | None:
    if tuning.plan.scheme is None:
        return None
    columns = {}
    for name, values in tuning.assessment.values.items():
        columns[name] = values
        if name in LOSSES:
            columns[f"{name}_se"] = tuning.assessment.standard_errors[name]
    return pd.DataFrame(np.column_stack(list(columns.values())), lambda_index(tuning), list(columns))


def compare_criteria(tuning: Tuning, criteria: Iterable[str] | None) -> pd.DataFrame:
    scheme, likelihood = tuning.plan.scheme, tuning.likelihood
    if criteria is None:
        held_out = [] if scheme is None else [*LOSSES, "auc", *(["ssle"] if scheme.leaves_one_out else [])]
        names = [*held_out, *INFORMATION_CRITERIA]
    else:
        names = list(
            dict.fromkeys(arguments.option("Each criterion", name, CRITERIA) for name in arguments.listed(criteria))
        )
        for name in names:
            tuning.curve(name)  # raises if this fit cannot compute it
    picks = {name: at for name in names if (at := tuning.best(name)) is not None}
    fitted = {
        name: likelihood.link.probability(likelihood.problem.predictor(tuning.path[at])) for name, at in picks.items()
    }
    share = likelihood.problem.outcomes.count / likelihood.individuals
    distances = {one: [share @ np.abs(fitted[one] - fitted[other]) for other in picks] for one in picks}
    return pd.DataFrame(
        {"lambda": tuning.lambdas[list(picks.values())], **distances}, pd.Index(list(picks), name="criterion")
    )
