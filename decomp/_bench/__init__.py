"""Experiments: instances by solvers by seeds, run, checked and summed up."""
