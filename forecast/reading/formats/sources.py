"""From a path to the bytes of each file in it, unpacked within the limits."""

import bz2
import copy
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from forecast import limits
from forecast.errors import InputError
from forecast.files import FilePath, with_home

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_NOT_TABLES = {
    b"%PDF": "a PDF document",
    b"\x89HDF": "a NetCDF file, such as a saved forecast",
    b"CDF\x01": "a NetCDF file",
    b"PAR1": "a Parquet file",
    b"<stata_dta>": "a Stata file",
    b"$FL2": "an SPSS file",
    b"RDX": "an R data file",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"7z\xbc\xaf": "a 7-Zip archive",
    _ZIP: "an archive within an archive",
}
SAVE_AS_TABLE = "Give the table as CSV, TSV, Excel, PC-Axis or JSON."


class NoTableError(InputError):
    """A file or sheet holds no table of the kind wanted. Beside others, it can be passed over."""


def unpack(path: FilePath) -> Iterator[tuple[str, bytes]]:
    """The name and content of a file, or of each member of a zip archive."""
    name = str(path)
    content = _load(name)
    try:
        if content.startswith(_ZIP) and not is_workbook(name, content):
            yield from _members(name, content)
        else:
            yield name, _decompress(name, content, already=0, packed=len(content))
    except DAMAGE as error:
        raise InputError(
            name, f"the archive is damaged or cut short ({error})", "Download it again."
        ) from error


def is_workbook(name: str, content: bytes) -> bool:
    """Whether the bytes are an Excel or OpenDocument workbook."""
    if not content.startswith(_ZIP):
        return content.startswith(_OLD_EXCEL)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
    limits.check_unpacked_size(name, sum(member.file_size for member in members), len(content))
    return any(m.filename.startswith("xl/") or m.filename == "content.xml" for m in members)


def member_bytes(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """A member of an archive, of which no more is unpacked than its stated size.

    Python's zipfile unpacks a block of bzip2 or LZMA whole, however large it turns out to be.
    """
    if member.compress_type not in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        with archive.open(member) as stream:
            return stream.read(member.file_size + 1)
    stored = copy.copy(member)
    stored.compress_type, stored.file_size = zipfile.ZIP_STORED, member.compress_size
    del stored.CRC
    raw = archive.read(stored)
    if member.compress_type == zipfile.ZIP_BZIP2:
        content = bz2.BZ2Decompressor().decompress(raw, member.file_size + 1)
    else:
        alone = raw[4:9] + b"\xff" * 8 + raw[9:]  # its properties, and no stated size
        content = lzma.LZMADecompressor(lzma.FORMAT_ALONE).decompress(alone, member.file_size + 1)
    if zlib.crc32(content) != member.CRC:
        raise zipfile.BadZipFile(f"{member.filename} is not as its entry says")
    return content


def check_is_text(name: str, content: bytes) -> None:
    """Refuse a file of a known format that holds no table to read."""
    for start, kind in _NOT_TABLES.items():
        if content.startswith(start):
            raise NoTableError(name, f"this is {kind}, not a table", SAVE_AS_TABLE)


def _load(name: str) -> bytes:
    if re.match(r"(https?|ftps?|s3):/|www\.", name, re.IGNORECASE) and not Path(name).exists():
        raise InputError(
            name,
            "this is a web address, and nothing is downloaded",
            "Save the file with your browser, and give its path.",
        )
    try:
        path = with_home(name)
        if path.is_dir():
            raise InputError(name, "this is a folder", "Give the files in it.")
        limits.check_file_size(name, path.stat().st_size)
        with path.open("rb") as file:
            content = file.read() if path.is_file() else file.read(limits.MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(name, "there is no such file", "Check the path.") from None
    except OSError as error:
        cause = f"the file cannot be opened ({error.strerror})"
        raise InputError(name, cause, "Check the path and its permissions.") from error
    limits.check_file_size(name, len(content))
    return content


def _members(name: str, content: bytes) -> Iterator[tuple[str, bytes]]:
    unpacked = 0
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.infolist():
            hidden = PurePosixPath(member.filename).name.startswith(".")
            if member.is_dir() or hidden:
                continue
            if member.flag_bits & 1:
                raise InputError(name, "the archive has a password", "Unpack it yourself.")
            inner = member_bytes(archive, member)
            inner = _decompress(name, inner, already=unpacked, packed=len(content))
            unpacked += len(inner)
            yield f"{name}/{member.filename}", inner


def _decompress(name: str, content: bytes, *, already: int, packed: int) -> bytes:
    opener = next((how for start, how in _COMPRESSED.items() if content.startswith(start)), None)
    if opener is None:
        return content
    unpacked = io.BytesIO()
    with opener(io.BytesIO(content)) as stream:
        while chunk := stream.read(8 * limits.MEGABYTE):
            unpacked.write(chunk)
            limits.check_unpacked_size(name, already + unpacked.tell(), packed)
    return unpacked.getvalue()
