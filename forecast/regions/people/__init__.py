"""The regions' people: forecast from their own past, or projected with given components."""
