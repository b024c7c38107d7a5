"""Graph colouring in columns: a row for each node, and an oracle for independent sets."""

import networkx as nx

import decomp

graph = nx.mycielski_graph(4)


def independent_set(request):
    compatible = nx.complement(graph)
    compatible.remove_edges_from(request.apart)  # pairs that go together are left to the framework
    sets = [
        [node for node in own if request.duals[node] > 0] for own in nx.find_cliques(compatible)
    ]
    best = max(sets, key=lambda nodes: request.duals[nodes].sum())
    return decomp.Reply([decomp.NewColumn(1, best)], bound=1 - request.duals[best].sum())


model = decomp.Model()
model.add_rows(lower=[1] * len(graph), upper=1)
model.add_columns(independent_set, cost_step=1)
result = decomp.solve(model)
print(f"{result.status}: {result.cost:.0f} colours")
print(*(column.variables for column in result.solution.columns))
