"""What changed between two forecasts."""
