"""Birth histories: from individual records to rates, period effects and fertility's dimensions.

records = histories.read("births.csv")    # or histories.simulate()
histories.tabulate(records).data          # births and exposure, for forecast.fit
histories.frailty(records)                # Kravdal: is a trend real, or selection?
histories.dimensions(records)             # Lutz: age, marital duration, birth interval
"""

from forecast.histories.individuals.reading import read
from forecast.histories.individuals.records import BirthHistories
from forecast.histories.individuals.simulation import simulate
from forecast.histories.kravdal.hazards import frailty
from forecast.histories.kravdal.results import FrailtyFit
from forecast.histories.kravdal.splines import Nodes
from forecast.histories.lutz.logits import dimensions
from forecast.histories.lutz.results import DimensionsFit
from forecast.histories.tabulation import Tabulation, tabulate

__all__ = [
    "BirthHistories",
    "DimensionsFit",
    "FrailtyFit",
    "Nodes",
    "Tabulation",
    "dimensions",
    "frailty",
    "read",
    "simulate",
    "tabulate",
]
