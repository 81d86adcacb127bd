"""Text in any common encoding, as UTF-8."""

import codecs
import re

from ..._errors import CoalgraphError, use
from ..request import Request

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp932", "cp949", "gb18030", "big5"]
_WORD_BEYOND_ASCII = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][A-Za-z\x80-\xff]*")
_WESTERN = re.compile(r"[A-Za-z]*(?:[À-ÿŒœŠšŽž’–°µ\xa0]{1,2}[A-Za-z]+)*[À-ÿ’–€£°²³ºª\xa0]?é?")  # noqa: RUF001


def to_utf8(data: bytes, request: Request) -> bytes:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) // 4:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    if encoding is None and (data.isascii() or _is_valid(data)):
        return data
    try:
        return data.decode(encoding or "utf-8").encode()
    except UnicodeError:
        if encoding not in (None, "utf-8-sig"):
            raise CoalgraphError(f"It is not valid {encoding} text. Export it again.") from None
    encoding = request.encoding or _code_page(data, request)
    try:
        return data.removeprefix(codecs.BOM_UTF8).decode(encoding).encode()
    except UnicodeError as error:
        raise CoalgraphError(
            f"It is not {encoding} text ({error}). Pass its encoding, as in ",
            use(encoding="cp1252"),
            ".",
        ) from None


def _is_valid(data: bytes) -> bool:
    """Whether the text is UTF-8, judged without a copy of it."""
    decoder, size = codecs.getincrementaldecoder("utf-8")(), 1 << 22
    try:
        for first in range(0, len(data), size):
            decoder.decode(data[first : first + size], final=first + size >= len(data))
    except UnicodeError:
        return False
    return True


def _code_page(data: bytes, request: Request) -> str:
    """Only names depend on the code page, so judge by the words that are not ASCII."""
    import charset_normalizer

    if b"\0" in data[:4096] and data[:4096].count(b"\n") < 20:
        raise CoalgraphError("It is not text, Excel or Parquet. Export it as one of those.")
    lines = [line for line in data.splitlines() if not line.isascii()]
    words = list(
        dict.fromkeys(w for line in lines[:50_000] for w in _WORD_BEYOND_ASCII.findall(line))
    )
    likely = None
    if all(_WESTERN.fullmatch(word.decode("cp1252", "replace")) for word in words):
        likely = "cp1252"
    elif not any(_is_utf8(word) for word in words):
        matches = charset_normalizer.from_bytes(b" ".join(words[:2000]), cp_isolation=_CODE_PAGES)
        clean = [match for match in matches if match.chaos < 0.1]
        if len(clean) == 1 or (clean and clean[0].coherence > clean[1].coherence + 0.3):
            likely = clean[0].encoding
    if likely is None or any(_is_utf8(word) for word in words):
        odd = next((word for word in words if not _is_utf8(word)), words[0])
        line = data.count(b"\n", 0, data.find(odd)) + 1
        raise CoalgraphError(
            f"Line {line} is not UTF-8, and its encoding is not clear from {odd[:30]!r}. Save the "
            "file as UTF-8, or pass its code page, as in ",
            use(encoding="cp1252"),
            " or ",
            use(encoding="cp1251"),
            ".",
        )
    request.note("encoding", f"Read text that is not UTF-8 as {likely}.")
    return likely


def _is_utf8(word: bytes) -> bool:
    return "\ufffd" not in word.decode("utf-8", "replace")
