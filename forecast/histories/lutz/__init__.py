"""Lutz's logit models of age, marital duration and time since the last birth."""
