"""Draw each model's graph for the manual: `python scripts/model_graphs.py`. It needs Graphviz."""

import re
from pathlib import Path

import graphviz
import pymc as pm

import forecast

DOCS = Path(__file__).parents[1] / "docs"

regions = forecast.fit_regions(forecast.datasets.example_regions(), seed=1)
for name, fit in {**forecast.fit(forecast.example(), seed=1).members, "regions": regions}.items():
    source = pm.model_to_graphviz(fit.pymc_model()).source.replace("\n~\n", " ~ ")
    # Only the variables: the arrays of data have no meaning for a reader, and crowd the picture.
    source = re.sub(r"(?m)^\s*(\w+ -> )?\w+_data\b.*\n", "", source)
    source = source.replace("labeljust=r", "labeljust=l").replace("shape=ellipse", "shape=box")
    source = re.sub(r"(\w+) -> (\w+)", r"\1:e -> \2:w", source)
    compact = (
        "digraph {\nrankdir=LR nodesep=0.08 ranksep=0.9 fontsize=9 fontname=Helvetica\n"
        "node [fontsize=10 fontname=Helvetica height=0.25 width=2.6] edge [arrowsize=0.6]"
    )
    drawn = graphviz.Source(source.replace("digraph {", compact, 1)).pipe("svg")
    (DOCS / f"{name}-graph.svg").write_bytes(drawn)
