"""Bytes to text, by fixed rules: detectors misread files with few accents."""

import codecs
import re

from sgw.support.errors import InputError
from sgw.support.wording import Remedy

# UTF-32's mark starts with UTF-16's, so it goes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PIECE_BYTES = 100_000
_ENCODINGS = "'cp1250' (Central European), 'cp1251' (Cyrillic), 'gbk', 'shift_jis' and so on"
_REMEDY = Remedy(
    f"Save it as UTF-8, or name its encoding: encoding='cp1252' (Western), {_ENCODINGS}.",
    explorer=f"Save it as UTF-8, or enter its Encoding, with no quotes: 'cp1252' (Western), {_ENCODINGS}.",
    arguments=("encoding",),
)


def decode(content: bytes, encoding: str | None) -> str:
    """By the byte-order mark, else as told, else as UTF-8, else as Windows-1252."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        text = _western(content) if encoding is None else ""
        if not text:
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"Line {line:,} is not {error.encoding} text, and the file's encoding is unclear.", _REMEDY
            ) from None
    except UnicodeError:
        raise InputError(f"The file is not {encoding} text.", _REMEDY) from None
    return text.replace("\0", "").lstrip("\ufeff").removesuffix("\x1a")


def as_utf8(content: bytes, encoding: str | None) -> bytes:
    """The same text as `decode` gives, but for a byte-order mark. Clean UTF-8 is not copied."""
    says_utf8 = encoding is None or codecs.lookup(encoding).name in ("utf-8", "utf-8-sig")
    if says_utf8 and b"\0" not in content and not content.endswith(b"\x1a") and _is_utf8(content):
        return content
    return decode(content, encoding).encode()


def line_feeds(content: bytes) -> bytes:
    """With each line ending in a line feed alone."""
    return content.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in content else content


def _is_utf8(content: bytes) -> bool:
    if content.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(content), _PIECE_BYTES):
            decoder.decode(content[start : start + _PIECE_BYTES])
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:200]
    for encoding, high, low in (
        ("utf-16-le", start[1::2], start[::2]),
        ("utf-16-be", start[::2], start[1::2]),
    ):
        if high.count(0) > len(high) / 2 and 0 not in low:
            return encoding
    return None


def _western(content: bytes) -> str:
    """The text as Windows-1252, or nothing where that would garble it."""
    another_script = re.search(rb"[\x80-\x9f\xa1-\xff]{4}", content)
    partly_utf8 = re.search(rb"[\xc2\xc3][\x80-\xbf]|\xe2\x80[\x80-\xbf]", content)
    try:
        return "" if another_script or partly_utf8 else content.decode("cp1252")
    except UnicodeDecodeError:
        return ""
