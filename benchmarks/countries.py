"""Time `--country`, with nothing downloaded from outside this machine.

    python benchmarks/countries.py download
    python benchmarks/countries.py batch WORLD WORLD_PEOPLE

`download` takes one country from made-up files with as many rows and columns as the UN's, which a
server on loopback gives. `batch` takes every population in a folder to 2100, with its people from
the file of the same name in another.
"""

import gzip
import itertools
import os
import sys
import tempfile
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
from speed import RUN, process

from forecast.sources.countries import countries

PLACES, VARIANTS = 555, 19  # The UN's files also hold groups of countries, and other variants.
LEADING = "SortOrder,LocID,Notes,ISO3_code,ISO2_code,SDMX_code,LocTypeID,LocTypeName,ParentID,"
LEADING += "Location,VarID,Variant,Time,MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan"


def rows(years: range, starts: range, values: np.ndarray) -> list[str]:
    """The ends of one place's lines, from `values` by age."""
    labels = [f"{a}-{a + 4}" if starts.step > 1 else f"{a}{'+' * (a == 100)}" for a in starts]
    noise = np.random.default_rng(0).normal(1, 0.002, (len(years), len(starts), 1))
    cells = itertools.product(years, zip(labels, starts, strict=True))
    return [
        f"{year},{year}.5,{label},{start},{starts.step},{','.join(f'{x:.3f}' for x in own)}\n"
        for (year, (label, start)), own in zip(cells, (noise * values).reshape(-1, 3), strict=True)
    ]


def write_files(folder: Path) -> None:
    ages, groups = np.arange(101)[:, None], range(10, 55, 5)
    dying = np.minimum(np.exp(0.093 * ages - 10), 0.6)
    people = 300 * np.exp(-dying.cumsum(axis=0)) * [1, 1, 2]
    rates = 130 * np.exp(-(((np.array(groups)[:, None] - 27) / 6) ** 2) / 2) * [1, 0.25, 1.5]
    past, later = (rows(range(*ends), groups, rates) for ends in ((1950, 2024), (2024, 2101)))
    files = {
        "Fertility_by_Age5": ("ASFR,PASFR,Births", [past + later] + [later] * (VARIANTS - 1)),
    }
    for name, kind, values in (("Population", "Pop", people), ("Deaths", "Death", people * dying)):
        columns = ",".join(kind + sex for sex in ("Male", "Female", "Total"))
        own = rows(range(1950, 2024), range(101), values)
        files[f"{name}BySingleAgeSex_Medium_1950-2023"] = columns, [own]
    codes = [*countries(), *[""] * PLACES][:PLACES]
    for name, (columns, variants) in files.items():
        with gzip.open(folder / f"WPP2024_{name}.csv.gz", "wt", 1, encoding="utf-8-sig") as file:
            size = file.write(f"{LEADING},{columns}\n")
            for (n, code), (v, own) in itertools.product(enumerate(codes), enumerate(variants)):
                start = f"{n},{n},,{code},,{n},4,Country/Area,900,Made-up {n},{v},"
                start += "Other," if v else "Medium,"
                size += file.write(start + start.join(own))
        print(f"{name}: {PLACES * sum(map(len, variants)):,} rows, {size / 1e6:,.0f} MB unpacked")


def download(folder: Path) -> None:
    (folder / "CSV_FILES").mkdir()
    write_files(folder / "CSV_FILES")
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        os.environ["FORECAST_UN_URL"] = f"http://127.0.0.1:{server.server_port}/"
        os.environ |= {"FORECAST_CACHE": str(folder / "cache"), "no_proxy": "*"}
        code = "import forecast; forecast.download('KOR'); forecast.download_people('KOR')"
        for cache in ("empty", "full"):
            print(f"One country, with the cache {cache}: {process(sys.executable, '-c', code)}")
        server.shutdown()
    size = sum(path.stat().st_size for path in (folder / "cache").rglob("*.zip"))
    print(f"The cache has {size / 1e6:,.0f} MB")


def batch(folder: Path, births: str, people: str) -> None:
    files = sorted(Path(births).glob("*.csv*"))
    options = ("--population", "all", "--to", "2100", "--seed", "1", "--out", str(folder))
    own = str(Path(people, "{population}.csv.gz"))
    print(process(*RUN, "run", *map(str, files), "--people", own, *options, quiet=False))
    print(f"{len(pd.read_csv(folder / 'ranking.csv'))} of {len(files)} are forecast")


if __name__ == "__main__":
    parts = {"download": download, "batch": batch}
    if len(sys.argv) < 2 or sys.argv[1] not in parts:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as temporary:
        parts[sys.argv[1]](Path(temporary), *sys.argv[2:])
