"""The entry point: registers the subcommands and turns bad input into exit status 2."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from forecast import files
from forecast.cli import histories
from forecast.cli.backtest import backtest
from forecast.cli.check import check
from forecast.cli.compare import compare
from forecast.cli.demo import demo
from forecast.cli.export import export
from forecast.cli.learn import learn
from forecast.cli.measures import measures
from forecast.cli.population import population
from forecast.cli.regions import regions
from forecast.cli.report import report
from forecast.cli.run import run
from forecast.errors import InputError
from forecast.version import NAME, __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        print(NAME, __version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Bayesian forecasts of fertility by age, with or without birth order."""


for _command in (demo, run, regions, check, measures, learn, backtest, report, population, export):
    app.command()(_command)
app.command()(compare)
app.add_typer(histories.app, name="histories")


class _SayWhereKept(logging.Handler):
    """Says once for each folder that replaced files were kept."""

    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (folder := record.getMessage()) not in self.said:
            self.said.add(folder)
            print(f"Earlier files of the same names are kept in {folder}", file=sys.stderr)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", file=sys.stderr)


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Take a request to terminate as Ctrl-C, so that no half-written file is left."""
    received = []

    def stop(number: int, _: object) -> None:
        received.append(number)
        raise KeyboardInterrupt(number)

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    # One that is ignored, as under nohup, stays so.
    taken = [one for one in numbers if is_main and signal.getsignal(one) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, stop)
    try:
        with files.heeding_interrupts():
            yield
    except KeyboardInterrupt:
        received.append(signal.SIGINT)
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
        if received:
            sys.exit(128 + received[0])


def _run(arguments: list[str] | None) -> int | str | None:
    """The command's exit status."""
    try:
        app(arguments, prog_name="forecast")
    except SystemExit as stop:
        return stop.code
    return 0


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit."""
    # A name from a file may have letters that the terminal's encoding lacks.
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Windows would write to a file or pipe in a code page that lacks even γ and δ.
        in_utf8 = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
        sys.stdout.reconfigure(encoding="utf-8" if in_utf8 else None, errors="backslashreplace")
    atexit.register(gc.freeze)  # spares Python a last search through all the libraries' objects
    handler = _SayWhereKept()
    files.logger.setLevel(logging.INFO)
    files.logger.addHandler(handler)
    try:
        with warnings.catch_warnings(), _stopping_cleanly(), files.writing_all():
            warnings.showwarning = _show_warning
            status = _run(arguments)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        status = 2
    except MemoryError as error:
        mend = "Close other programs, or ask for fewer draws or years."
        print(f"Error: the memory ran out ({str(error) or 'in Python'}). {mend}", file=sys.stderr)
        status = 2
    finally:
        files.logger.removeHandler(handler)
    sys.exit(status)
