"""What other problems may use of the feeds' inner workings."""

from decomp.problems.transit._read import read_calls
from decomp.problems.transit._rewrite import FeedExport

__all__ = ["FeedExport", "read_calls"]
