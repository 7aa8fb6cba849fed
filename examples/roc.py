"""How well will the frog model rank new sites? Corbett's five corrections of the ROC curve."""

from pathlib import Path

from lridge import datasets, lridge

formula = "present ~ sites + altitude + rain + max_temp + min_temp + log(pools) + log(distance)"
ridge = lridge(formula, datasets.frogs())
unpenalised = ridge.at(0)

print(f"The unpenalised fit's apparent area is {unpenalised.roc().auc:.4f}.")
for correction in ("analytic", "histogram", "bootstrap", "loo", "split"):
    roc = unpenalised.roc(correction)
    print(f"  {correction:10} optimism {roc.optimism:.4f}, corrected area {roc.corrected_auc:.4f}")

print("\nThe formulas do not hold under a penalty, so the ridge fit takes the bootstrap.\n")
print(ridge.roc("auto"), ridge.calibration(), ridge.classification(cutoff=0.4).round(3).T, sep="\n\n")

output = Path("output")
output.mkdir(exist_ok=True)
ridge.plot_roc().figure.savefig(output / "roc.png", dpi=150)
ridge.plot_calibration().figure.savefig(output / "calibration.png", dpi=150)
