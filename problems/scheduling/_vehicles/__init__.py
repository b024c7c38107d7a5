"""Vehicle blocks without a thought for drivers."""
