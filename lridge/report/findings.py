"""The analyses that several sections of the report draw on, each run once."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import pandas as pd

from lridge.accuracy.stability import Stability, stability
from lridge.accuracy.validate import validate
from lridge.accuracy.validation import Validation
from lridge.display.captioned import CaptionedFrame
from lridge.effects.anova import variable_tests
from lridge.effects.odds_ratios import effects
from lridge.effects.predictors import Predictors
from lridge.model.estimate import Estimate
from lridge.report.budget import Budget
from lridge.support.errors import LRidgeError, LRidgeWarning, collect_warnings
from lridge.support.types import Array, Data

Result = TypeVar("Result")

ALPHA = 0.05
MOST_VARIABLES = 100  # with more, the tables of variables keep only the strongest
VARIABLES_WHEN_CUT = 30


@dataclass(frozen=True)
class Lacking:
    """Why a fit cannot have some analysis."""

    reason: str


def attempt(analyse: Callable[[], Result]) -> Result | Lacking:
    try:
        return analyse()
    except LRidgeError as error:
        return Lacking(str(error))


@contextmanager
def unheard() -> Iterator[None]:
    """For analyses that the user did not ask for, and so cannot mend. Their results keep any warnings as notes."""
    with collect_warnings(), warnings.catch_warnings():
        warnings.simplefilter("ignore", LRidgeWarning)
        yield


@dataclass(frozen=True)
class Findings:
    fit: Estimate
    newdata: Data | None
    cutoffs: Array | None
    progress: bool | None

    @cached_property
    def predictors(self) -> Predictors:
        return Predictors(self.fit.design)

    @cached_property
    def budget(self) -> Budget:
        return Budget.of(self.fit)

    @cached_property
    def validation(self) -> Validation | Lacking:
        if self.newdata is not None:
            return validate(self.fit, self.newdata)  # a fault in the new data is the user's to mend, so it is raised
        with unheard():
            return attempt(lambda: validate(self.fit, repeats=self.budget.repeats, progress=self.progress))

    @cached_property
    def fails_to_predict(self) -> bool:
        return isinstance(self.validation, Validation) and not self.validation.verdict.predicts

    @cached_property
    def stability(self) -> Stability | Lacking:
        fit = self.fit if self.budget.retunes else replace(self.fit, origin=replace(self.fit.choice, by_hand=True))
        with unheard():
            return attempt(lambda: stability(fit, self.budget.samples, progress=self.progress))

    @cached_property
    def tests(self) -> pd.DataFrame:
        """The joint test of each variable, the strongest evidence first."""
        return variable_tests(self.fit).sort_values(["p_value", "statistic"], ascending=[True, False], kind="stable")

    @cached_property
    def variables(self) -> list[str]:
        """Those that the tables show, in the formula's order."""
        names = self.predictors.in_terms
        kept = set(names if len(names) <= MOST_VARIABLES else self.tests.index[:VARIABLES_WHEN_CUT])
        return [name for name in names if name in kept]

    @cached_property
    def varying(self) -> list[str]:
        return [name for name in self.variables if self.predictors[name].count > 1]

    @property
    def cut_note(self) -> list[str]:
        shown, total = len(self.variables), len(self.tests)
        return [f"These are the {shown} of the {total:,} variables with the smallest p-values."] * (shown < total)

    @cached_property
    def leading(self) -> list[str]:
        """The variables worth a reader's attention, the strongest first.

        Where the model as a whole does not predict, a variable must stand out from what the best of so many tests
        would give by chance.
        """
        bound = ALPHA / max(len(self.tests), 1) if self.fails_to_predict else 1
        return [name for name in self.tests.index[self.tests.p_value <= bound] if name in self.varying]

    @cached_property
    def effects(self) -> CaptionedFrame | Lacking:
        return attempt(lambda: effects(self.fit, self.varying))
