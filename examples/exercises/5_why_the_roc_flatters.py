# %% [markdown]
# # Exercise 5: why the apparent ROC curve flatters
#
# A score is fitted to separate the very outcomes on which it is then judged.
#
# 1. Fit 15 predictors of pure noise to 100 coin tosses. What is the apparent area, and what is it on new data?
# 2. Give one predictor a real effect. Can the corrections recover the area on new data without seeing any?
# 3. How does the optimism grow with the number of useless predictors?

# %%
import numpy as np
import pandas as pd
from scipy.special import expit

from lridge import lridge

rng = np.random.default_rng(5)


def sample(rows, predictors, effect):
    x = pd.DataFrame(rng.normal(size=(rows, predictors))).add_prefix("x")
    return x.assign(y=rng.random(rows) < expit(effect * x.x0))


# %% [markdown]
# ## Solution
#
# **1.**

# %%
fit = lridge("y ~ .", sample(100, 15, effect=0), lambdas=0)
print(f"apparent {fit.roc().auc:.2f}, on new data {fit.roc(newdata=sample(20_000, 15, effect=0)).auc:.2f}")
fit.plot_roc()

# %% [markdown]
# Noise looks like a usable test. The fit has found the direction in which these tosses happen to differ, and that
# direction means nothing for the next ones.
#
# **2.** One sample is too noisy to judge by, so take the mean of 30.

# %%
fresh, areas = sample(20_000, 15, effect=1), []
for _ in range(30):
    fit = lridge("y ~ .", sample(200, 15, effect=1), lambdas=0)
    corrected = {name: fit.roc(name, replicates=100).corrected_auc for name in ("analytic", "bootstrap", "loo")}
    areas.append({"apparent": fit.roc().auc, **corrected, "new data": fit.roc(newdata=fresh).auc})
print(pd.DataFrame(areas).mean().round(3))

# %% [markdown]
# All three land near the area on new data. The analytic formula and the bootstrap take the fitted model for the
# truth; leave-one-out does not, but it is a little pessimistic, because leaving out an event lowers its own score.
#
# **3.**

# %%
for predictors in (2, 5, 10, 20):
    fits = [lridge("y ~ .", sample(400, predictors, effect=1), lambdas=0) for _ in range(10)]
    print(f"{predictors:2} predictors: optimism {np.mean([fit.roc('analytic').optimism for fit in fits]):.3f}")

# %% [markdown]
# Nearly in proportion to the number of predictors less one, over the number of rows (Corbett 2001, equation 3.37).
# A lone predictor has almost none, because its coefficient cannot change the ranking unless it changes sign.
