"""The speed of learnt penalties, against mgcv and lme4."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from lridge import lridge
from tests.benchmarks.job import has_r, timed
from tests.benchmarks.tables import TABLES
from tests.support import peak_bytes

MOST_ROWS = 5000
LEVELS_FORMULA = "y ~ x0 + x1 + x2 + x3 + x4 + (1 | g)"


def seconds_in_r(method, data):
    """NaN if it made no fit within two minutes."""
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "table.csv"), index=False)
        command = ["Rscript", Path(__file__).with_suffix(".R"), method, Path(folder, "table.csv")]
        return float(subprocess.run(command, capture_output=True, check=True).stdout)


def with_summary(formula, data, **options):
    return lambda: str(lridge(formula, data, progress=False, **options).summary())


def smooths():
    print(
        "\ny ~ s(.) with its summary, and mgcv's time as a multiple: gam for the default, and bam for criterion='reml'"
    )
    if not has_r("mgcv"):
        print("  skipped, as it needs R's mgcv")
        return
    ratios = []
    for source in TABLES[::2]:
        data = source.load()
        data = data.sample(min(len(data), MOST_ROWS), random_state=0)
        default, gam = timed(with_summary("y ~ s(.)", data), 0.5)[0], seconds_in_r("gam", data)
        reml, bam = timed(with_summary("y ~ s(.)", data, criterion="reml"), 0.5)[0], seconds_in_r("bam", data)
        ratios.append([gam / default, bam / reml])
        print(
            f"  {source.name:26}{len(data):6,} x {data.shape[1] - 1:<3}{default:7.3f} s  gam {gam / default:6.1f}x"
            f"{reml:9.3f} s  bam {bam / reml:5.1f}x",
            flush=True,
        )
    for name, found in zip(("gam", "bam"), np.transpose(ratios), strict=True):
        found = found[np.isfinite(found)]
        print(
            f"  {name}, on {len(found)}: geometric mean {np.exp(np.log(found).mean()):.1f}x, "
            f"median {np.median(found):.1f}x, least {found.min():.1f}x"
        )


def many_levels(rows, levels):
    rng = np.random.default_rng(0)
    x, level = rng.normal(size=(rows, 5)), rng.integers(levels, size=rows)
    eta = x @ [0.5, -0.5, 0.3, 0, 0.1] + rng.normal(-1, 0.7, levels)[level]
    return pd.DataFrame(x).add_prefix("x").assign(g=level, y=rng.binomial(1, 1 / (1 + np.exp(-eta))))


def levels():
    print("\n(1 | g) and five numbers on 100,000 rows, with the summary")
    for number in (1250, 5000, 20_000):
        data = many_levels(100_000, number)
        work = with_summary(LEVELS_FORMULA, data)
        default, reml = timed(work)[0], timed(with_summary(LEVELS_FORMULA, data, criterion="reml"))[0]
        print(
            f"  {number:6,} levels: {default:.2f} s, peak {peak_bytes(work) / 1e6:.0f} MB; reml {reml:.2f} s",
            flush=True,
        )
        if number == 5000 and has_r("lme4"):
            glmer = seconds_in_r("glmer", data)
            print(f"    glmer takes {glmer / default:.0f}x the default and {glmer / reml:.0f}x reml", flush=True)

    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.normal(size=(200, 20_000))).add_prefix("gene_").assign(age=rng.normal(size=200))
    work = with_summary("y ~ .", data.assign(y=data.age > rng.logistic(size=200)), blocks={"genes": "gene_*"})
    print(f"a block of 20,000 columns on 200 rows: {timed(work)[0]:.2f} s, peak {peak_bytes(work) / 1e6:.0f} MB")


STUDIES = {"smooths": smooths, "levels": levels}
