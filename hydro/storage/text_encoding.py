"""This module decodes text files, whichever Unicode encoding and line endings they have."""

import codecs
import re

# UTF-32 is tried first, because its byte-order mark begins with the mark of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode_text(data: bytes, code_page: str | None = None) -> str:
    """Return the text of a file, with Unix line endings. Undecodable bytes become U+FFFD.

    If no character beyond ASCII is valid UTF-8, the text is read in the `code_page`, if given.
    """
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:
        encoding = "utf-16-be" if data[::2].count(0) > data[1::2].count(0) else "utf-16-le"
    if code_page and encoding == "utf-8" and data.decode(errors="ignore").isascii():
        encoding = code_page
    text = data.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\x1a\x00")
    return re.sub(r"\r\r?\n|\r", "\n", text)
