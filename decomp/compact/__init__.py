"""From a compact model: decomposition by blocks, and Lagrangian relaxation of rows."""

from decomp.compact._dec_file import read_blocks
from decomp.compact._lagrange import RowRelaxation, relax_rows
from decomp.compact._model_file import read_program
from decomp.compact._program import Program
from decomp.compact._reformulation import Reformulation

__all__ = ["Program", "Reformulation", "RowRelaxation", "read_blocks", "read_program", "relax_rows"]
