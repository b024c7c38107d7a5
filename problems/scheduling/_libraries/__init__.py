"""The files of published benchmarks."""
