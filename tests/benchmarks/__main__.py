"""Race lridge against each installed peer: ``python -m tests.benchmarks [names]``. Run nothing beside it."""

import argparse
import os
import platform
import warnings
from importlib.metadata import version

from lridge import LRidgeWarning
from tests.benchmarks import default_call, learnt, race, studies

STUDIES = {"default": default_call.default_call, "import": default_call.importing, **learnt.STUDIES, **studies.STUDIES}
NAMES = [*race.WORKLOADS, *STUDIES]

parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)} (default: all)")
parser.add_argument("--no-peers", action="store_true", help="time lridge alone")
options = parser.parse_args()
if unknown := set(options.names) - set(NAMES):
    parser.error(f"unknown names: {', '.join(sorted(unknown))}")

warnings.simplefilter("ignore", LRidgeWarning)
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, NumPy {version('numpy')}")
for name in options.names or NAMES:
    if name in race.WORKLOADS:
        race.run(name, with_peers=not options.no_peers)
    else:
        STUDIES[name]()
