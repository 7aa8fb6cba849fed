"""Firth's fit against brglm2's, from a table to standard errors: ``python -m tests.benchmarks.firth_speed``."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from lridge import firth
from tests.benchmarks.job import has_r, timed
from tests.support import LINKS, peak_bytes, simulate

ROWS, COLUMNS = 5000, 100


def brglm2(data, link):
    """Its seconds and its coefficients."""
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "table.csv"), index=False)
        command = ["Rscript", Path(__file__).with_suffix(".R"), Path(folder, "table.csv"), link]
        seconds, *coef = map(float, subprocess.run(command, capture_output=True, check=True).stdout.split())
    return seconds, np.array(coef)


def main():
    data = simulate(ROWS, COLUMNS)
    print(f"{ROWS:,} x {COLUMNS}")
    for link in LINKS:
        params = firth("y ~ .", data, link=link).params
        ours = timed(lambda link=link: firth("y ~ .", data, link=link).bse, 1)[0]
        line = f"  {link:8}{ours:7.3f} s"
        if has_r("brglm2"):
            theirs, coef = brglm2(data, link)
            line += f"   brglm2 {theirs:6.3f} s, {theirs / ours:4.1f}x   differ by {np.abs(params - coef).max():.0e}"
        print(line, flush=True)
    print("peak memory, as a multiple of the table's")
    for rows in (ROWS, 4 * ROWS, 16 * ROWS):
        data = simulate(rows, COLUMNS)
        peak = peak_bytes(lambda data=data: firth("y ~ .", data).bse)
        print(f"  {rows:6,} rows {peak / data.memory_usage().sum():4.1f}x")


if __name__ == "__main__":
    main()
