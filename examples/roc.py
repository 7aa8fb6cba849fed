"""How well will the frog model do on new sites? Corbett's five corrections of the ROC curve, then validation."""

from pathlib import Path

from matplotlib import pyplot

from lridge import datasets, lridge

formula = "present ~ sites + altitude + rain + max_temp + min_temp + log(pools) + log(distance)"
ridge = lridge(formula, datasets.frogs())
unpenalised = ridge.at(0)

print(f"The unpenalised fit's apparent AUC is {unpenalised.roc().auc:.4f}.")
for correction in ("analytic", "histogram", "bootstrap", "loo", "split"):
    roc = unpenalised.roc(correction)
    print(f"  {correction:10} optimism {roc.optimism:.4f}, corrected AUC {roc.corrected_auc:.4f}")

print("\nThe ridge fit also chose lambda from these data, so that choice is repeated in each training set.\n")
validation, stability = ridge.validate(repeats=2), ridge.stability(replicates=20)  # the defaults are 5 and 200
table = validation.classification()[["sensitivity", "specificity", "ppv", "npv"]]
print(validation, table.round(2), stability, sep="\n\n")

figure, axes = pyplot.subplots(2, 3, figsize=(12, 8), layout="constrained")
unpenalised.plot_roc(ax=axes[0, 0]).set_xlabel("False positive rate, without a penalty")
validation.plot_roc(ax=axes[0, 1])
validation.plot_calibration(ax=axes[0, 2])
validation.plot_risks(ax=axes[1, 0])
validation.plot_decision(ax=axes[1, 1])
stability.plot(ax=axes[1, 2])

output = Path("output")
output.mkdir(exist_ok=True)
figure.savefig(output / "accuracy.png", dpi=150)
