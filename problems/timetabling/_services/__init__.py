"""Times auxiliary bus services under changing demand, after Codina and Montero."""
