"""The proximal bundle method and its kin, for any concave oracle and without the framework."""

from decomp.bundle._cuts import Cut
from decomp.bundle._maximise import maximise
from decomp.bundle._method import Options, Result

__all__ = ["Cut", "Options", "Result", "maximise"]
