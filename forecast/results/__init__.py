"""`Fit` and `Result`, their saved form and their exports."""
