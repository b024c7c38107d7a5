"""Textbook problems behind `decomp classic`. Each module is a short model to learn from."""

__all__: list[str] = []
