"""The proximal bundle method, for any concave oracle. Works without the rest of the framework."""

from decomp.bundle._cuts import Cut
from decomp.bundle._proximal import Options, Result, maximise

__all__ = ["Cut", "Options", "Result", "maximise"]
