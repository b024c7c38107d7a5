"""The periodic event scheduling problem, after Liebchen, Möhring, Proksch and Wagner."""
