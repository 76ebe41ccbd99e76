"""Read a file that a person typed, in whatever encoding their editor chose."""

import codecs
import re
import unicodedata
from pathlib import Path

from maze_rail.inputs.errors import InputError

MAX_TEXT_BYTES = 4 * 2**20
UNREADABLE = "\N{REPLACEMENT CHARACTER}"

_OTHER_FORMATS = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or a zip",
    (b"\x1f\x8b",): "compressed",
    (b"{\\rtf",): "rich text",
    (b"%PDF",): "a PDF",
}
_FENCE = re.compile(r"[ \t]*(```|~~~)+[ \t]*\w*[ \t]*")


def read_text(path: Path, kind: str, most: int = MAX_TEXT_BYTES) -> str:
    """The text, with "\\n" for line ends.

    Legacy code pages cannot be told apart, so their letters become `UNREADABLE`: harmless in a
    note, and refused in a value.
    """
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check the path.")
    try:
        if path.stat().st_size > most:
            raise InputError(f"{path}: it is over the limit of {most // 2**20} MiB. Split it.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check its permissions.") from error
    for signs, other in _OTHER_FORMATS.items():
        if data.startswith(signs):
            raise InputError(f"{path}: it is {other}. Save it as {kind}.")
    lines = re.split(r"\r*\n|\r", decoded(data).rstrip("\0\x1a"))
    filled = [number for number, line in enumerate(lines) if line.strip()]
    for number in filled[:1] + filled[-1:]:
        if _FENCE.fullmatch(lines[number]):  # it was copied from a page of Markdown
            lines[number] = ""
    return "\n".join(lines)


def decoded(data: bytes) -> str:
    """Files that were joined have byte order marks in their middle too."""
    return data.decode(_encoding(data), errors="replace").replace("\ufeff", "")


def tidy(text: str) -> str:
    """One spelling for what looks the same: macOS stores accents apart from their letters."""
    return unicodedata.normalize("NFC", text.replace("\0", "").replace("\u200b", "")).strip()


def key_of(name: str) -> str:
    """`N Agents`, `n-agents` and `N_AGENTS` are all `n_agents`."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).lower()))


def _encoding(data: bytes) -> str:
    """With no byte order mark, the zero bytes of Latin letters give UTF-16 and UTF-32 away."""
    zeros = [data[place:400:4].count(0) > len(data[:400]) / 8 for place in range(4)]
    for encoding, mark, pattern in (
        ("utf-32-le", codecs.BOM_UTF32_LE, [False, True, True, True]),
        ("utf-32-be", codecs.BOM_UTF32_BE, [True, True, True, False]),
        ("utf-16-le", codecs.BOM_UTF16_LE, [False, True, False, True]),
        ("utf-16-be", codecs.BOM_UTF16_BE, [True, False, True, False]),
    ):
        if data.startswith(mark) or zeros == pattern:
            return encoding
    return "utf-8"
