"""The stated limits. Each lies well above real use, so that a slip is refused at once."""

import os
import sys
import warnings
from contextlib import suppress
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

from forecast.errors import ForecastWarning, InputError

if TYPE_CHECKING:
    from forecast.data import FertilityData

MEGABYTE = 1_000_000
MAX_FILE_BYTES = 500 * MEGABYTE
MAX_UNPACKED_BYTES = 1000 * MEGABYTE
MAX_PACKING = 300  # times its own size, to which a file may unpack
MAX_CHAINS = 64
MAX_DRAWS = 100_000  # in all chains together
MAX_TUNE = 100_000  # in each chain
HORIZON = 30
MAX_HORIZON = 150
MAX_SEED = 2**63 - 1
MIN_YEARS = 3
ADVISED_YEARS = 15

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_file_size(place: str, size: int) -> None:
    """Refuse a file of more than `MAX_FILE_BYTES`."""
    if size > MAX_FILE_BYTES:
        raise InputError(
            place,
            f"the file has {size / MEGABYTE:,.0f} MB, and the limit is "
            f"{MAX_FILE_BYTES / MEGABYTE:,.0f} MB",
            "Export only the populations and columns that you need.",
        )


def check_unpacked_size(place: str, size: int, packed: int) -> None:
    """Refuse an archive or workbook that unpacks to too much, or to far more than any table."""
    if size > (most := min(MAX_UNPACKED_BYTES, 20 * MEGABYTE + MAX_PACKING * packed)):
        raise InputError(
            place,
            f"the file unpacks to more than {most / MEGABYTE:,.0f} MB, the limit for its size",
            "Unpack it yourself, and give only the tables that you need.",
        )


def check_draws(chains: int, draws: int, tune: int) -> None:
    """Refuse numbers of chains, draws a chain and tuning steps that cannot be meant."""
    _check_count("chains", chains, 1, MAX_CHAINS)
    _check_count("draws", draws, 1, MAX_DRAWS)
    _check_count("tune", tune, 1, MAX_TUNE)
    if chains * draws > MAX_DRAWS:
        raise InputError(
            "draws",
            f"{chains} chains of {draws:,} draws are more than the limit of {MAX_DRAWS:,} in all",
            f"Ask for at most {MAX_DRAWS // chains:,} draws a chain.",
        )


def check_horizon(horizon: int) -> None:
    """Refuse a horizon that is not 1 to `MAX_HORIZON` years."""
    _check_count("horizon", horizon, 1, MAX_HORIZON)


def check_one_end(horizon: int | None, to: int | None) -> None:
    """Refuse both a number of years and a last year."""
    if horizon is not None and to is not None:
        raise InputError("to", "a horizon is given too", "Give the last year, or the years ahead.")


def horizon_of(data: "FertilityData", horizon: int | None, to: int | None) -> int:
    """The years to forecast, from their number or from the last of them."""
    if to is None:
        check_horizon(horizon := HORIZON if horizon is None else horizon)
        return horizon
    check_one_end(horizon, to)
    last = int(data.years[-1])
    if isinstance(to, bool) or not (isinstance(to, Integral) and last < to <= last + MAX_HORIZON):
        cause = f"{to!r} is not a year that can be forecast from data that end in {last}"
        raise InputError("to", cause, f"Give a year from {last + 1} to {last + MAX_HORIZON}.")
    return int(to) - last


def memory_needed(
    data: "FertilityData", draws: int, horizon: int, *, outputs: bool = False, people: bool = False
) -> int:
    """About the peak, in bytes, of a fit and projection with `draws` in all chains together.

    With `outputs` the tables and charts count too, and with `people` a population projection.
    """
    rates = len(data.ages) * len(data.orders)
    yearly = rates * (20 if outputs else 14) + 800 + people * 3_500
    return 450 * MEGABYTE + draws * (40_000 + horizon * yearly)


def room_needed(data: "FertilityData", draws: int, horizon: int, *, people: bool = False) -> int:
    """About the bytes that a run's files take on the disk."""
    yearly = len(data.ages) * len(data.orders) + 60 + people * 600
    return 10 * MEGABYTE + draws * (7_000 + horizon * yearly)


def machine_memory() -> int | None:
    """The bytes of memory that this machine, container or process may use, where it is known."""
    if sys.platform == "win32":
        return None
    import resource

    found = [resource.getrlimit(resource.RLIMIT_AS)[0]]
    with suppress(OSError, ValueError):
        found.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for name in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            found.append(int(Path(name).read_text(encoding="ascii")))
    return min((size for size in found if size > 0), default=None)


def check_memory(
    data: "FertilityData", draws: int, horizon: int, *, outputs: bool = False, people: bool = False
) -> None:
    """Refuse a forecast whose `memory_needed` is more than the machine has."""
    need = memory_needed(data, draws, horizon, outputs=outputs, people=people)
    have = machine_memory()
    if _can_reserve(need) if have is None else need <= have:
        return
    has = "less" if have is None else f"{have / 1e9:,.1f} GB"
    raise InputError(
        f"{draws:,} draws over {horizon} years",
        f"they need about {need / 1e9:,.1f} GB of memory, and this machine has {has}",
        "Ask for fewer draws or a shorter horizon.",
    )


def _can_reserve(size: int) -> bool:
    """Windows grants memory only if it has it. Untouched, the memory costs no time."""
    import numpy as np

    try:
        np.empty(size, np.uint8)
    except MemoryError:
        return False
    return True


def check_seed(seed: int | None) -> None:
    """Refuse a seed that is not a whole number from 0 up. None means that one is drawn."""
    if seed is not None and not (isinstance(seed, Integral) and 0 <= seed <= MAX_SEED):
        raise InputError(f"seed {seed!r}", "it cannot be used", "Give a whole number from 0 up.")


def check_history(data: "FertilityData") -> None:
    """Refuse fewer than `MIN_YEARS` years, and warn of fewer than `ADVISED_YEARS`."""
    count, first, last = len(data.years), data.years[0], data.years[-1]
    if not data.has_ages and (known := int((data.tfr > 0).sum())) < MIN_YEARS:
        count = known
    span = f"1 year ({first})" if count == 1 else f"{count} years ({first}-{last})"
    if count < MIN_YEARS:
        raise InputError(
            data.title,
            f"a history of {span} is too short to forecast from",
            f"Give at least {MIN_YEARS}{' consecutive' * data.has_ages} years, and {ADVISED_YEARS} "
            "or more if you can.",
        )
    if count < ADVISED_YEARS:
        earlier = " and the women's earlier births" * data.has_ages
        warnings.warn(
            f"{data.title} has a short history of {span}. The trends{earlier} "
            f"rest mostly on assumptions; {ADVISED_YEARS} years or more are advised.",
            ForecastWarning,
            stacklevel=2,
        )


def _check_count(name: str, value: object, least: int, most: int) -> None:
    mend = f"Give a whole number from {least} to {most:,}."
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(name, f"{value!r} is not a whole number", mend)
    if not least <= int(value) <= most:
        raise InputError(name, f"{int(value):,} is outside the limits", mend)
