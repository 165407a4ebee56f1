"""Files to validated data.

`read` gives one population and `read_populations` all of them. Under both lies `read_cells`,
which turns any file into text cells for any other reader:

    cells = read_cells("women.csv.gz", sheet=None, encoding=None, decimal=None)
    cells.table                  # DataFrame of trimmed text; its index is the line number
    cells.numbers("weight")      # floats, whatever the decimal mark; NaN where missing
    cells.place(17, "weight")    # "women.csv.gz, line 17, column 'weight'", for an InputError
"""

from forecast.reading.populations import read, read_populations
from forecast.reading.tables.cells import Cells, read_cells

__all__ = ["Cells", "read", "read_cells", "read_populations"]
