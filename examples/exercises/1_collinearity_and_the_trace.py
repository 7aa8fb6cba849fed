# %% [markdown]
# # Exercise 1: collinearity and the ridge trace
#
# Frogs were sought at 212 sites. Altitude, rain and the two temperatures all measure nearly the same thing:
# how high up the mountain a site is.
#
# 1. Fit `max_temp` alone, then all seven terms, by maximum likelihood. What happens to its standard error?
# 2. Find the terms that are to blame.
# 3. Draw the ridge trace. Which coefficients move first, and which change sign?
# 4. What does the cross-validated penalty cost in deviance, and what does it buy?

# %%
from lridge import compare, datasets, lridge

frogs = datasets.frogs()
formula = "present ~ sites + altitude + rain + max_temp + min_temp + log(pools) + log(distance)"

# %% [markdown] tags=["solution"]
# ## Solution
#
# **1.** A lambda of 0 is maximum likelihood.

# %% tags=["solution"]
alone = lridge("present ~ max_temp", frogs, lambdas=0)
together = lridge(formula, frogs, lambdas=0)
print(compare({"alone": alone, "together": together}).round(3))

# %% [markdown] tags=["solution"]
# The standard error grows over thirtyfold and the sign flips. The data hold almost no sites that differ in
# maximum temperature and agree in everything else, and that is the comparison that the coefficient describes.
#
# **2.** Look for a condition index of 30 or more that holds over half the variance of several terms.

# %% tags=["solution"]
print(together.collinearity().summary())

# %% [markdown] tags=["solution"]
# **3.** The trace shows the standardised coefficients as the penalty grows.

# %% tags=["solution"]
ridge = lridge(formula, frogs)
ridge.plot_trace()

# %% [markdown] tags=["solution"]
# The collinear terms move first, at penalties too small to touch the others: the ridge acts hardest where the data
# say least. `altitude` and `rain` change sign early, so their maximum likelihood signs meant nothing.
#
# **4.**

# %% tags=["solution"]
print(f"deviance {together.deviance:.1f} -> {ridge.deviance:.1f}")
print((ridge.bse / together.bse).round(2).rename("ratio of standard errors"))

# %% [markdown] tags=["solution"]
# For under one unit of deviance, the standard errors of `altitude` and `max_temp` fall to about a quarter. The
# price is bias, which the standard errors do not show: that is exercise 2.
