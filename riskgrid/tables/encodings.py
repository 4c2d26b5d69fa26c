"""From bytes in any usual encoding to UTF-8."""

import codecs
import re

from riskgrid.tables.source import Reading

MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
SHIFT_JIS, WESTERN = "cp932", "cp1252"
# What Windows writes for Western, Japanese, Korean, Chinese (two) and Cyrillic text.
CODE_PAGES = (WESTERN, SHIFT_JIS, "cp949", "gb18030", "cp950", "cp1251")
SAMPLE, WORDS_SHOWN, LONGEST_WORD = 2**20, 3, 30
LATIN = re.compile(r"(?:[\x00-\x7f]|[À-ÿŠŒœŸ€£°\u00a0\u2013\u2019]{1,2}(?![^\x00-\x7f]))+")
# The common characters of Shift-JIS begin with bytes that those of the others do not.
JAPANESE = re.compile(rb"(?:[\x00-\x7f]|[\x81-\x9f][\x40-\xfc])+")
UTF8_CHARACTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")


def declared(start: bytes, reading: Reading) -> str | None:
    """By the job, by a byte-order mark, or by the zero bytes of UTF-16."""
    if name := reading.settings.encoding:
        try:
            b"\0\0\0\0".decode(name)
        except (LookupError, ValueError):
            raise reading.refusal(
                f"'{name}' is not an encoding, such as utf-8, cp932 or cp1252"
            ) from None
        return {"shift_jis": SHIFT_JIS, "utf-8-sig": "utf-8"}.get(
            name := codecs.lookup(name).name, name
        )
    if marked := next((name for mark, name in MARKS.items() if start.startswith(mark)), None):
        return marked
    even, odd = start[0:400:2].count(0), start[1:400:2].count(0)
    if max(even, odd) > len(start[:400]) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decoded(data: bytes, reading: Reading, rows_before: int = 0) -> str:
    """The first bytes beyond ASCII settle the encoding, unless it was declared."""
    if not reading.facts.get("encoding") and not data.isascii():
        reading.facts["encoding"] = _guess(data, reading, rows_before)
    encoding = reading.facts.get("encoding") or "utf-8"
    try:
        text = data.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1 + rows_before
        raise reading.refusal(
            f"is not {encoding} text here; save it as UTF-8, or give the setting encoding", row
        ) from None
    if "\0" in text:
        raise reading.refusal("is not text; save it as CSV, xlsx or Parquet")
    return text


def _guess(data: bytes, reading: Reading, rows_before: int) -> str:
    if _attempt(data, "utf-8") is not None:
        return "utf-8"
    # Only the cells beyond ASCII say anything. No code page has these bytes within a character.
    first = next(re.finditer(rb"[\x80-\xff]", data)).start()
    start = max(data.rfind(end, 0, first) for end in b',;"\t\r\n') + 1
    cells = re.split(rb'[,;"\t\r\n]', data[start : start + SAMPLE])
    cells = cells[:-1] if len(data) > start + SAMPLE else cells
    words = [cell for cell in dict.fromkeys(cells) if not cell.isascii()]
    sample, row = b" ".join(words), data.count(b"\n", 0, first) + 1 + rows_before
    is_paired = sum(map(len, UTF8_CHARACTER.findall(sample))) > 0.6 * sum(b > 127 for b in sample)
    if is_paired and _is_mostly_utf8(words):
        return "utf-8"  # with a damaged or foreign part, which decoding will point out
    if not (encoding := _likeliest(sample)):
        raise reading.refusal(
            f"is not UTF-8, nor {', '.join(CODE_PAGES)}; give the setting encoding", row
        )
    shown = ", ".join(repr(word.decode(encoding)[:LONGEST_WORD]) for word in words[:WORDS_SHOWN])
    message = (
        f"is read as {encoding}, which gives {shown}; the setting encoding confirms or changes that"
    )
    reading.warn(encoding, message, row)
    return encoding


def _is_mostly_utf8(words: list[bytes]) -> bool:
    """Chinese and Korean bytes often pair as UTF-8's do, but seldom through a whole cell."""
    whole = [text for word in words if (text := _attempt(word, "utf-8"))]
    return 2 * len(whole) >= len(words)


def _likeliest(sample: bytes) -> str | None:
    """The library errs on a word or two, so two plain cases are settled without it."""
    import chardet

    texts = {name: text for name in CODE_PAGES if (text := _attempt(sample, name))}
    possible, high = [*texts], sum(byte > 127 for byte in sample)
    if len(possible) < 2:
        return possible[0] if possible else None
    if LATIN.fullmatch(texts.get(WESTERN, "")) and 3 * high < len(sample):
        return WESTERN
    if SHIFT_JIS in texts and JAPANESE.fullmatch(sample):
        return SHIFT_JIS
    found = chardet.detect(
        sample, include_encodings=possible, no_match_encoding=possible[0], compat_names=False
    )["encoding"]
    meant = _attempt(sample, found) if found else None  # it has its own names for some
    return next((name for name in possible if texts[name] == meant), possible[0])


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None
