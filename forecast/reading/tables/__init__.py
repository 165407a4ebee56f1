"""The second stage of reading: from grids to numbers labelled by year, age and order."""
