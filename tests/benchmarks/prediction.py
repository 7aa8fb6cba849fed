"""How well learnt penalties predict: ``python -m tests.benchmarks.prediction [names]``."""

import argparse
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from lridge import LRidgeWarning, lridge
from tests.benchmarks.job import has_r
from tests.benchmarks.tables import TABLES, Source, split

SIZES = {"small": (100, 150, 200, 275, 350), "middling": (1700, 1700, 1700)}  # a training sample of each size
CLINICAL = ("MASS/Pima.te", "causaldata/nhefs", "survival/flchain", "survival/gbsg", "survival/rotterdam")
WIDE = [Source("dslabs/tissue_gene_expression", "y", tissue) for tissue in ("kidney", "cerebellum", "colon")]


def log_loss(y, probability):
    return -np.mean(np.log(np.clip(np.where(y == 1, probability, 1 - probability), 1e-15, 1)))


def loss_of(formula, training, test, **options):
    return log_loss(test.y, lridge(formula, training, progress=False, **options).predict(test))


def samples(data, sizes):
    """Without the columns that are constant in training, and the test rows of a level that it lacks."""
    for seed, rows in enumerate(sizes):
        training, test = split(data, rows, seed)
        training = training.loc[:, training.nunique() > 1]
        for name in training.select_dtypes(exclude="number"):
            test = test[test[name].isin(training[name])]
        yield training, test[training.columns]


def boosted_trees(training, test):
    from sklearn.ensemble import HistGradientBoostingClassifier

    x = pd.get_dummies(pd.concat([training, test]).drop(columns="y"))
    model = HistGradientBoostingClassifier(random_state=0).fit(x[: len(training)], training.y)
    return log_loss(test.y, model.predict_proba(x[len(training) :])[:, 1])


def losses_in_r(pairs):
    """A row for each pair of samples, and a column for each of R's methods. It is NaN where one made no fit."""
    with tempfile.TemporaryDirectory() as folder:
        for number, (training, test) in enumerate(pairs):
            pd.concat([training.assign(test=0), test.assign(test=1)]).to_csv(Path(folder, f"{number}.csv"), index=False)
        subprocess.run(["Rscript", Path(__file__).with_suffix(".R"), folder], check=True, capture_output=True)
        return pd.read_csv(Path(folder, "losses.txt"))


def tables(with_peers, sources=TABLES):
    for name, sizes in SIZES.items():
        print(f"\n{name} samples: test log loss as a ratio to y ~ .")
        ratios = {}
        for source in sources:
            pairs = list(samples(source.load(), sizes))
            losses = pd.DataFrame([{f: loss_of(f"y ~ {f}", *pair) for f in (".", "s(.)")} for pair in pairs])
            if with_peers:
                losses = losses.join(losses_in_r(pairs)).assign(trees=[boosted_trees(*pair) for pair in pairs])
            plain = losses.pop(".")
            ratios[source.name] = losses.sum(min_count=1) / losses.notna().mul(plain, axis=0).sum()
            print(
                f"  {source.name:28}", *(f"{k} {v:.3f}" for k, v in ratios[source.name].items()), sep="  ", flush=True
            )
        found = pd.DataFrame(ratios).T
        summary = {
            "tables": found.count(),
            "geometric mean": np.exp(np.log(found).mean()),
            "median": found.median(),
            "least": found.min(),
            "greatest": found.max(),
            "gain over 5%": (found < 0.95).sum(),
            "lose over 5%": (found > 1.05).sum(),
            "better than s(.)": found.lt(found["s(.)"], axis=0).sum(),
        }
        print(pd.DataFrame(summary).round(3).to_string())


def separable(with_peers):
    """Two nearly separable tables, on which the method is known to be at its weakest."""
    tables(
        False, [Source("MASS/biopsy", "class", drop="ID"), Source("Stat2Data/BlueJays", "Sex", drop="BirdID KnownSex")]
    )


def blocks(with_peers):
    print("\nreal variables and 400 simulated markers: two blocks, as a ratio to one ridge")
    ratios = []
    for source in (source for source in TABLES if source.name in CLINICAL):
        data, rng = source.load(), np.random.default_rng(0)
        # Each marker differs between the outcomes by about 0.04 standard deviations.
        markers = rng.normal(size=(len(data), 400)) + np.outer(data.y, rng.normal(0, 0.04, 400))
        data = data.join(pd.DataFrame(markers).add_prefix("marker_"))
        both = ({}, {"blocks": {"markers": "marker_*"}})
        ratios.append(
            _ratio(source.name, [[loss_of("y ~ .", *p, **o) for o in both] for p in samples(data, [300] * 8)])
        )
    print(f"  geometric mean {np.exp(np.mean(np.log(ratios))):.3f}")


def noise(with_peers):
    print("\nan outcome that owes nothing to ten numbers and a factor of 20 levels: as a ratio to y ~ .")
    for rows in (100, 350, 1700):
        losses = []
        for seed in range(30):
            rng = np.random.default_rng(seed)
            data = pd.DataFrame(rng.normal(size=(5000, 10))).add_prefix("x")
            data = data.assign(g=rng.integers(20, size=5000).astype(str), y=rng.binomial(1, 0.3, 5000))
            (pair,) = samples(data, [rows])
            halves = {"blocks": {"half": ["x0", "x1", "x2", "x3", "x4"]}}
            losses.append([loss_of("y ~ .", *pair), loss_of("y ~ s(.)", *pair), loss_of("y ~ .", *pair, **halves)])
        plain, smooth, blocked = np.sum(losses, axis=0)
        print(f"  {rows:5,} rows: s(.) {smooth / plain:.3f}, two blocks {blocked / plain:.3f}", flush=True)


def wide(with_peers):
    print(
        "\nseparable wide data, 126 x 504: the genes and four columns of noise as two blocks, as a ratio to one ridge"
    )
    for source in WIDE:
        data = source.load()
        data = data.join(pd.DataFrame(np.random.default_rng(0).normal(size=(len(data), 4))).add_prefix("noise_"))
        both = ({}, {"blocks": {"noise": "noise_*"}})
        _ratio(source.event, [[loss_of("y ~ .", *pair, **o) for o in both] for pair in samples(data, [126] * 8)])


def _ratio(name, losses):
    plain, learnt = np.mean(losses, axis=0)
    print(f"  {name:28}{learnt:.3g} / {plain:.3g} = {learnt / plain:.3f}", flush=True)
    return learnt / plain


if __name__ == "__main__":
    studies = {study.__name__: study for study in (tables, separable, blocks, noise, wide)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(studies)} (default: all)")
    parser.add_argument("--no-peers", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore", LRidgeWarning)
    for name in options.names or studies:
        studies[name](not options.no_peers and has_r("glmnet", "mgcv"))
