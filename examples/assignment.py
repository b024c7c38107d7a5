"""Generalised assignment, with an oracle of one's own: a small dynamic program."""

import numpy as np

import decomp

random = np.random.default_rng(1)
agents, jobs = 4, 16
uses = random.integers(5, 26, (agents, jobs))
costs = 40 - uses + random.integers(0, 10, (agents, jobs))
capacities = (0.8 * uses.sum(axis=1) / agents).astype(int)


def best_load(agent: int) -> decomp.Oracle:
    def oracle(request: decomp.Request) -> decomp.Reply:
        """It knows nothing of branching, which reaches it through the costs."""
        best = {0: (0.0, ())}  # by room used: the least cost, and its jobs
        for job in np.flatnonzero(request.costs < 0):
            for used, (cost, taken) in list(best.items()):
                room, total = used + uses[agent, job], cost + request.costs[job]
                if room <= capacities[agent] and total < best.get(room, (0.0,))[0]:
                    best[room] = total, (*taken, job)
        cost, taken = min(best.values())
        return decomp.Reply([np.isin(range(jobs), taken)], bound=cost)

    return oracle


model = decomp.Model()
model.add_rows(lower=np.ones(jobs), upper=1)
for agent in range(agents):
    model.add_subproblem(best_load(agent), costs[agent], np.eye(jobs), copies=(1, 1))
result = decomp.solve(model)

print(f"{result.status}: a cost of {result.cost:.0f}")
for column in result.solution.columns:
    print(f"agent {column.subproblem.index} does the jobs {column.variables.tolist()}")
