# %% [markdown]
# # Exercise 4: links on the beetle data
#
# Bliss (1935) exposed flour beetles to eight doses of a gas and counted the dead.
#
# 1. Fit the logit, probit and complementary log-log links by maximum likelihood. Which fits best?
# 2. Draw the three curves over the data, and compare the residuals. Why does that link win?
# 3. Estimate the dose that kills half, and the dose that kills 99%. Where does the link matter?
# 4. Does a ridge penalty help here?

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from lridge import compare, datasets, lridge

beetles = datasets.beetles()

# %% [markdown]
# ## Solution
#
# **1.** The response is a count, so `nbinomial` names the trials.

# %%
links = ["logit", "probit", "cloglog"]
fits = {link: lridge("killed ~ dose", beetles, nbinomial="exposed", link=link, lambdas=0) for link in links}
print(compare(fits).round(2))

# %% [markdown]
# On 6 degrees of freedom, deviances of 11.2 and 10.1 are doubtful, and the complementary log-log's 3.4 is good.
#
# **2.**

# %%
doses = pd.DataFrame({"dose": np.linspace(1.65, 1.95, 601)})
curves = pd.DataFrame({link: fit.predict(doses) for link, fit in fits.items()}).set_axis(doses.dose)
ax = curves.plot(style=[":", "--", "-"], ylabel="proportion killed", ax=plt.figure().gca())
ax.plot(beetles.dose, beetles.killed / beetles.exposed, "o", color="black")
print(pd.DataFrame({link: fit.residuals("deviance") for link, fit in fits.items()}).round(2))

# %% [markdown]
# The logit and probit curves are symmetric about one half, and their residuals run high, low, high. The data leave
# 0 slowly and reach 1 quickly, as the complementary log-log does.
#
# **3.**

# %%
print(pd.DataFrame({f"kills {share:.0%}": (curves >= share).idxmax() for share in (0.5, 0.99)}).round(3))

# %% [markdown]
# The links agree in the middle and part in the tail, where the data are thinnest.
#
# **4.**

# %%
ridge = lridge("killed ~ dose", beetles, nbinomial="exposed", link="cloglog", cv="loo")
print(f"lambda {ridge.lambda_:.2g}: slope {ridge.params.dose:.2f}, against {fits['cloglog'].params.dose:.2f}")

# %% [markdown]
# Hardly. One slope from 481 beetles is well determined, so there is little variance to trade for bias.
