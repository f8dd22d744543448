"""Who gains from a tariff cut in ORANI, and how far does that depend on import elasticities?

Run it from the folder that holds models/, which `orlang init models` makes:

    python examples/tariff_cut.py
"""

import pandas as pd

import orani_lang

model = orani_lang.load("models/orani78.tab")
closure = "models/orani78/short_run.cls"
shocks = {"t0rate": -25}  # every tariff rate falls by a quarter

central = model.solve(closure, shocks)
output = central["x1tot"].to_series().sort_values()
print(f"Output falls most in {output.index[0]}, and rises most in {output.index[-1]}.")
print(central.accuracy, end="\n\n")

# Solve again with imports as worse substitutes for domestic goods, and then as better ones.
armington = {name: central.before(name) for name in ("SIGMA1", "SIGMA2", "SIGMA3")}
solutions = {
    "halved": model.solve(closure, shocks, data={k: v / 2 for k, v in armington.items()}),
    "central": central,
    "doubled": model.solve(closure, shocks, data={k: v * 2 for k, v in armington.items()}),
}

headlines = {"x0gdpexp": "Real GDP", "x0cif_c": "Import volume", "x4tot": "Export volume"}
table = pd.DataFrame(
    {
        case: {label: solution[name].item() for name, label in headlines.items()}
        for case, solution in solutions.items()
    }
)
print("Per cent changes, by Armington elasticities:")
print(table.round(4))

central.write("tariff_cut.xlsx")
