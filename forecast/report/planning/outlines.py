"""The regions' outlines from a GeoJSON file, as the paths of an SVG picture."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from forecast.arrays import Array
from forecast.errors import InputError
from forecast.files import FilePath, with_home
from forecast.regions.territory.names import listed

SIZE = 1000  # of the picture's longer side, whose whole numbers the outlines are rounded to
_MEND = "Give a GeoJSON FeatureCollection of polygons, each with its region's name as a property."


@dataclass(frozen=True)
class Outlines:
    """The `paths` by region, those of shapes that are no region, and what is to be said."""

    paths: Mapping[str, str]
    others: str
    width: int
    height: int
    note: str


def read_outlines(path: FilePath, regions: Sequence[str]) -> Outlines:
    """The shapes are named by whichever of their properties, or their id, names most regions."""
    place = str(path)
    try:
        features = json.loads(with_home(path).read_bytes())["features"]
        shapes = [list(_rings(one["geometry"])) for one in features]
        labels = [{"id": one.get("id"), **(one.get("properties") or {})} for one in features]
        points = np.concatenate([ring for rings in shapes for ring in rings])
    except OSError as error:
        raise InputError(place, f"it cannot be read ({error.strerror})", _MEND) from None
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, RecursionError):
        raise InputError(place, "it is not GeoJSON with polygons", _MEND) from None
    if not (np.isfinite(points).all() and np.ptp(points, axis=0).all()):
        raise InputError(place, "its coordinates span no area", _MEND)

    known = {_key(name): name for name in regions}
    keys = dict.fromkeys(key for own in labels for key in own)
    named = {key: [known.get(_key(own.get(key))) for own in labels] for key in keys}
    names = max(named.values(), key=lambda names: len({*names} - {None}))
    if not any(names):
        first = listed([f"{k} = {v}" for k, v in labels[0].items() if v is not None]) or "none"
        cause = f"no shape has a region's name, such as {regions[0]!r}; the first has {first}"
        raise InputError(place, cause, _MEND)

    flat = _flattening(points)
    corner, extent = flat(points).min(axis=0), np.ptp(flat(points), axis=0)
    paths: dict[str | None, str] = {}
    for name, rings in zip(names, shapes, strict=True):
        drawn = (_path((flat(ring) - corner) * SIZE / extent.max()) for ring in rings)
        paths[name] = paths.get(name, "") + "".join(drawn)
    others = paths.pop(None, "")
    missing = [name for name in regions if not paths.get(name)]
    note = f"The map has no shape for {listed(missing)}. " * bool(missing)
    note += "Grey shapes are not among the regions." * bool(others)
    width, height = np.ceil(extent * SIZE / extent.max()).astype(int)
    return Outlines({str(k): v for k, v in paths.items() if v}, others, width, height, note.strip())


def _rings(geometry: Mapping[str, Any] | None) -> Iterator[Array]:
    if geometry is None:
        return
    for part in geometry.get("geometries", ()):
        yield from _rings(part)
    if geometry["type"] in ("Polygon", "MultiPolygon"):
        polygons = geometry["coordinates"]
        for polygon in [polygons] if geometry["type"] == "Polygon" else polygons:
            yield from (np.array(ring, float)[:, [0, 1]] for ring in polygon)


def _key(label: object) -> str:
    """Codes match with or without their leading zeros."""
    text = "" if label is None else str(label).strip().casefold()
    return text.lstrip("0") or "0" if text.isdecimal() else text


def _flattening(points: Array) -> Any:
    """What puts north up. Degrees are scaled for their latitude; others are taken as projected."""
    if (np.abs(points) > [360, 90]).any():
        return lambda ring: ring * [1, -1]
    across = np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) - 1  # the date line
    scale = [np.cos(np.radians((points[:, 1].min() + points[:, 1].max()) / 2)), -1]
    return lambda ring: (
        np.column_stack([ring[:, 0] % 360, ring[:, 1]]) * scale if across else ring * scale
    )


def _path(ring: Array) -> str:
    points = np.rint(ring).astype(int)
    steps = np.diff(points, axis=0)
    steps = steps[steps.any(axis=1)]
    moves = " ".join(map(str, steps.ravel())) or "0 0"
    return f"M{points[0, 0]} {points[0, 1]}l{moves}z"
