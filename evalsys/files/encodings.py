"""Bytes of unstated encoding as text."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_UNDECODED = re.compile("[\udc80-\udcff]")


def evident_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes show, by a byte-order mark or by UTF-16's zeros."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) <= len(start) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(raw: bytes, encoding: str | None = None) -> str:
    """UTF-8 if it can be; else `encoding`, or the Windows code page of older files."""
    try:
        return raw.decode().removeprefix("\ufeff")
    except UnicodeDecodeError:
        return raw.decode(encoding or "cp1252", "replace")


def decode_file(raw: bytes) -> str:
    """The whole of a text file, which Windows may have saved as UTF-16."""
    encoding = evident_encoding(raw[:4096])
    return decode(raw) if encoding in (None, "utf-8-sig") else raw.decode(str(encoding), "replace")


def is_undecoded(text: str) -> bool:
    """Whether `text` holds bytes that were not UTF-8, as `surrogateescape` leaves them."""
    return not text.isascii() and _UNDECODED.search(text) is not None


def mended(text: str) -> str:
    """Text with its undecoded bytes read as Windows-1252."""
    return _UNDECODED.sub(lambda byte: decode(bytes([ord(byte[0]) - 0xDC00])), text)
