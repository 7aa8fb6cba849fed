"""Do the accuracy figures tell the truth? ``python -m tests.benchmarks.honesty [--sets N] [--store FILE]``.

Each simulated data set is fitted with default arguments, and what the package says of the fit is set against how
that very fit does in its population. Results are added to the store as they come, so a run can be resumed.
"""

import argparse
import json
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal, special

from lridge import LRidgeWarning, lridge
from lridge.accuracy import calibration
from lridge.engine import measures
from lridge.engine.links import LINKS
from lridge.engine.predictions import Predictions

POPULATION = 5000
CORRELATION = 0.5  # between neighbouring columns
OPTIMISM_SAMPLES = 4  # few, since their errors average out over the data sets
ROC_REPLICATES = 50


@dataclass(frozen=True)
class Scenario:
    name: str
    rows: int
    columns: int
    strength: float  # the standard deviation of the true linear predictor
    intercept: float = 0
    group_size: int = 1  # a group shares half the variance of each column, and a random intercept of variance 1

    def draw(self, rng, groups, size):
        """The columns, and the linear predictor without the groups' intercepts."""
        x = self.correlated(rng, groups * size)
        if self.group_size > 1:
            x = (x + self.correlated(rng, groups).repeat(size, axis=0)) / np.sqrt(2)
        return pd.DataFrame(x).add_prefix("x"), self.intercept + x @ self.coef

    def sample(self, rng):
        group = np.arange(self.rows) // self.group_size
        x, eta = self.draw(rng, group[-1] + 1, self.group_size)
        eta += self.group_spread * rng.normal(size=group[-1] + 1)[group]
        return x.assign(y=rng.random(self.rows) < special.expit(eta), group=group)

    @property
    def group_spread(self):
        return float(self.group_size > 1)

    def correlated(self, rng, rows):
        fresh = rng.normal(size=(rows, self.columns))
        fresh[:, 1:] *= np.sqrt(1 - CORRELATION**2)
        return signal.lfilter([1], [1, -CORRELATION], fresh)

    @cached_property
    def coef(self):
        """Equal on the first tenth of the columns, or the first five if that is more."""
        used = np.arange(max(5, self.columns // 10))
        spread = np.sqrt((CORRELATION ** np.abs(used - used[:, None])).sum())
        return np.isin(np.arange(self.columns), used) * self.strength / spread

    @cached_property
    def population(self):
        """Members of new groups, and their probabilities averaged over the groups' intercepts."""
        x, eta = self.draw(np.random.default_rng(0), POPULATION, 1)
        nodes, weights = special.roots_hermitenorm(20)
        return x.assign(group=0), special.expit(eta[:, None] + self.group_spread * nodes) @ weights / weights.sum()


SCENARIOS = [
    Scenario("noise", 100, 30, 0),
    Scenario("noise, wide", 60, 500, 0),
    Scenario("noise, rare events", 300, 20, 0, intercept=-2.75),
    Scenario("noise, 30 groups", 150, 20, 0, group_size=5),
    Scenario("weak signal", 100, 30, 0.8),
    Scenario("signal, wide", 80, 500, 2.5),
    Scenario("signal, narrow", 300, 10, 1),
    Scenario("strong signal, small", 60, 10, 3),
    Scenario("signal, rare events", 300, 20, 1.2, intercept=-3.35),
    Scenario("signal, 30 groups", 150, 20, 1.2, group_size=5),
]


def fitted(scenario, data):
    return lridge("y ~ .", data, groups="group") if scenario.group_size > 1 else lridge("y ~ . - group", data)


def truth(scenario, fit):
    """Each member of the population counts as both outcomes, by its true probability, so no outcome is drawn."""
    x, p = scenario.population
    eta = np.tile(fit.predict(x, type="link"), 2)
    scored = Predictions(LINKS["logit"], eta, np.repeat([1.0, -1.0], len(p)), 1e9 * np.append(p, 1 - p))
    return {
        "auc": measures.auc(scored).value,
        "deviance": measures.deviance(scored).value,
        "brier": measures.brier(scored).value,
        "calibration_intercept": calibration.intercept(scored).value,
        "calibration_slope": calibration.slope(scored).value,
    }


def customary_optimism(scenario, data, rng):
    """Repeat the whole analysis on a bootstrap sample, and see how much worse it does on the data themselves."""
    groups, gaps = scenario.rows // scenario.group_size, []
    while len(gaps) < OPTIMISM_SAMPLES:
        sample = data.set_index("group").loc[rng.integers(groups, size=groups)].reset_index()
        if sample.group[sample.y].nunique() > 1:
            fit = fitted(scenario, sample)
            gaps.append(fit.roc().auc - fit.roc(newdata=data).auc)
    return np.mean(gaps)


def trial(number, seed):
    scenario, rng = SCENARIOS[number], np.random.default_rng([1, number, seed])
    data = scenario.sample(rng)
    fit = fitted(scenario, data)
    validation, true = fit.validate(), truth(scenario, fit)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", LRidgeWarning)
        roc = fit.roc("auto", replicates=ROC_REPLICATES)
    found = {
        "scenario": scenario.name,
        "seed": seed,
        "predicts": validation.verdict.predicts,
        "true area": true["auc"],
        "auto warns": any("validate()" in str(warning.message) for warning in caught),
    }
    ends = {
        name: (true[name], *row[["estimate", "conf_low", "conf_high"]]) for name, row in validation.table.iterrows()
    }
    for name, area in (("auto", roc.corrected_auc), ("bootstrap", roc.auc - customary_optimism(scenario, data, rng))):
        ends[name] = (true["auc"], area, area - 1.96 * roc.auc_se, area + 1.96 * roc.auc_se)
    for name, (value, estimate, low, high) in ends.items():
        found[f"{name} error"] = estimate - value
        found[f"{name} covers"] = np.nan if np.isnan(estimate + value) else float(low <= value <= high)
    return found


def tables(results):
    by_scenario = results.groupby("scenario", sort=False)
    mean, error, counted = by_scenario.mean(), by_scenario.sem(), by_scenario.count()

    def percent(column):
        return mean[column].map("{:.0%}".format)

    areas = {
        "rows x columns": pd.Series({s.name: f"{s.rows} x {s.columns}" for s in SCENARIOS}),
        "true area": mean["true area"].map("{:.2f}".format),
    }
    for name, label in (("auc", "validate"), ("auto", "roc"), ("bootstrap", "bootstrap")):
        bias = mean[f"{name} error"].map("{:+z.3f}".format) + error[f"{name} error"].map(" ({:.3f})".format)
        areas |= {f"{label} bias": bias, f"{label} covers": percent(f"{name} covers")}
    others = {name: percent(f"{name} covers") for name in ("deviance", "brier", "calibration_intercept")}
    others["calibration_slope"] = (
        percent("calibration_slope covers") + " of " + counted["calibration_slope covers"].map(str)
    )
    others |= {'says "predicts"': percent("predicts"), "roc warns": percent("auto warns")}
    return pd.DataFrame(areas, mean.index), pd.DataFrame(others)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks.honesty", description=__doc__)
    parser.add_argument("--sets", type=int, default=150, help="data sets for each scenario (default: 150)")
    parser.add_argument("--store", type=Path, default=Path("output/honesty.jsonl"), help="results so far")
    options = parser.parse_args()
    options.store.parent.mkdir(parents=True, exist_ok=True)
    options.store.touch()
    results = [json.loads(line) for line in options.store.read_text().splitlines()]
    done = {(found["scenario"], found["seed"]) for found in results}
    warnings.simplefilter("ignore", LRidgeWarning)
    for seed in range(options.sets):
        for number, scenario in enumerate(SCENARIOS):
            if (scenario.name, seed) not in done:
                results.append(trial(number, seed))
                with options.store.open("a") as file:
                    print(json.dumps(results[-1]), file=file)

    print(f"{options.sets} data sets a row. Monte Carlo standard errors are in brackets;", end=" ")
    print(f"that of a coverage near 95% is {np.sqrt(0.95 * 0.05 / options.sets):.1%}.")
    for table in tables(pd.DataFrame(results).query("seed < @options.sets")):
        print(f"\n{table.to_string()}")


if __name__ == "__main__":
    main()
