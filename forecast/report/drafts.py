"""From a template to one page that holds its own charts, styles, scripts and data."""

import base64
import hashlib
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import resources
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from forecast import version
from forecast.charts.parts import wording
from forecast.data import FertilityData
from forecast.report import borrowing, findings, tables
from forecast.report.explorer.embedding import embedded
from forecast.report.explorer.quantities import Quantity
from forecast.report.rendering import Picture, as_image
from forecast.report.sheets import Panel, Sheet
from forecast.report.track_record import track_record
from forecast.results.result import Result

# They are joined into one module in this order, and each uses only those before it.
_SCRIPTS = ("futures", "wording", "chart", "download", "chooser", "explorer")


@dataclass(frozen=True)
class Draft:
    """A page with a gap between each two `texts`: its images, and last the explorer's data.

    Attributes:
        futures: Makes that data, given the bytes that it may take.
        room: Those bytes, given how many the rest of the page takes.
    """

    texts: Sequence[str]
    images: Sequence[Picture]
    futures: Callable[[int], bytes]
    room: Callable[[int], int]

    def filled(self, images: Sequence[bytes]) -> bytes:
        """The whole file, given what `self.images` drew."""
        texts = [text.encode(errors="replace") for text in self.texts]
        futures = self.futures(self.room(sum(map(len, [*texts, *images]))))
        gaps = [*images, futures, b""]
        return b"".join(text + gap for text, gap in zip(texts, gaps, strict=True))


def draft(
    template: str,
    result: Result,
    quantities: Sequence[Quantity],
    *,
    room: Callable[[int], int],
    **context: Any,
) -> Draft:
    """A template about `result`, filled in with `context` and with what all pages need."""
    images: list[Picture] = []
    gap = uuid.uuid4().hex  # which no user's text holds

    def leave_gap(sheet: Sheet, panel: Panel, *, simulated: bool) -> str:
        images.append(partial(as_image, sheet, panel, simulated=simulated))
        return gap

    environment = templates(result.data, leave_gap)
    script = _script()
    page = environment.get_template(template).render(
        result=result,
        subject=wording.subject(result),
        years=result.draws["year"].values,
        draws=f"{result.draws['member'].size:,}",
        model_names=wording.MODEL_NAMES,
        findings=findings,
        tables=tables,
        record=track_record(result),
        borrowed=borrowing.borrowed(result),
        futures=gap,
        script=script,
        # The page allows only the script with this hash to run.
        script_hash="sha256-" + base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **context,
    )
    return Draft(page.split(gap), images, partial(embedded, result, quantities), room)


def templates(
    data: FertilityData | None = None, image: Callable[..., str] | None = None
) -> Environment:
    """The pages' templates, which escape all text. `image` gives the address of a panel."""
    environment = Environment(
        loader=PackageLoader("forecast.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["sentence"] = lambda text: text[:1].upper() + text[1:]
    environment.globals.update(
        data=data, as_image=image, release=version, version=version.__version__
    )
    return environment


def _script() -> str:
    folder = resources.files("forecast.report") / "templates" / "scripts"
    return "\n".join((folder / f"{name}.js").read_text("utf-8") for name in _SCRIPTS)
