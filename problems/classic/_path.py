"""The elementary shortest path with resource limits, by the pricing library alone."""

import numpy as np

import decomp
from decomp.pricing import Graph, Paths, Resource
from decomp.problems.classic._instances import Network


def solve(network: Network, run: decomp.Run) -> Paths:
    # An arc carries the node that it leaves and, at the end of an open path, the sink too.
    ends = (network.heads == network.sink) & (network.sink > 0)
    costs = network.arc_costs + network.node_costs[network.tails] + ends * network.node_costs[-1]
    uses = (
        network.arc_uses + network.node_uses[network.tails] + np.outer(ends, network.node_uses[-1])
    )
    resources = [
        Resource(use, upper=most, least=least if least > 0 else None)
        for use, least, most in zip(uses.T, network.least, network.most, strict=True)
    ]
    graph = Graph(network.tails, network.heads, 0, network.sink, resources, elementary=True)
    return graph.solve(costs, max_bytes=8 << 30, deadline=run.deadline, cancel=run.cancel_flag)


def decode(network: Network, paths: Paths) -> list[int]:
    """A round trip names its first node again at the end."""
    return [1, *(network.heads[paths[0]] + 1).tolist()]
