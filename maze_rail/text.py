"""Read a file that a person typed, in whatever encoding their editor chose."""

import codecs
from pathlib import Path

from maze_rail.errors import InputError

MAX_TEXT_BYTES = 4 * 2**20


def read_text(path: Path, kind: str, most: int = MAX_TEXT_BYTES) -> str:
    """Bytes of a legacy code page become U+FFFD: harmless in a note, and refused in a value."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check the path.")
    try:
        with path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check its permissions.") from error
    if len(data) > most:
        raise InputError(f"{path}: it is over the limit of {most // 2**20} MiB. Split it.")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: it is a workbook or a zip. Save it as {kind}.")
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")
