"""Writing a result's chart files and its report, each alone or both in one go."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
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
    result: Result,
    folder: FilePath | None,
    page: FilePath | None,
    first: Callable[[], object] = lambda: None,
) -> list[Path]:
    """Write the chart files to `folder` and the report to `page`; return the charts' paths.

    `first` is other work to do while a second core starts on these.
    """
    with heeding_interrupts(), styled(), _old_objects_set_aside():
        charts = {} if folder is None else chart_files(result, Path(folder))
        jobs = dict(charts)
        if page is not None:
            jobs[Path(page)] = partial(_page, result, not charts)
        contents = dict(zip(jobs, from_both_ends(list(jobs.values()), first), strict=True))
    for path in reversed(contents):  # so that no chart that fails to write costs the report
        with writing(path) as temporary:
            temporary.write_bytes(contents[path])
    return list(charts)


def _page(result: Result, is_only_job: bool) -> bytes:
    draft = draft_page(result)
    return draft.filled(
        from_both_ends(draft.images) if is_only_job else [d() for d in draft.images]
    )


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
