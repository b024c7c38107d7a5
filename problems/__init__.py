"""Problem modules, each written on the public API of the framework."""
