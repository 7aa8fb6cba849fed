# %% [markdown]
# # Exercise 5: why the apparent ROC curve is optimistic
#
# A score is fitted to separate the very outcomes on which it is then judged.
#
# 1. Fit 15 predictors of pure noise to 100 coin tosses. What is the apparent AUC, and what is it on new data?
# 2. Give one predictor a real effect. Can the corrections recover the AUC on new data without seeing any?
# 3. How does the optimism grow with the number of useless predictors?
# 4. Let cross-validation choose lambda for 100 predictors of pure noise. Can its deviance at that lambda be
#    trusted? Compare it with that of `validate`, which chooses lambda again inside each training set.
# 5. Keep the 10 of 1,000 noise predictors that best match the response, and validate a model of those. What went
#    wrong, and how is it put right?

# %%
import numpy as np
import pandas as pd
from scipy.special import expit

from lridge import lridge

rng = np.random.default_rng(5)


def sample(rows, predictors, effect):
    x = pd.DataFrame(rng.normal(size=(rows, predictors))).add_prefix("x")
    return x.assign(y=rng.random(rows) < expit(effect * x.x0))


# %% [markdown] tags=["solution"]
# ## Solution
#
# **1.**

# %% tags=["solution"]
fit = lridge("y ~ .", sample(100, 15, effect=0), lambdas=0)
print(f"apparent {fit.roc().auc:.2f}, on new data {fit.roc(newdata=sample(20_000, 15, effect=0)).auc:.2f}")
fit.plot_roc(correction=None)

# %% [markdown] tags=["solution"]
# Noise looks like a usable test. The fit has found the direction in which these tosses happen to differ, and that
# direction means nothing for the next ones.
#
# **2.** One sample is too noisy to judge by, so take the mean of 20.

# %% tags=["solution"]
fresh, aucs = sample(20_000, 15, effect=1), []
for _ in range(20):
    fit = lridge("y ~ .", sample(300, 15, effect=1), lambdas=0)
    corrected = {name: fit.roc(name, replicates=50).corrected_auc for name in ("analytic", "bootstrap", "loo")}
    aucs.append({"apparent": fit.roc().auc, **corrected, "new data": fit.roc(newdata=fresh).auc})
print(pd.DataFrame(aucs).mean().round(3))

# %% [markdown] tags=["solution"]
# All three land near the AUC on new data. The analytic formula and the bootstrap take the fitted model for the
# truth; leave-one-out does not, but it is a little pessimistic, because leaving out an event lowers its own score.
#
# **3.**

# %% tags=["solution"]
for predictors in (2, 5, 10, 20):
    fits = [lridge("y ~ .", sample(400, predictors, effect=1), lambdas=0) for _ in range(10)]
    print(f"{predictors:2} predictors: optimism {np.mean([fit.roc('analytic').optimism for fit in fits]):.3f}")

# %% [markdown] tags=["solution"]
# Nearly in proportion to the number of predictors less one, over the number of rows (Corbett 2001, equation 3.37).
# A lone predictor has almost none, because its coefficient cannot change the ranking unless it changes sign.
#
# **4.** Noise cannot help to predict new data, so no honest deviance can be lower, on average, than the null model's.

# %% tags=["solution"]
deviances = []
for _ in range(10):
    fit = lridge("y ~ .", sample(40, 100, effect=0), cv=5)
    nested = fit.validate(folds=5, repeats=1).table.loc["deviance"]
    deviances.append({"chosen": fit.cv_results.deviance.min(), "nested": nested.estimate, "null model": nested.null})
print(pd.DataFrame(deviances).mean().round(3))

# %% [markdown] tags=["solution"]
# At the chosen lambda the model seems to beat the null model, which it cannot. Cross-validation is honest at
# any one lambda, but the best of many honest figures owes part of its lead to luck with these very outcomes. In
# nested cross-validation the outcomes that judge a choice have no part in making it, and the lead becomes a loss.
#
# **5.** Choosing predictors is tuning too, with far more to choose from.


# %% tags=["solution"]
def fit_the_best(data):
    x = data.drop(columns="y")
    best = (x[data.y].mean() - x[~data.y].mean()).abs().nlargest(10).index
    return lridge("y ~ .", data[[*best, "y"]], lambdas=10)


data, fold = sample(100, 1000, effect=0), np.arange(100) % 10
print(f"chosen once, from all the rows: AUC {fit_the_best(data).validate().table.estimate.auc:.2f}")
aucs = [fit_the_best(data[fold != k]).roc(newdata=data[fold == k]).auc for k in range(10)]
print(f"chosen again in each training set: AUC {np.mean(aucs):.2f}")

# %% [markdown] tags=["solution"]
# `validate` can repeat only the choices that `lridge` made. The ten predictors had already seen every outcome, so
# no fold was really held out. Whatever you pick by looking at the response must be picked again in each training
# set, or be judged on new data. Simpler still, give `lridge` all the predictors and let the penalty do the work.
