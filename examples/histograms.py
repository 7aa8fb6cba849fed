"""A smooth effect of a whole histogram, after le Cessie and van Houwelingen (1992), section 4.

Their patients' data are not public, so these histograms of DNA content are simulated.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from lridge import differences, lridge

rng = np.random.default_rng(1992)
middles = np.arange(0.8, 8.1, 0.2)
classes = [f"{middle:.1f}C" for middle in middles]


def peak(centre, width):
    heights = np.exp(-0.5 * ((middles - centre) / width) ** 2)
    return heights / heights.sum()


def patient():
    """300 cells: normal peaks at 2C and 4C, an abnormal one anywhere, and a scatter of debris."""
    shapes = [peak(2, 0.25), peak(4, 0.3), peak(rng.uniform(1, 7.5), 0.4), peak(4, 3)]
    return rng.multinomial(300, rng.dirichlet([2, 1, 2, 0.5]) @ shapes) / 300


data = pd.DataFrame([patient() for _ in range(250)], columns=classes)
truth = 2.5 - 24 * peak(2, 0.5) - 16 * peak(4, 0.4)  # normal cells protect
data["died"] = rng.random(len(data)) < expit(data @ truth)

# The fractions add up to 1, so there is no intercept; they share their units, so they are not standardised.
fit = lridge("died ~ . - 1", data, penalty=differences(classes), standardize=False, cv="loo")
print(fit.summary(show=[]))
print("\nThe lambda that each criterion picks, and the mean absolute difference between their predictions:")
print(fit.compare_criteria(["counting", "gcv", "squared", "acv", "deviance"]).round(3))

ax = fit.plot_coefficients()
ax.plot(ax.lines[-1].get_xdata(), truth, color="black", linestyle=":", label="True effect")
ax.legend(frameon=False)
output = Path("output")
output.mkdir(exist_ok=True)
ax.figure.savefig(output / "histograms.png", dpi=150)
