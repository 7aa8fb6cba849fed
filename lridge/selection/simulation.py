"""The one loop that refits a model to simulated counts: for ROC curves, the payoff of shrinking, and envelopes."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import TypeVar

import numpy as np

from lridge.engine.batch import BatchSolver, Refitter
from lridge.engine.firth import maximise
from lridge.engine.problem import Problem
from lridge.engine.threads import cores, workers
from lridge.support import arguments
from lridge.support.errors import CrossValidationWarning, LRidgeError, SeparationError, warn
from lridge.support.progress import progress_bar
from lridge.support.types import Array

MOST_REPLICATES = 100_000

Drawn = TypeVar("Drawn")


def simulate(
    problem: Problem,
    lam: float,
    coef: Array,
    samples: Iterator[tuple[Array, Drawn]],
    measure: Callable[[Array, Drawn, Array], Array | None],
    replicates: int,
    progress: bool | None,
    *,
    by_firth: bool = False,
    label: str = "Resampling",
) -> Iterator[Array]:
    """Refit `problem` at `lam` or by Firth's method, from `coef`, and yield what `measure` makes of each refit.

    Each sample is the counts to fit, and whatever else was drawn with them. `measure` takes those two and the
    coefficients, which are NaN if there is no fit. It returns None to leave the replicate out.
    """
    solver, threads = BatchSolver(problem), cores(20 * problem.matrix.size)
    refitter = None if by_firth else Refitter(problem, lam, coef, solver)

    def refit(counts: Array) -> Array:
        if refitter is None:
            return firth_refits(problem, counts, coef)
        fits = refitter.refit(counts)
        return np.where(fits.converged[:, None], refitter.subspace.expand(fits.coef.T).T, np.nan)

    def run(batch: list[tuple[Array, Drawn]]) -> list[Array | None]:
        refitted = refit(np.array([counts for counts, _ in batch]))
        return [measure(*sample, own) for sample, own in zip(batch, refitted, strict=True)]

    # The samples are drawn here and in order, so that the result is the same however the work is shared out.
    batches = (list(islice(samples, part.stop - part.start)) for part in solver.batches(replicates, threads))
    with progress_bar(replicates, label, progress) as advance, workers(threads) as each:
        while some := list(islice(batches, threads)):
            for found in each(run, some):
                advance(len(found))
                yield from (values for values in found if values is not None)


def firth_refits(problem: Problem, counts: Array, start: Array) -> Array:
    """Firth's coefficients for each row of `counts`, or NaN."""
    found = (maximise(problem.with_counts(count), start) for count in counts)
    return np.array([np.where(solution.converged, solution.coef, np.nan) for solution in found])


def read_replicates(replicates: int, least: int) -> int:
    return arguments.whole_number("replicates", replicates, least, MOST_REPLICATES)


def whole_individuals(counts: Array, method: str) -> Array:
    if (np.abs(counts - np.rint(counts)) > 1e-9).any():
        raise LRidgeError(
            f"{method} draws whole individuals, so the weights must be whole numbers. Round them, or use 'loo'."
        )
    return np.rint(counts).astype(np.int64)


def check_failures(failed: int, replicates: int, cause: str = "separation, or one outcome only") -> None:
    if failed == replicates:
        raise SeparationError(
            f"Separation: none of the {replicates:,} replicates could be fitted. Use a penalty, or fewer terms."
        )
    if failed:
        warn(
            f"{failed:,} of the {replicates:,} replicates could not be fitted ({cause}) and are left out.",
            CrossValidationWarning,
        )
