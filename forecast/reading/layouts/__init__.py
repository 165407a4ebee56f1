"""A `Layout` says what every cell of a table means, and `apply` reads the table by it."""
