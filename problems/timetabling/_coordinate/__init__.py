"""Spreads the buses at a shared stop, after Gábrišová and Kozel."""
