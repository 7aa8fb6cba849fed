import os
import signal
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info

from lridge.engine import batch, threads
from lridge.engine.information import Spectrum
from lridge.engine.links import LINKS
from lridge.engine.newton import newton
from lridge.engine.path import solve_path
from lridge.engine.problem import Problem, RowOutcomes
from tests.support import brute_force, simulate, standardised

GRID = np.geomspace(0.1, 1e4, 50)


def pose(columns, events, failures, link="logit", offset=None):
    matrix, cases = standardised(columns), RowOutcomes.of(np.asarray(events, float), np.asarray(failures, float))
    penalty = np.r_[0, np.ones(matrix.shape[1] - 1)]
    return Problem(matrix[cases.row], cases, None if offset is None else offset[cases.row], penalty, LINKS[link])


def binary(rows, columns, link="logit", seed=0):
    data = simulate(rows, columns, seed)
    return pose(data.drop(columns="y"), data.y, 1 - data.y, link)


def training_sets(problem, folds=5):
    return problem.outcomes.count * (problem.outcomes.row % folds != np.arange(-1, folds)[:, None])


def worst_gap(problem, counts, lambdas, stride=1):
    fits = solve_path(problem, counts, lambdas)
    assert fits.converged.all()
    return max(
        np.abs(fits.coef[point, k] - newton(problem.with_counts(counts[k]), lambdas[point]).coef).max()
        for point in range(0, len(lambdas), stride)
        for k in range(len(counts))
    )


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("lam", [0, 0.3, 50])
def test_newton_matches_an_independent_root_finder(link, lam):
    problem = binary(120, 5, link)
    assert_allclose(
        newton(problem, lam).coef, brute_force(problem.matrix, problem.outcomes.sign > 0, lam, link), atol=1e-9
    )


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("start", [40.0, -1e4, np.nan])
def test_newton_recovers_from_a_wild_start(link, start):
    problem = binary(80, 3, link)
    assert_allclose(newton(problem, 0.5, np.full(4, start)).coef, newton(problem, 0.5).coef, atol=1e-10)


@pytest.mark.parametrize("link", LINKS)
def test_newton_copes_with_an_offset_that_starts_it_far_off(link):
    data = simulate(80, 3)
    shifted = newton(pose(data.iloc[:, :3], data.y, 1 - data.y, link, np.full(80, 45.0)), 1.0)
    assert shifted.converged
    assert_allclose(shifted.coef + np.array([45, 0, 0, 0]), newton(binary(80, 3, link), 1.0).coef, atol=1e-9)


@pytest.mark.parametrize("link", LINKS)
def test_separation_is_told_from_a_narrow_overlap(link):
    x = np.array([-3, -2, -1, 0, 0, 1, 2, 3.0])
    y = np.array([0, 0, 0, 0, 1, 1, 1, 1])
    assert newton(pose(x[:, None], y, 1 - y, link), 0.0).separation is not None  # the tie makes it quasi-complete
    x[3] = 1e-4
    assert newton(pose(x[:, None], y, 1 - y, link), 0.0).converged


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("shape", [(200, 8), (150, 60), (3000, 30)])
def test_fast_path_matches_newton_without_falling_back(link, shape, no_fallback):
    problem = binary(*shape, link)
    assert worst_gap(problem, training_sets(problem), GRID, stride=4) < 1e-6


@pytest.mark.parametrize("link", LINKS)
def test_trials_weights_and_offsets_take_the_fast_path(link, no_fallback):
    rng, data = np.random.default_rng(1), simulate(120, 6)
    trials, weights, offset = rng.integers(1, 500, 120), rng.exponential(size=120), rng.normal(size=120)
    events = rng.binomial(trials, LINKS[link].probability(data.x0.to_numpy() / 2 + offset))
    problem = pose(data.iloc[:, :6], weights * events, weights * (trials - events), link, offset)
    assert worst_gap(problem, training_sets(problem), GRID, stride=3) < 1e-6


def test_a_level_absent_from_a_fold_does_not_hide_behind_the_shared_preconditioner():
    data = simulate(4000, 3)
    rare = np.zeros(4000)
    rare[:50:5] = 1  # all in one fold
    problem = pose(np.column_stack([data.iloc[:, :3], rare]), data.y, 1 - data.y)
    assert worst_gap(problem, training_sets(problem), np.geomspace(1e-5, 10, 12)) < 1e-6


@given(
    st.integers(0, 10**6),
    st.sampled_from(list(LINKS)),
    st.lists(st.floats(-3, 5), min_size=1, max_size=12, unique=True),
    st.integers(1, 25),
)
def test_any_grid_matches_newton(seed, link, exponents, columns):
    problem = binary(50, columns, link, seed)
    assert worst_gap(problem, training_sets(problem, 3), np.unique(10.0 ** np.array(exponents))) < 1e-6


def test_fits_that_the_fast_solver_gives_up_go_to_newton(monkeypatch):
    monkeypatch.setattr(batch, "MAX_STEPS", 1)
    problem = binary(100, 4)
    assert worst_gap(problem, training_sets(problem), GRID[::7]) < 1e-6


@pytest.mark.skipif(os.name == "nt", reason="sends itself a POSIX signal")
def test_ctrl_c_stops_the_workers_and_restores_the_blas():
    before, limits = threading.active_count(), threadpool_info()

    def endless(piece):
        if piece == 1:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        while True:
            threads.checkpoint()

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt), threads.workers(2) as each:
        list(each(endless, range(6)))
    signal.signal(signal.SIGINT, previous)
    for thread in threading.enumerate()[before:]:
        thread.join(5)
    assert threading.active_count() == before
    assert threadpool_info() == limits


@pytest.mark.parametrize("orthogonal", [True, False])
def test_a_spectrum_diagonalises_the_information_and_the_penalty(orthogonal):
    rng = np.random.default_rng(0)
    matrix, penalty = np.column_stack([np.ones(30), rng.normal(size=(30, 5))]), np.arange(6.0)
    if orthogonal:  # as a wide design's row space is
        matrix = np.linalg.qr(matrix)[0] * np.arange(1, 7)
    spectrum = Spectrum.of(matrix, np.full(30, 0.25), penalty)
    turned = matrix @ spectrum.vectors
    assert_allclose(turned.T @ turned / 4, np.diag(spectrum.values), atol=1e-12)
    assert_allclose(spectrum.vectors.T * penalty @ spectrum.vectors, np.diag(spectrum.penalised * 1.0), atol=1e-12)
