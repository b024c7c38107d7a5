"""Any mixed-integer program with blocks: the command `decomp solve`."""

__all__: list[str] = []
