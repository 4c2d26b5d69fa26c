"""From bytes in any usual encoding to UTF-8."""

import codecs
import re

from riskgrid.inputs.reading.source import Reading

MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
SHIFT_JIS, WESTERN = "cp932", "cp1252"
SAMPLE = 2**20
# Text that one encoding gives and the other hardly ever does by accident.
JAPANESE = re.compile(
    r"[\u3041-\u30ff\uff01-\uff5e]|[\u4e00-\u9fff]{2}|[\uff66-\uff9f]{3}|\d[年月日]"
)
LATIN = re.compile(r"[A-Za-z][À-ÿŠŒŽšœžŸ\u2019]|[À-ÿŠŒŽšœžŸ][a-z]|[ \d][€£\u00a0\u2013]")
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
    lines = b"\n".join(line for line in data.split(b"\n") if not line.isascii())[
        :SAMPLE
    ].rpartition(b"\n")
    sample = lines[0] or lines[2]
    high = sum(byte > 127 for byte in sample)
    if sum(map(len, UTF8_CHARACTER.findall(sample))) > 0.6 * high:
        return "utf-8"  # with a damaged or foreign part, which decoding will point out
    japanese, western = _attempt(sample, SHIFT_JIS), _attempt(sample, WESTERN)
    if (japanese is None) != (western is None):
        return WESTERN if japanese is None else SHIFT_JIS
    if japanese is not None and western is not None:
        evidence = len(JAPANESE.findall(japanese)), len(LATIN.findall(western))
        if max(evidence) > 2 * min(evidence):
            return SHIFT_JIS if evidence[0] > evidence[1] else WESTERN
    first = next(place for place, byte in enumerate(data) if byte > 127)
    raise reading.refusal(
        "is not UTF-8, and does not show whether it is Shift-JIS or Windows-1252;"
        " give the setting encoding, such as cp932 or cp1252",
        data.count(b"\n", 0, first) + 1 + rows_before,
    )


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None
