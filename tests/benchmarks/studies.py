"""The costs of links, size, leave-one-out and the ROC corrections, each against its own yardstick."""

import numpy as np
import pandas as pd

from lridge import datasets, lridge
from lridge.engine.newton import newton
from tests.benchmarks.job import LAMBDAS, job, timed
from tests.support import FROGS, peak_bytes, simulate


def links():
    print("\nlinks and extras, as multiples of the plain logit job")
    for shape in ((200, 8), (100_000, 50), (2000, 500), (200, 10_000)):
        data, rng = simulate(*shape), np.random.default_rng(0)
        trials = rng.integers(1, 10, len(data))
        counts = data.assign(y=rng.binomial(trials, 0.3 + 0.4 * data.y))
        shifted = data.assign(o=rng.normal(0, 0.5, len(data)))
        variants = {
            "logit": (data, {}),
            "probit": (data, {"link": "probit"}),
            "cloglog": (data, {"link": "cloglog"}),
            "trials": (counts, {"nbinomial": trials}),
            "weights": (data, {"weights": trials}),
            "offset": (shifted, {"formula": "y ~ . + offset(o)"}),
        }
        times = {name: timed(lambda d=d, o=o: job(d, **o), 2.5)[0] for name, (d, o) in variants.items()}
        print(f"  {shape}: " + ", ".join(f"{name} {t / times['logit']:.1f}" for name, t in times.items()), flush=True)


def scale():
    print("\nscale")
    times = []
    for rows in (10_000, 100_000, 1_000_000):
        data = simulate(rows, 50)
        times.append(timed(lambda data=data: job(data))[0])
        memory = peak_bytes(lambda data=data: job(data)) / data.memory_usage().sum()
        growth = f", {times[-1] / times[-2]:.1f}x the time of a tenth" if len(times) > 1 else ""
        print(f"  {rows:,} x 50: {times[-1]:.2f} s{growth}; peak extra memory {memory:.1f}x the data", flush=True)

    rng = np.random.default_rng(0)
    level, x = rng.integers(2000, size=100_000), rng.normal(size=100_000)
    y = rng.random(100_000) < 1 / (1 + np.exp(-x - rng.normal(size=2000)[level]))
    data = pd.DataFrame({"y": y, "x": x, "g": pd.Categorical(level)})
    seconds, memory = timed(lambda: job(data))[0], peak_bytes(lambda: job(data))
    print(f"  a 2,000-level factor on 100,000 rows: {seconds:.1f} s, peak {memory / 1e6:.0f} MB", flush=True)


def leave_one_out():
    print("\nleave-one-out")
    data = simulate(1000, 20)
    seconds, fit = timed(lambda: job(data, cv="loo"))
    problem, path = fit._likelihood.problem, fit._tuning.path

    def plain_refits():
        """Each starts from the whole data's fit at its lambda, which is the best that a plain loop can do."""
        eta = np.empty((len(LAMBDAS), 1000))
        for row in range(1000):
            without = problem.with_counts(np.arange(1000) != row)
            eta[:, row] = [
                problem.matrix[row] @ newton(without, lam, coef).coef
                for lam, coef in zip(fit.lambdas, path, strict=True)
            ]
        return -2 * problem.link.log_likelihood(eta, problem.outcomes.sign).mean(axis=1)

    plain, deviance = timed(plain_refits)
    gap = np.abs(deviance - fit.cv_results.deviance).max()
    print(
        f"  exact, 1,000 x 20: {seconds:.2f} s, {plain / seconds:.0f}x faster than plain refits; largest gap {gap:.0e}",
        flush=True,
    )
    data = simulate(100_000, 50)
    one_step, ten_fold = timed(lambda: job(data, cv="aloo"))[0], timed(lambda: job(data))[0]
    print(f"  one step, 100,000 x 50: {one_step:.2f} s, {one_step / ten_fold:.2f}x the 10-fold job", flush=True)


def roc():
    print("\nROC corrections")
    frogs = lridge(FROGS, datasets.frogs(), lambdas=0)
    print(f"  1,000 bootstrap replicates on frogs: {timed(lambda: frogs.roc('bootstrap'))[0]:.2f} s")
    fit = lridge("y ~ .", simulate(20_000, 10), lambdas=0)
    seconds, memory = timed(lambda: fit.roc("analytic"))[0], peak_bytes(lambda: fit.roc("analytic"))
    print(f"  analytic, 20,000 x 10: {seconds:.2f} s, peak {memory / 1e6:.0f} MB", flush=True)


STUDIES = {"links": links, "scale": scale, "loo": leave_one_out, "roc": roc}
