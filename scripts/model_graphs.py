"""Draw each model's graph for the manual: `python scripts/model_graphs.py`. It needs Graphviz."""

from pathlib import Path

import graphviz
import pymc as pm

import forecast

DOCS = Path(__file__).parents[1] / "docs"

regions = forecast.fit_regions(forecast.datasets.example_regions(), seed=1)
for name, fit in {**forecast.fit(forecast.example(), seed=1).members, "regions": regions}.items():
    source = pm.model_to_graphviz(fit.pymc_model()).source.replace("\n~\n", " ~ ")
    compact = "digraph {\nrankdir=LR nodesep=0.08 fontsize=11\nnode [fontsize=11 height=0.25]"
    drawn = graphviz.Source(source.replace("digraph {", compact, 1)).pipe("svg")
    (DOCS / f"{name}-graph.svg").write_bytes(drawn)
