"""Both sources on loopback, with simulated figures in their real layouts."""

import gzip
import io
import itertools
import json
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd

YEARS, AGES = np.arange(2000, 2024), np.arange(101)
DEATH_RATES = np.minimum(np.exp(np.array([[-10.3], [-9.8]]) + 0.093 * AGES), 0.7)
SEXES = {"T": "Total", "M": "Males", "F": "Females"}
REGIONS = {"FI19": "Länsi-Suomi", "FI1B": "Helsinki-Uusimaa"}


def people(years):
    """As (year, sex, age), the women first."""
    alive = np.exp(DEATH_RATES / 2 - DEATH_RATES.cumsum(axis=1)) * [[1], [1.05]]
    return (30_000 * 0.997 ** (np.reshape(years, (-1, 1, 1)) - AGES - 2000) * alive).round() + 1


def rates(years):
    """As (year, age, order)."""
    peaks = np.exp(-(((AGES[:, None] - [27, 30, 32, 34]) / 4.8) ** 2) / 2) / 12
    tfr = 1 - 0.004 * (np.asarray(years) - 2000) + 0.01 * np.sin(years)
    return tfr[:, None, None] * peaks * [0.8, 0.6, 0.2, 0.1] * ((AGES > 9) & (AGES < 51))[:, None]


def un_table(name, codes=("KOR", "NER", "FIN", ""), times=1.0):
    """One of the UN's files. The second country has twice the first's figures, and so on."""
    is_rates, parts = "Fertility" in name, []
    years = np.arange(2000, 2101) if is_rates else YEARS
    ages = (
        [f"{a}-{a + 4}" for a in range(10, 55, 5)] if is_rates else [*map(str, AGES[:-1]), "100+"]
    )
    cells = pd.MultiIndex.from_product([years, ages], names=["Time", "AgeGrp"]).to_frame(
        index=False
    )
    for (number, code), variant in itertools.product(
        enumerate(codes, 1), ["Medium", "High"][: 1 + is_rates]
    ):
        if is_rates:
            asfr = rates(years).sum(axis=2)[:, 10:55].reshape(-1, 5).mean(axis=1)
            values = {
                "ASFR": 1000 * asfr * (2 if variant == "High" else times),
                "PASFR": 1.0,
                "Births": 1.0,
            }
        else:
            kind = "Pop" if "Population" in name else "Death"
            counts = number * people(years + 0.5) * (1 if kind == "Pop" else DEATH_RATES) / 1000
            values = {f"{kind}Male": counts[:, 1].ravel(), f"{kind}Female": counts[:, 0].ravel()}
            values[f"{kind}Total"] = counts.sum(axis=1).ravel()
        keys = {"LocID": number, "ISO3_code": code, "Location": code or "World", "VarID": 2}
        parts.append(
            pd.DataFrame(
                keys | {"Variant": variant, **cells, "MidPeriod": cells["Time"] + 0.5, **values}
            ).round(3)
        )
    return pd.concat(parts).to_csv(index=False).encode("utf-8-sig")


def json_stat(title, values, **dimensions):
    """With a sparse object of values, in which NaN is left out."""
    dimensions = {"freq": {"A": "Annual"}, "unit": {"NR": "Number"}, **dimensions}
    described = {
        key: {"label": key, "category": {"index": {x: n for n, x in enumerate(own)}, "label": own}}
        for key, own in dimensions.items()
    }
    known = {str(n): round(x) for n, x in enumerate(np.ravel(values)) if np.isfinite(x)}
    sizes = [len(own) for own in dimensions.values()]
    about = {"version": "2.0", "class": "dataset", "label": title, "source": "ESTAT"}
    return json.dumps(
        about | {"value": known, "id": [*dimensions], "size": sizes, "dimension": described}
    )


def with_total(values, axis):
    return np.concatenate([values.sum(axis=axis, keepdims=True), values], axis=axis)


def eurostat_table(code, places, change):
    """`change(code, values)` may spoil the values, whose last axes are the place and the year."""
    years = np.append(YEARS, 2024) if "jan" in code or "month" in code else YEARS
    names = {"FI": "Finland", "FIXX": "Not regionalised", "SE11": "Stockholm", **REGIONS}
    last = {"geo": {x: names[x] for x in places}, "time": {str(year): str(year) for year in years}}
    births = rates(years) * (people(years) + people(years + 1))[:, 0, :, None] / 2
    if "month" in code:
        values = with_total(np.repeat(births.sum(axis=(1, 2))[:, None] / 12, 12, axis=1), 1).T
        months = pd.date_range("2001", periods=12, freq="MS").month_name()
        title, first = "Live births (total) by month", {"month": {x: x for x in ("Total", *months)}}
    elif "agec" in code and "magec" not in code:
        ages = {"TOTAL": "Total", "Y10-14": "From 10 to 14 years"}
        ages |= {f"Y{a}": f"{a} years" for a in range(15, 50)} | {"Y_GE50": "50 years or over"}
        values = with_total(with_total(np.add.reduceat(births, [0, *range(15, 51)], axis=1), 1), 2)
        orders = {
            "TOTAL": "Total",
            "1": "First",
            "2": "Second",
            "3": "Third",
            "GE4": "Fourth or higher",
        }
        title, first = "Live births by mother's age", {"age": ages, "ord_brth": orders}
        values = values.transpose(1, 2, 0)
        if code == "demo_r_fagec":
            values, first = values[:, 0], {"age": ages}
    else:
        ages = {"TOTAL": "Total", "Y_LT1": "Less than 1 year"}
        ages |= {f"Y{a}": f"{a} years" for a in range(1, 100)} | {"Y_OPEN": "Open-ended age class"}
        counts = people(years) * (DEATH_RATES if "magec" in code else 1)
        values = with_total(with_total(counts[:, ::-1].round(), 1), 2).transpose(2, 1, 0)
        title = (
            "Deaths by age and sex" if "magec" in code else "Population on 1 January by age and sex"
        )
        first = {"age": ages, "sex": SEXES}
    values = np.stack([values] * len(places), axis=-2)
    return json_stat(title, change(code, values), **first, **last).encode()


class Mirror(ThreadingHTTPServer):
    """`faults` are replies to give first, each as a status, a body and any length to claim."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.faults, self.asked, self.change = [], [], lambda _, values: values
        self.address = f"http://127.0.0.1:{self.server_port}/"
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self.shutdown()
        self.server_close()

    def reply_to(self, path):
        name, query = urlsplit(path).path.rpartition("/")[2], parse_qs(urlsplit(path).query)
        if name.endswith(".zip"):
            packed = io.BytesIO()
            with zipfile.ZipFile(packed, "w") as archive:
                table = un_table("Fertility", ["NER"], times=3.5)
                archive.writestr("WPP2024_Fertility_by_Age5_Medium_Update.csv", table)
            return 200, packed.getvalue()
        if name.endswith(".gz"):
            return 200, gzip.compress(un_table(name), 1)
        places = query.get("geo", [*REGIONS, "FIXX", "SE11"])
        if not places[0].startswith("FI"):
            return 400, b'{"error":[{"status":400,"id":100,"label":"No results found"}]}'
        return 200, eurostat_table(name, places, self.change)


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        faults = self.server.faults
        status, body, *length = faults.pop(0) if faults else self.server.reply_to(self.path)
        self.send_response(status)
        self.send_header("Content-Length", str(length[0] if length else len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
