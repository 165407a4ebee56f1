"""Tasks on any executor, with resuming."""
