"""How much resampling a report can afford. It follows from the size of the problem and never from the clock,
so that one fit always gives one report."""

from dataclasses import dataclass
from typing import Self

from lridge.accuracy.validate import FOLDS, default_repeats
from lridge.model.estimate import Estimate

SAMPLES = (200, 50, 20)  # the first is what stability() uses
# Work is counted in cells of the design that are fitted once.
OVERHEAD = 12_000
WARM_FIT = 0.25  # of a fit that starts near its answer
VALIDATION_WORK = 5e7
STABILITY_WORK = 2.5e7


@dataclass(frozen=True)
class Budget:
    repeats: int
    usual_repeats: int
    samples: int
    retunes: bool  # whether the bootstrap samples choose lambda again

    @classmethod
    def of(cls, fit: Estimate) -> Self:
        problem, scheme, usual = fit.likelihood.problem, fit.choice.tuning.plan.scheme, default_repeats(fit)
        one = OVERHEAD + len(problem.outcomes.row) * (problem.width + 10) * (1 + problem.width / 500)
        kept, chosen = WARM_FIT * one, max(FOLDS, scheme.fits_per_lambda() if scheme else 0) * one
        is_chosen = fit.choice.fixed_lambda is None
        repeats = min(max(int(VALIDATION_WORK / (FOLDS * (chosen if is_chosen else kept))), 1), usual)
        # A handful of samples that choose lambda again would tell less than many that keep it.
        retunes = is_chosen and SAMPLES[-1] * chosen <= STABILITY_WORK
        affordable = STABILITY_WORK / (chosen if retunes else kept)
        return cls(repeats, usual, next((n for n in SAMPLES if n <= affordable), SAMPLES[-1]), retunes)
