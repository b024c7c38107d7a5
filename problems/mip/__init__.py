"""Any mixed-integer program, with or without blocks: the command `decomp solve`."""

__all__: list[str] = []
