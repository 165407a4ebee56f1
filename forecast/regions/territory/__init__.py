"""The observed regions and their whole: which is which, lining them up, and their sums."""
