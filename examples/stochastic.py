"""A two-stage program by dual decomposition: buy vans now, and hire more once demand is known."""

from decomp.compact import Program, TwoStage, solve


def scenario(parcels, pallets):
    return Program(
        costs=[50, 80, 95, 140],
        matrix=[[30, 45, 30, 45], [1, 4, 1, 4]],
        row_lower=[parcels, pallets],
        upper=10,
        integer=True,
        names=["buy[small]", "buy[large]", "hire[small]", "hire[large]"],
    )


scenarios = {"quiet": scenario(100, 5), "usual": scenario(170, 11), "busy": scenario(260, 14)}
two_stage = TwoStage(scenarios, ["buy"], {"quiet": 0.3, "usual": 0.5, "busy": 0.2})
result = solve(two_stage.program, two_stage.blocks)
print(f"{result.status}: an expected cost of {result.cost:g}")
print({name: value for name, value in result.values.items() if value})
