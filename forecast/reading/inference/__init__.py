"""From a table's cells to its `Layout`: by values first, and by words where they cannot tell."""
