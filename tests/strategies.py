"""What Hypothesis draws from. The settings, and the seed, are in conftest.py."""

from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays


def between(low, high, shape):
    """Arrays of numbers from `low` to `high`, in steps of a millionth of that range."""
    steps = arrays(int, shape, elements=st.integers(0, 10**6))
    return steps.map(lambda step: low + (high - low) * step / 10**6)
