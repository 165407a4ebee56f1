"""The regions' model: how each region departs from the whole, and how departures go on.

A region's rate at age a in year t is the whole's, times exp Σ θ(k, t) B(k, t, a). The curves B are
fixed by the whole's schedule (`curves.py`). Each departure θ follows the same process in all
regions (`likelihood.py`), so its parameters are learnt from them all.
"""
