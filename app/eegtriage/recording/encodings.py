"""Which encoding a text is in, where it may be a legacy code page."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress

WESTERN = "cp1252"
CODE_PAGES = {
    WESTERN: "Windows-1252 (Western)",
    "cp1251": "Windows-1251 (Cyrillic)",
    "cp932": "Shift JIS (Japanese)",
    "cp949": "Windows-949 (Korean)",
    "gbk": "GBK (Chinese)",
    "cp1250": "Windows-1250 (Central European)",
    "utf-8": "UTF-8 with stray bytes",
}
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAYS = "eegtriage.strays"
_ASCII = rb"[\x00-\x7f]"
# How names look in each code page, the most telling first. Statistical detectors need more text
# than the few names of a table.
_SHAPES = {
    WESTERN: rb"(?:" + _ASCII + rb"|[\x80\x85\x91-\x97\xa0-\xbf](?![\x80-\xff])"
    rb"|(?<=[A-Za-z])[\x8a\x8c\x8e\x9a\x9c\x9e\xc0-\xff]{1,2}(?![\x80-\xff])"
    rb"|[\x8a\x8c\x8e\xc0-\xff]{1,2}(?=[A-Za-z])|[\xc0-\xff](?![\x80-\xff]))*+",
    "cp1251": rb"(?:" + _ASCII + rb"|[\xab\xb9\xbb\x96\x97]"
    rb"|(?>[\xa8\xaa\xaf\xb2\xc0-\xdf]?[\xb3\xb8\xba\xbf\xe0-\xff]{2,}|[\xa8\xc0-\xdf](?=\.))"
    rb"(?![\xa1-\xaa\xac-\xba\xbc-\xff]))*+",
    "cp932": rb"(?:" + _ASCII + rb"|[\x81-\x9f\xe0-\xea][\x40-\xfc])*+",
    "cp949": rb"(?:" + _ASCII + rb"|[\xb0-\xc8][\xa1-\xfe])*+",
    "gbk": rb"(?:" + _ASCII + rb"|[\xa1-\xa3\xb0-\xf7][\xa1-\xfe])*+",
}


def _western(byte: int) -> str:
    """The five bytes that Windows-1252 leaves undefined stay distinct, as in browsers."""
    return bytes([byte]).decode(WESTERN, "ignore") or chr(byte)


def _keep_strays(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return "".join(map(_western, error.object[error.start : error.end])), error.end


codecs.register_error(_STRAYS, _keep_strays)
_WESTERN_BYTES = {_western(byte): byte for byte in range(256)} | {chr(b): b for b in range(256)}


def detect_encoding(head: bytes) -> str:
    """The encoding of a text that starts with these bytes; Windows-1252 if nothing else fits."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows as a zero beside every Latin letter and digit.
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return WESTERN
    return "utf-8"


def decode(content: bytes, encoding: str | None = None) -> str:
    """The text, without a byte-order mark. It never fails."""
    encoding = encoding or detect_encoding(content + b"\n")
    is_wide = encoding.startswith(("utf-16", "utf-32"))
    return content.decode(encoding, "replace" if is_wide else _STRAYS)


def likely_code_pages(content: bytes) -> list[str]:
    """The keys of CODE_PAGES that the text could be in, the likeliest first; none for Unicode."""
    if detect_encoding(content + b"\n") != WESTERN:
        return []
    possible = [name for name in CODE_PAGES if name == WESTERN or _decodes(content, name)]
    shaped = [name for name in possible if re.fullmatch(_SHAPES.get(name, b""), content)]
    # Legacy text makes a valid sequence of UTF-8 only now and then.
    as_utf8 = content.decode(errors="replace")
    strays = as_utf8.count("\ufffd")
    mostly_utf8 = len(re.findall(r"[^\0-\x7f]", as_utf8)) >= 2 * strays
    if mostly_utf8 and (strays == 1 or not shaped):
        shaped.insert(0, "utf-8")
    return list(dict.fromkeys([*shaped, *possible, "utf-8"]))


def respellings(text: str) -> Iterator[str]:
    """The text, then what it says if it was taken for Western and is not."""
    yield text
    if not text.isascii() and all(character in _WESTERN_BYTES for character in text):
        content = bytes(map(_WESTERN_BYTES.__getitem__, text))
        for encoding in list(CODE_PAGES)[1:]:
            with suppress(UnicodeDecodeError):
                yield content.decode(encoding)


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
