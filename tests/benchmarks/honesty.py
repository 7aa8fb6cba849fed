"""Do the accuracy figures tell the truth? ``python -m tests.benchmarks.honesty [STUDY ...] [--sets N]``.

Each simulated data set is fitted with default arguments, and what the package says of the fit is set against how
that very fit does in its population. Results are added to the store as they come, so a run can be resumed.
"""

import argparse
import itertools
import json
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal, special

from lridge import CrossValidationWarning, LRidgeWarning, lridge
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


def against_truth(true, estimate, low, high):
    return {"error": estimate - true, "cover": np.nan if np.isnan(estimate + true) else float(low <= true <= high)}


def validate_trial(scenario, rng):
    fit = fitted(scenario, scenario.sample(rng))
    validation, true = fit.validate(), truth(scenario, fit)
    found = {name: against_truth(true[name], *row.iloc[1:4]) for name, row in validation.table.iterrows()}
    covers = {f"{name} %": result["cover"] for name, result in found.items()}
    return {
        "true AUC": true["auc"],
        "error": found["auc"]["error"],
        **covers,
        "predicts %": validation._findings.verdict.predicts,
    }


def corrections_trial(scenario, rng):
    data = scenario.sample(rng)
    fit = fitted(scenario, data)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CrossValidationWarning)
        roc = fit.roc("auto", replicates=ROC_REPLICATES)
    found, true = {"roc warns %": any("validate()" in str(one.message) for one in caught)}, truth(scenario, fit)["auc"]
    for name, auc in (("roc", roc.corrected_auc), ("bootstrap", roc.auc - customary_optimism(scenario, data, rng))):
        result = against_truth(true, auc, auc - 1.96 * roc.auc_se, auc + 1.96 * roc.auc_se)
        found |= {f"{name} error": result["error"], f"{name} %": result["cover"]}
    return found


@dataclass(frozen=True)
class Addition:
    """`known` columns x0, x1, ... with some effect, and `added` markers m0, m1, ... with their own, or none."""

    name: str
    rows: int
    known: int
    added: int
    formula: str = "y ~ . - g"
    strength: float = 1  # the standard deviation of the known columns' part of the true linear predictor
    added_strength: float = 0  # likewise, spread evenly over the markers
    blocks: bool = False
    repeats: int | None = None

    def sample(self, rng):
        x, m = rng.normal(size=(self.rows, self.known)), rng.normal(size=(self.rows, self.added))
        eta = sum(
            size * z.sum(axis=1) / np.sqrt(z.shape[1] or 1)
            for size, z in ((self.strength, x), (self.added_strength, m))
        )
        data = pd.DataFrame(x).add_prefix("x").join(pd.DataFrame(m).add_prefix("m"))
        return data.assign(g=rng.permutation(self.rows) % 40, y=rng.random(self.rows) < special.expit(eta))

    def fit(self, data):
        return lridge(self.formula, data, blocks={"markers": ["m*"]} if self.blocks else None)


LEARNT = [
    Addition("s(.)", 150, 6, 0, "y ~ s(.) - g", strength=0, repeats=1),
    Addition("(1 | g)", 200, 3, 0, "y ~ . + (1 | g)", strength=0, repeats=1),
    Addition("blocks", 100, 5, 150, strength=0, blocks=True, repeats=1),
]
COMPARISONS = [
    Addition("1 noise column", 100, 5, 1),
    Addition("20 noise columns", 200, 5, 20),
    Addition("100 noise columns, as a block", 200, 5, 100, blocks=True, repeats=1),
    Addition("40 noise levels, as (1 | g)", 200, 5, 0, "y ~ . + (1 | g)", repeats=1),
    Addition("5 real markers, small sample", 200, 5, 5, added_strength=1, repeats=1),
    Addition("5 real markers", 600, 5, 5, added_strength=1, repeats=1),
    Addition("5 weak markers", 600, 5, 5, added_strength=0.5, repeats=1),
]


def learnt_trial(scenario, rng):
    """All is noise, so every fit's true AUC is one half."""
    validation = scenario.fit(scenario.sample(rng)).validate(repeats=scenario.repeats)
    apparent, *ends, _ = validation.table.loc["auc"]
    found = against_truth(0.5, *ends)
    return {
        "apparent": apparent,
        "error": found["error"],
        "auc %": found["cover"],
        "predicts %": validation._findings.verdict.predicts,
    }


def comparison_trial(scenario, rng):
    data, new = scenario.sample(rng), scenario.sample(rng)
    fit, simple = scenario.fit(data), lridge("y ~ " + " + ".join(data.filter(like="x")), data)
    nested, external = fit.validate(against=simple, repeats=scenario.repeats), fit.validate(new, against=simple)
    return {
        "gain in AUC": external.difference.estimate["auc"],
        "better %": nested._findings.verdict.predicts,
        "better on new data %": external._findings.verdict.predicts,
    }


STUDIES = {
    "validate": (1, SCENARIOS, validate_trial),
    "corrections": (1, SCENARIOS, corrections_trial),
    "learnt": (2, LEARNT, learnt_trial),
    "comparison": (3, COMPARISONS, comparison_trial),
}


def table(results):
    """Shares as percentages, and other means with their Monte Carlo standard errors."""
    by_scenario = pd.DataFrame(results).drop(columns=["study", "seed"]).groupby("scenario", sort=False)
    mean, error = by_scenario.mean(), by_scenario.sem()
    columns = {"sets": by_scenario.size()}
    for name, values in mean.items():
        spread = error[name].map(" ({:.3f})".format)
        columns[name] = (100 * values).round(1) if name.endswith("%") else values.map("{:z.3f}".format) + spread
    return pd.DataFrame(columns)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks.honesty", description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(STUDIES)} (default: all)")
    parser.add_argument("--sets", type=int, default=200, help="data sets for each scenario (default: 200)")
    parser.add_argument("--only", default="", help="the scenarios whose names hold this text")
    parser.add_argument("--store", type=Path, default=Path("output/honesty.jsonl"), help="results so far")
    options = parser.parse_args()
    options.store.parent.mkdir(parents=True, exist_ok=True)
    options.store.touch()
    stored = [json.loads(line) for line in options.store.read_text().splitlines()]
    warnings.simplefilter("ignore", LRidgeWarning)
    for study in options.studies or STUDIES:
        stream, scenarios, trial = STUDIES[study]
        results = [found for found in stored if found.get("study") == study and found["seed"] < options.sets]
        done = {(found["scenario"], found["seed"]) for found in results}
        for seed, (number, scenario) in itertools.product(range(options.sets), enumerate(scenarios)):
            if options.only in scenario.name and (scenario.name, seed) not in done:
                found = trial(scenario, np.random.default_rng([stream, number, seed]))
                results.append({"study": study, "scenario": scenario.name, "seed": seed, **found})
                with options.store.open("a") as file:
                    print(json.dumps(results[-1]), file=file)
        print(f"\n{study}\n{table(results).to_string()}")


if __name__ == "__main__":
    main()
