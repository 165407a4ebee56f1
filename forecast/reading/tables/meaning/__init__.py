"""What the columns of a table mean: by their names, their cells and what the user says."""
