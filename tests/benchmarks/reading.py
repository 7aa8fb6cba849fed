"""The time and peak memory of `read_data`, as ratios to ``pandas.read_csv`` given the right options.

Run ``python -m tests.benchmarks.reading [ROWS]`` on an idle Linux machine. Each reading runs in a new process, and the
best of seven counts. Memory is the rise in the peak resident size, after the imports and one reading of a tiny file.
"""

import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

COLUMNS, REPEATS = 50, 7
JOB = """
import io, json, re, sys, time, warnings
import pandas as pd
from lridge import datasets, read_data

def status(name):
    return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1024

warnings.simplefilter("ignore")
datasets.credit(), pd.read_csv(io.StringIO("a,b\\n1,x"))
path, options = sys.argv[1], json.loads(sys.argv[2])
before, start = status("VmRSS"), time.perf_counter()
frame = read_data(path) if options is None else pd.read_csv(path, **options)
print(json.dumps([time.perf_counter() - start, status("VmHWM") - before, frame.shape]))
"""


def numbers(rows):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(50, 20, (rows, COLUMNS - 1))).add_prefix("x")
    return frame.assign(y=rng.integers(0, 2, rows))


def survey(rows):
    """Ten columns of labels, and one cell in twenty missing."""
    frame, rng = numbers(rows).round(2), np.random.default_rng(1)
    for name in frame.columns[:10]:
        frame[name] = rng.choice(["north", "south", "east, upper", "west"], rows)
    return frame.mask(rng.random(frame.shape) < 0.05)


def cases(rows):
    """Each one's name and text, and the options that pandas needs for it."""
    rounded, mixed = numbers(rows).round(4), survey(rows)
    yield "numbers to 4 places", rounded.to_csv(index=False), {}
    yield "numbers to 17 digits", numbers(rows).to_csv(index=False), {}
    yield "whole numbers", (rounded.astype(int) % 3).to_csv(index=False), {}
    european = {"sep": ";", "decimal": ","}
    yield "semicolons, decimal commas", rounded.to_csv(index=False, lineterminator="\r\n", **european), european
    yield "spaces", rounded.to_csv(index=False, sep=" "), {"sep": r"\s+"}
    yield "labels and missing values", mixed.to_csv(index=False), {}
    yield "every cell quoted, row names", mixed.to_csv(quoting=csv.QUOTE_ALL), {"index_col": 0}
    yield "? for missing", mixed.to_csv(index=False, na_rep="?"), {"na_values": "?"}
    total = ",".join(map(str, rounded.sum()))
    yield (
        "title, totals, note",
        f"Survey\n{rounded.to_csv(index=False)}{total}\n\nSource: census\n",
        {
            "skiprows": 1,
            "nrows": rows,
        },
    )
    for share in (0.25, 4):
        yield f"4 places, {int(share * rows):,} rows", numbers(int(share * rows)).round(4).to_csv(index=False), {}


def measure(path, options):
    command = [sys.executable, "-c", JOB, str(path), json.dumps(options)]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def main(rows=200_000):
    print(f"{rows:,} rows of {COLUMNS} columns, pandas {pd.__version__}\n")
    print("| file | MB | seconds | time, to pandas | peak MB | memory, to pandas |\n|" + " --- |" * 6)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for name, text, options in cases(rows):
            path.write_bytes(text.encode())
            runs = [(measure(path, None), measure(path, options)) for _ in range(REPEATS)]
            assert all(ours[2] == theirs[2] for ours, theirs in runs), "the two frames differ in shape"
            (seconds, peak), (their_seconds, their_peak) = np.min([[run[:2] for run in pair] for pair in runs], axis=0)
            print(
                f"| {name} | {len(text) / 1e6:.0f} | {seconds:.2f} | {seconds / their_seconds:.2f} "
                f"| {peak:.0f} | {peak / their_peak:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
