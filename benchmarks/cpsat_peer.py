"""CP-SAT on a shift scheduling problem that arrives as JSON. Prints its best cost."""

import json
import sys
from collections import defaultdict

from ortools.sat.python import cp_model

problem, model, costs = json.load(sys.stdin), cp_model.CpModel(), []
days, minutes, present = range(problem["days"]), problem["minutes"], defaultdict(list)
for person in problem["people"]:
    rules = person["rules"]
    on = {(day, shift): model.new_bool_var("") for day in days for shift in minutes}
    works = [model.new_bool_var("") for _ in days]
    for day in days:
        model.add_exactly_one(~works[day], *(on[day, shift] for shift in minutes))
        for first in minutes if day else ():
            later = [on[day, second] for own, second in rules["forbidden"] if own == first]
            model.add_at_most_one(on[day - 1, first], *later)
        for least, run in (
            (rules["least_work_days"], works),
            (rules["least_off_days"], [~own for own in works]),
        ):
            for end in range(day + 2, min(day + least + 1, len(days))):
                model.add_bool_or(run[day], *(~own for own in run[day + 1 : end]), run[end])
        model.add(sum(works[day : day + rules["most_work_days"] + 1]) <= rules["most_work_days"])
    model.add_bool_and(~works[day] for day in person["leave"])
    total = sum(minutes[shift] * own for (_, shift), own in on.items())
    model.add_linear_constraint(total, rules["least_hours"] // 60, rules["most_hours"] // 60)
    for shift, most in rules["most_shifts"].items():
        model.add(sum(on[day, shift] for day in days) <= most)
    weekends = [model.new_bool_var("") for _ in days[5::7]]
    for saturday, weekend in zip(days[5::7], weekends, strict=True):
        model.add_max_equality(weekend, works[saturday : saturday + 2])
    model.add(sum(weekends) <= rules["most_weekends"])
    costs += [c * (1 - on[d, s] if wanted else on[d, s]) for d, wanted, c, s in person["requests"]]
    for key, own in on.items():
        present[key].append(own)
for day, shift, needed, under, over in problem["cover"]:
    missing, surplus = (model.new_int_var(0, max(needed, len(problem["people"])), "") for _ in "ab")
    model.add(sum(present[day, shift]) + missing - surplus == needed)
    costs.append(under * missing + over * surplus)
model.minimize(sum(costs))
solver = cp_model.CpSolver()
solver.parameters.max_time_in_seconds, solver.parameters.num_workers = float(sys.argv[1]), 2
solver.parameters.subsolvers.append("max_lp")
found = solver.solve(model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
print(json.dumps([solver.objective_value if found else None, solver.wall_time]))
