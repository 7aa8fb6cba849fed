"""Default rates of 18 occupations, shrunk toward their mean (Corbett 2001, section 5.4)."""

from pathlib import Path

from lridge import block_correlation, datasets, shrink_levels

# The thesis's four groups, by perceived status.
groups = {
    1: ["Academic/Skilled", "Director", "Executive", "Doctor", "Executive Manager"],
    2: [
        *("Government Employee", "Professional/Entertainment", "Architect/Engineer", "Health/Teaching"),
        *("Self-Employed", "Business Management", "Businessman/woman", "Public Accountant"),
    ],
    3: ["Shopkeeper/Sales", "General Employee", "Company Employee"],
    4: ["Housewife", "Manual Work/Student"],
}
credit = datasets.credit()

fit = shrink_levels("defaults ~ occupation", credit, "occupation", nbinomial="n")
print(fit.summary())

grouped = shrink_levels("defaults ~ occupation", credit, "occupation", block_correlation(groups, 0.5), nbinomial="n")
print("\nWith a correlation of 0.5 within groups, the occupations that move most:")
print((grouped.table.shrunk - fit.table.shrunk).sort_values(key=abs).tail(3).round(3).to_string())

areas = fit.compare_areas(groups, rho=[0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.99], replicates=500)
print(f"\n{areas}")

output = Path("output")
output.mkdir(exist_ok=True)
fit.plot().figure.savefig(output / "credit_shrinkage.png", dpi=150)
areas.plot().figure.savefig(output / "credit_areas.png", dpi=150)
