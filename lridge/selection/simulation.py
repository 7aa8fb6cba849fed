"""The one loop that refits a model to simulated counts: for ROC curves, the payoff of shrinking, and envelopes."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import TypeVar

import numpy as np

from lridge.engine.batch import Refitter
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
    label: str = "Resampling",
) -> Iterator[Array]:
    """Refit `problem` at `lam`, starting from `coef`, and yield what `measure` makes of each refit.

    Each sample is the counts to fit, and whatever else was drawn with them. `measure` takes those two and the
    coefficients, which are NaN if there is no fit. It returns None to leave the replicate out.
    """
    refitter, threads = Refitter(problem, lam, coef), cores(20 * problem.matrix.size)

    def run(batch: list[tuple[Array, Drawn]]) -> list[Array | None]:
        fits = refitter.refit(np.array([counts for counts, _ in batch]))
        refitted = np.where(fits.converged[:, None], refitter.subspace.expand(fits.coef.T).T, np.nan)
        return [measure(*sample, own) for sample, own in zip(batch, refitted, strict=True)]

    # The samples are drawn here and in order, so that the result is the same however the work is shared out.
    batches = (list(islice(samples, part.stop - part.start)) for part in refitter.solver.batches(replicates, threads))
    with progress_bar(replicates, label, progress) as advance, workers(threads) as each:
        while some := list(islice(batches, threads)):
            for found in each(run, some):
                advance(len(found))
                yield from (values for values in found if values is not None)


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
