"""Compiling, sampling and convergence, on either version of PyMC and ArviZ."""
