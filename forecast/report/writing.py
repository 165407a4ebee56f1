"""Writing a result's chart files and its report, each alone or both in one go."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from forecast.charts.parts.style import styled
from forecast.files import FilePath, heeding_interrupts, writing
from forecast.parallel.forking import from_both_ends
from forecast.report.page import draft_page
from forecast.report.rendering import chart_files
from forecast.results.result import Result


def write_charts(result: Result, folder: FilePath) -> list[Path]:
    """Write every chart that a result has as a PNG file in `folder`, and return the paths."""
    return write_charts_and_report(result, folder, None)


def write_report(result: Result, path: FilePath) -> None:
    """Write a result's report as one HTML file that needs no other file and no network.

    Nothing is sampled, and the same result gives the same page.
    """
    write_charts_and_report(result, None, path)


def write_charts_and_report(
    result: Result, folder: FilePath | None, page: FilePath | None
) -> list[Path]:
    """Write the chart files to `folder` and the report to `page`; return the charts' paths."""
    contents = _draw(result, folder, page)
    for path, content in contents.items():
        with writing(path) as temporary:
            temporary.write_bytes(content)
    return [path for path in contents if page is None or path != Path(page)]


def _draw(result: Result, folder: FilePath | None, page: FilePath | None) -> dict[Path, bytes]:
    """What each file is to hold. The report is first, so no chart that fails to write costs it."""
    with heeding_interrupts(), styled(), _old_objects_set_aside():
        draft = None if page is None else draft_page(result)
        pictures = draft.images if draft else ()
        charts = {} if folder is None else chart_files(result, Path(folder))
        # The page's images are the shortest jobs. The two ends meet among them, and lose least.
        files, half = list(charts.values()), len(charts) // 2
        made = from_both_ends([*files[:half], *pictures, *files[half:]])
    images = made[half : half + len(pictures)]
    del made[half : half + len(pictures)]
    report = {} if page is None or draft is None else {Path(page): draft.filled(images)}
    return report | dict(zip(charts, made, strict=True))


@contextmanager
def _old_objects_set_aside() -> Iterator[None]:
    """Charts make much garbage, and each collection would go through all the libraries' objects."""
    if gc.get_freeze_count():  # the program manages that itself
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()
