"""The fast path: every lambda for every training set.

Coefficients are analytic in log lambda. So the grid is solved coarse to fine, each round starting from an
interpolation of the rounds before. By the last round, which holds half of the grid, the start is so good
that one pass over the data confirms it.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise

import numpy as np

from lridge.engine.batch import BatchSolver, Fits
from lridge.engine.newton import newton, null_fit
from lridge.engine.problem import Problem
from lridge.engine.threads import path_threads, workers
from lridge.support.progress import Advance, unseen
from lridge.support.types import Array

SPACINGS = (1.8, 0.9, 0.45, 0.2, 0.0)  # the least distance in log lambda between the points of each round
PILOT_TOLERANCE = 0.3


def solve_path(
    problem: Problem, counts: Array, lambdas: Array, advance: Advance = unseen, start: Array | None = None
) -> Fits:
    """Fit each row of `counts` (sets, row-outcomes) at each of the ascending `lambdas`: (lambdas, sets, m).

    The first row of `counts` should be the whole data, and the problem's unpenalised columns must be identified.
    `start` may hold rough fits, if every lambda is positive.
    """
    shape = (len(lambdas), len(counts))
    fits = Fits(np.zeros((*shape, problem.width)), np.zeros(shape, dtype=bool))
    first = int(lambdas[0] == 0) if problem.penalty.any() else len(lambdas)
    if first < len(lambdas):
        _solve_penalised(
            problem, counts, lambdas[first:], Fits(fits.coef[first:], fits.converged[first:]), advance, start
        )
    for k, count in enumerate(counts if first else ()):
        exact = newton(problem.with_counts(count), 0.0, fits.coef[min(first, len(lambdas) - 1), k])
        fits.coef[:first, k], fits.converged[:first, k] = exact.coef, exact.converged
        advance(first)
    return fits


def whole_path(problem: Problem, lambdas: Array, advance: Advance = unseen) -> Fits:
    """The (lambdas, m) path of the whole data alone."""
    fits = solve_path(problem, problem.outcomes.count[None], lambdas, advance)
    return Fits(fits.coef[:, 0], fits.converged[:, 0])


def _solve_penalised(
    problem: Problem, counts: Array, lambdas: Array, fits: Fits, advance: Advance, start: Array | None
) -> None:
    solver, position, sets = BatchSolver(problem), np.log(lambdas), len(counts)
    rounds = list(_rounds(position))

    fits.coef[rounds[0]] = _pilot(solver, counts[0], lambdas[rounds[0]])[:, None] if start is None else start[rounds[0]]
    # The slow fits are those at small lambda, so the preconditioner is taken from near that end.
    typical = fits.coef[rounds[0][len(rounds[0]) // 4], 0]
    spectrum = solver.preconditioner(typical, lambdas[0])

    def solve(batch: tuple[Array, Array], *, vet: bool) -> int:
        points, members = batch
        found = solver.solve(counts[members], lambdas[points], fits.coef[batch], spectrum, vet=vet)
        fits.coef[batch], fits.converged[batch] = found.coef, found.converged
        return len(points)

    threads = path_threads(problem.matrix.shape)
    with workers(threads) as each:
        for number, points in enumerate(rounds):
            if number:
                known = np.concatenate(rounds[:number])
                weights = _interpolation_weights(position[known], position[points])
                fits.coef[points] = np.tensordot(weights, fits.coef[known], 1)
            pairs = np.repeat(points, sets), np.tile(np.arange(sets), len(points))
            batches = solver.batches(len(pairs[0]), threads)
            # Aliasing and separation do not depend on lambda, so if the first round has none, no later one has.
            solve_batch = partial(solve, vet=number == 0 or solver.has_fallen_back)
            for done in each(solve_batch, [(pairs[0][batch], pairs[1][batch]) for batch in batches]):
                advance(done)


def _pilot(solver: BatchSolver, whole: Array, lambdas: Array) -> Array:
    """Rough fits to the whole data, which take the long first strides once, and not once for each fold."""
    null, counts = null_fit(solver.problem), np.broadcast_to(whole, (len(lambdas), len(whole)))
    spectrum = solver.preconditioner(null, lambdas[0])
    pilot = solver.advance(counts, lambdas, np.tile(null, (len(lambdas), 1)), spectrum, PILOT_TOLERANCE)
    return np.where(pilot.converged[:, None], pilot.coef, null)


def _rounds(position: Array) -> Iterator[Array]:
    """Split the indices of the ascending `position` into ever finer rounds; the first holds both ends."""
    places, last = position.tolist(), len(position) - 1
    solved: list[int] = []
    for spacing in SPACINGS:
        new = [] if solved else sorted({0, last})
        bounds = solved or new[:]
        for left, right in pairwise(bounds):
            latest = places[left]
            for point in range(left + 1, right):
                if places[point] - latest >= spacing and places[right] - places[point] >= spacing / 2:
                    new.append(point)
                    latest = places[point]
        if new:
            solved = sorted(solved + new)
            yield np.array(sorted(new))


def _interpolation_weights(known: Array, wanted: Array) -> Array:
    """Weights that interpolate well any function analytic within pi of the real line, on any spacing.

    The coefficients have their poles at negative lambda, which is that far from the log lambda axis.
    """

    def kernel(points: Array) -> Array:
        return 1 + 1 / np.cosh((known[:, None] - points) / 4)

    return np.linalg.solve(kernel(known) + 1e-14 * np.eye(len(known)), kernel(wanted)).T
