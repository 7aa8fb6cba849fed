"""The analyses that the report draws on, each run once, and which fit its tests may come from."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeVar

import numpy as np
import pandas as pd

from lridge.accuracy.stability import Stability, stability
from lridge.accuracy.validate import FOLDS, default_repeats, validate
from lridge.accuracy.validation import Findings, Validation
from lridge.collinearity.diagnostics import Collinearity, findings_and_table
from lridge.design.new_data import NewData, NewSource, read_new_data
from lridge.design.variables import Factor
from lridge.display.parts import TextTable
from lridge.effects.anova import variable_tests
from lridge.effects.predictors import AffectedColumns, Predictors
from lridge.effects.variables import Category, Number, Predictor, Time
from lridge.model.estimate import Estimate
from lridge.model.firth import Unsound, firth_beside
from lridge.model.penalties import where_to_test
from lridge.selection.resampling import Procedure
from lridge.support.errors import InferenceWarning, LRidgeError, SplitRowsWarning, collect_warnings
from lridge.support.types import Array

Result = TypeVar("Result")

ALPHA = 0.05
EVENTS_PER_COEFFICIENT = 10  # from which the tests of maximum likelihood hold their size without Firth's correction
MOST_VARIABLES, VARIABLES_WHEN_CUT = 100, 30
FEWEST_AT_A_DOSE, MOST_DOSES, MOST_PREPARATIONS = 4, 12, 8
WHY_NOT_FIRTH = {
    Unsound.ALIASED: "Some columns are exactly collinear, so their effects cannot be told apart. Drop one for tests.",
    Unsound.COSTLY: "Firth's fit, which gives tests, would be slow on data of this size: firth() runs it.",
    Unsound.NOT_CONVERGED: "Firth's fit, which would give the tests, did not converge.",
}

SAMPLES = (200, 50, 20)  # for the bootstrap; the first is what stability() uses
# Work is counted in cells of the design that are fitted once.
OVERHEAD, VALIDATION_WORK, STABILITY_WORK = 12_000, 5e7, 2.5e7
WARM_FIT = 0.25  # of a fit that starts near its answer


@dataclass(frozen=True)
class Unavailable:
    """Why a fit cannot have some analysis."""

    reason: str


def attempt(analyse: Callable[[], Result]) -> Result | Unavailable:
    """Run an analysis that the user did not ask for, and so cannot mend: it raises no error and no warning."""
    try:
        with collect_warnings(silent=True):
            return analyse()
    except LRidgeError as error:
        return Unavailable(str(error))


@dataclass(frozen=True)
class Budget:
    """How much resampling a report can afford.

    It follows from the size of the problem and never from the clock, so that one fit always gives one report.
    """

    repeats: int
    samples: int
    retunes: bool  # whether the bootstrap samples choose lambda again

    @classmethod
    def of(cls, fit: Estimate) -> Self:
        problem, procedure = fit.likelihood.problem, fit.maximum.procedure()
        width = problem.width
        if fit.design.encoding.layout.is_sparse:  # a row has one of a factor's levels, however many they are
            width = min(width, sum(term.cells for term in fit.design.encoding.layout.terms))
        one = OVERHEAD + len(problem.outcomes.row) * (width + 10) * (1 + width / 500)
        kept = one if fit.is_firth or fit.likelihood.penalty.blocks else WARM_FIT * one
        fits = max(FOLDS, procedure.scheme.fits_per_lambda() if procedure.scheme else 0)
        tuned = fits * one if procedure.retunes else kept
        repeats = int(np.clip(VALIDATION_WORK // (FOLDS * tuned), 1, default_repeats(fit)))
        # A handful of samples that choose lambda again would tell less than many that keep it.
        retunes = procedure.retunes and SAMPLES[-1] * tuned <= STABILITY_WORK
        affordable = STABILITY_WORK / (tuned if retunes else kept)
        return cls(repeats, next((n for n in SAMPLES if n <= affordable), SAMPLES[-1]), retunes)


@dataclass(frozen=True)
class Analyses:
    fit: Estimate
    newdata: NewSource | None
    cutoffs: Array | None
    progress: bool | None

    @cached_property
    def predictors(self) -> Predictors:
        return Predictors(self.fit.design)

    @cached_property
    def budget(self) -> Budget:
        return Budget.of(self.fit)

    @cached_property
    def new(self) -> NewData | None:
        return None if self.newdata is None else read_new_data(self.fit.encoding, self.newdata)

    @cached_property
    def validation(self) -> Validation | Unavailable:
        if self.newdata is not None:
            return validate(self.fit, self.newdata)  # a fault in the new data is the user's to mend, so it is raised
        return attempt(lambda: validate(self.fit, repeats=self.budget.repeats, progress=self.progress))

    @property
    def findings(self) -> Findings | None:
        return self.validation._findings if isinstance(self.validation, Validation) else None

    @property
    def fails_to_predict(self) -> bool:
        return self.findings is not None and not self.findings.verdict.predicts

    @property
    def splits_overdispersed_rows(self) -> bool:
        notes = () if isinstance(self.validation, Unavailable) else self.validation.notes
        return any(isinstance(note, SplitRowsWarning) for note in notes)

    @cached_property
    def stability(self) -> Stability | Unavailable:
        lam = None if self.budget.retunes else self.fit.maximum.lam
        return attempt(lambda: stability(self.fit, self.budget.samples, lam=lam, progress=self.progress))

    @cached_property
    def collinearity(self) -> tuple[list[str], TextTable | None] | Unavailable:
        if len(self.fit.encoding.formula.terms) < 2 or self.assay:
            return Unavailable("The question does not arise.")
        return attempt(lambda: findings_and_table(Collinearity(self.fit)))

    @cached_property
    def procedure(self) -> Procedure:
        return self.fit.maximum.procedure()

    @cached_property
    def tested(self) -> Estimate | Unavailable:
        """The fit whose tests hold their size. That is never a ridge fit, whose p-values are not tests."""
        fit, outcome = self.fit, self.fit.design.outcome
        if fit.is_biased and len(fit.likelihood.penalty.blocks) > 1:
            return Unavailable(f"Its penalties were learnt from the outcome. {where_to_test(fit.design)}")
        if fit.slopes.start == 0 and any(isinstance(encoder, Factor) for encoder in fit.encoding.encoders.values()):
            return Unavailable("Without an intercept, the test of a factor is not one of association.")
        is_large = min(outcome.events.sum(), outcome.failures.sum()) >= EVENTS_PER_COEFFICIENT * len(fit.coef)
        found = fit if is_large and not fit.is_biased else firth_beside(fit)
        if isinstance(found, Unsound):
            return Unavailable(WHY_NOT_FIRTH.get(found) or where_to_test(fit.design))
        if doubts := [note for note in (*found.notes, *found.cautions) if isinstance(note, InferenceWarning)]:
            is_listed = any(isinstance(note, InferenceWarning) for note in (*fit.notes, *fit.cautions))
            return Unavailable("Its tests would mislead: see the warnings." if is_listed else str(doubts[0]))
        return found

    @cached_property
    def p_values(self) -> pd.Series | None:
        """Of the joint test of each variable, the smallest first. None if no test can be trusted."""
        if isinstance(self.tested, Unavailable):
            return None
        return variable_tests(self.tested).sort_values(["p_value", "statistic"], ascending=[True, False]).p_value

    @cached_property
    def significant(self) -> list[str]:
        """Where the model as a whole does not predict, a variable must pass Bonferroni's bound."""
        if self.p_values is None or self.p_values.empty:
            return []
        bound = ALPHA / len(self.p_values) if self.fails_to_predict else ALPHA
        return list(self.p_values.index[self.p_values < bound])

    @cached_property
    def ranked(self) -> list[str]:
        """The variables that the tables show: by p-value, or else by how far they move the linear predictor."""
        if self.p_values is None:
            names = sorted(self.predictors.in_terms, key=self._spread, reverse=True)
        else:
            names = list(self.p_values.index)
        return names if len(names) <= MOST_VARIABLES else names[:VARIABLES_WHEN_CUT]

    @cached_property
    def varying(self) -> list[str]:
        return [name for name in self.ranked if self.predictors[name].count > 1]

    @property
    def leading(self) -> list[str]:
        """The variables worth a reader's attention."""
        return self.significant if self.fails_to_predict else self.varying

    @property
    def cut_note(self) -> str:
        shown, total = len(self.ranked), len(self.predictors.in_terms)
        which = "that move the predictions most" if self.p_values is None else "with the smallest p-values"
        return f"These are the {shown} of the {total:,} variables {which}." if shown < total else ""

    @cached_property
    def assay(self) -> tuple[Number, Predictor | None] | None:
        """The dose and the preparation, if the fit is of one number, tried on several individuals at each value."""
        predictors, design = self.predictors, self.fit.design
        if not 1 <= len(predictors.names) <= 2 or predictors.in_offsets or design.encoding.unreplayable:
            return None
        dose, *others = sorted((predictors[name] for name in predictors.names), key=_is_factor)
        if not isinstance(dose, Number) or isinstance(dose, Time) or _is_factor(dose):
            return None
        if any(not _is_factor(other) or other.count > MOST_PREPARATIONS for other in others):
            return None
        sizes = np.bincount(
            np.unique(predictors.observed(dose.name), return_inverse=True)[1], design.outcome.individuals
        )
        is_counts = design.encoding.response.is_counts
        if (np.median(sizes) if is_counts else sizes.min()) < FEWEST_AT_A_DOSE or (
            dose.count > MOST_DOSES and not is_counts
        ):
            return None
        return None if predictors.thresholds(dose.name, dose.low, dose.high) else (dose, next(iter(others), None))

    @property
    def guides_decisions(self) -> bool:
        """Whether to show cut-offs and net benefit. A bioassay has none, unless the user has given cut-offs."""
        return self.assay is None or self.cutoffs is not None

    def _spread(self, name: str) -> float:
        """The standard deviation, over the individuals, of the terms that use a variable."""
        if name not in self.predictors.coded:
            return abs(self.fit.coef[self.predictors.plain[name]])
        columns = AffectedColumns(self.predictors, [name]).columns
        part = self.predictors.by_column[:, columns] @ self.fit.coef[columns]
        return float(np.sqrt(np.cov(part, aweights=self.fit.design.outcome.individuals, bias=True)))


def _is_factor(variable: Predictor) -> bool:
    return isinstance(variable, Category) or variable.count <= 2
