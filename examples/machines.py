"""Weighted completion times on three machines. A column is one machine's jobs, in their order."""

import decomp

times, weights = [2, 3, 5, 4, 7, 6, 9, 8, 9], [9, 8, 9, 6, 9, 6, 7, 4, 3]  # in Smith's order


def sequence(request):
    best = {0: (0, 0, ())}  # by the last job's end: the reduced cost, the cost and the jobs
    for job, (time, weight) in enumerate(zip(times, weights, strict=True)):
        for end, (reduced, cost, jobs) in [*best.items()]:
            paid = weight * (end + time)
            longer = reduced + paid - request.duals[job], cost + paid, (*jobs, job)
            best[end + time] = min(best.get(end + time, longer), longer)
    reduced, cost, jobs = min(best.values())
    return decomp.Reply([decomp.NewColumn(cost, jobs, data=jobs)], bound=reduced)


model = decomp.Model()
model.add_rows(lower=[1] * len(times), upper=1)
model.add_columns(sequence, copies=(0, 3), cost_step=1)
result = decomp.solve(model)
print(f"{result.status}: {result.cost:.0f}", *(column.data for column in result.solution.columns))
