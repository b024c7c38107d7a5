"""Branch-and-price: the tree, its branching rules, cuts, heuristics and checkpoints."""
