"""The release's number. The build reads it from here, so it is right however the code is run."""

import json
from contextlib import suppress

NAME = "fertility-forecast"
__version__ = "1.0.0"
# As in CITATION.cff, which a test holds equal.
AUTHOR = "The fertility-forecast maintainers"
TITLE = f"{NAME}: Bayesian forecasts of fertility by age and birth order"
YEAR = 2026


def software() -> str:
    """For a saved file: the versions of this package and of the libraries that made it, as JSON."""
    from importlib import metadata

    found = {NAME: __version__}
    for name in ("pymc", "nutpie", "arviz", "numpy"):
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return json.dumps(found)
