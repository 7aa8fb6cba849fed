"""Who tested positive? A smooth curve in age and shrunk clinics for prediction, and Firth's fit for a test."""

from pathlib import Path

from matplotlib import pyplot

from lridge import datasets, firth, lridge

covid = datasets.covid()
straight = lridge("positive ~ age + gender + day", covid)
curved = lridge("positive ~ s(age) + gender + day + (1 | clinic)", covid)
print(curved.summary(), end="\n\n")
print(curved.validate(against=straight, repeats=1), end="\n\n")

# Firth's fit learns no penalty, so its curve has a fixed number of degrees of freedom.
print(firth("positive ~ ns(age, 4) + gender + day", covid).anova())

figure, (left, right) = pyplot.subplots(1, 2, figsize=(11, 5), layout="constrained")
curved.plot_effect("age", ax=left)
curved.plot_effect("clinic", ax=right)
output = Path("output")
output.mkdir(exist_ok=True)
figure.savefig(output / "curves.png", dpi=150)
