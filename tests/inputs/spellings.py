"""One text as editors save it, and as accidents damage it."""

import codecs

SAVED = {
    "UTF-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16, big end first": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "Mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "line ends converted twice": lambda text: text.replace("\n", "\r\r\n").encode(),
    "no last line end": lambda text: text.rstrip("\n").encode(),
    "an end-of-file mark": lambda text: text.encode() + b"\x1a",
    "a Markdown fence": lambda text: f"```text\n{text}\n```\n".encode(),
}


def damaged(data, rng):
    """With a stretch cut out, doubled or overwritten, or with its end lost."""
    start = rng.randrange(len(data))
    end = start + rng.choice([1, 1, 2, 10])
    noise = rng.choice([rng.randbytes(end - start), bytes([rng.choice(b"\"',:;[]{}&*!-\n\t\0")])])
    middle = rng.choice([b"", data[start:end] * 2, noise])
    return data[:start] + (b"" if rng.random() < 0.1 else middle + data[end:])
