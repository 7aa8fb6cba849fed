"""Who relapses within two years of surgery for breast cancer? Smooth curves to predict, and Firth's fit to test."""

from pathlib import Path

from matplotlib import pyplot

from lridge import datasets, firth, lridge

patients = datasets.breast()
straight = lridge("relapse ~ age + nodes + size + grade", patients)
curved = lridge("relapse ~ s(age) + s(nodes) + size + grade", patients)
print(curved.summary(), curved.validate(against=straight, repeats=1), sep="\n\n", end="\n\n")

# Firth's fit learns no penalty, so each of its curves has a fixed number of degrees of freedom.
print(firth("relapse ~ ns(age, 3) + ns(nodes, 3) + size + grade", patients).anova())

figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
curved.plot_effect("age", ax=left)
curved.plot_effect("nodes", ax=right)
output = Path("output")
output.mkdir(exist_ok=True)
figure.savefig(output / "curves.png", dpi=150)
