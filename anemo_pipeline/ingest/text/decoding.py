"""Bring text in any encoding to UTF-8 with plain line ends."""

import codecs
import re

from anemo_pipeline.ingest.source import Source

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# A table has too few letters for a statistical guess, but its word for speed gives the page away.
_SPEED_BY_CODE_PAGE = {"gb18030": "风速", "cp932": "風速", "cp950": "風速", "cp1251": "корость"}
_SAMPLE_BYTES = 65_536


def marked_encoding(content: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero bytes of UTF-16."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def as_text(content: bytes, source: Source) -> bytes | None:
    """UTF-8 that ends each line with one line feed, or None where the content is binary."""
    encoding = marked_encoding(content)
    if encoding and encoding != "utf-8-sig":
        content = content.decode(encoding, errors="replace").encode()
    # Loggers pad with zeros after a power cut, and DOS ends a file with Ctrl-Z.
    content = content.rstrip(b"\0\x1a")
    sample = content[:_SAMPLE_BYTES]
    controls = len(sample) - len(sample.translate(None, bytes([*range(1, 9), *range(14, 26)])))
    if controls > len(sample) / 100 or (0 in sample[:64] and not _has_lines(sample)):
        return None
    if 0 in sample:
        # Only above the rows: within them, zeros stand where digits were lost.
        first_row = re.search(rb'(?m)^"?\d', sample)
        end = first_row.start() if first_row else sample.find(b"\n") + 1
        content = content[:end].replace(b"\0", b"") + content[end:]
    if not content.isascii():
        # Files that were joined keep their marks.
        content = content.replace(codecs.BOM_UTF8, b"")
    if not content.isascii():
        content = _as_utf8(content, source)
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content if content.endswith(b"\n") else _ended(content, source)


def _has_lines(sample: bytes) -> bool:
    return re.search(rb"[\r\n][\t -~]{10}", sample) is not None


def _ended(text: bytes, source: Source) -> bytes:
    """Where every row ends in as many decimals, one with fewer was cut within its last value."""
    *lines, last = text[-_SAMPLE_BYTES:].split(b"\n")
    decimals = re.compile(rb"[.,](\d+)$" if re.search(rb"[;\t]", last) else rb"\.(\d+)$")
    ends = [match[1] if (match := decimals.search(line)) else b"" for line in (*lines[-50:], last)]
    lengths = set(map(len, ends[:-1]))
    varied = len(set(ends)) > 5 and len(lines) >= 50
    if varied and len(lengths) == 1 and len(ends[-1]) < min(lengths) and last[:1].isalnum():
        source.note("The last row is cut short and was left out.")
        return text[: len(text) - len(last)]
    return text + b"\n"


def _as_utf8(content: bytes, source: Source) -> bytes:
    try:
        # Not `final`: the file may be cut within a letter.
        _, length = codecs.utf_8_decode(content, "strict", False)
        return content[:length]
    except UnicodeDecodeError:
        sample = content[:_SAMPLE_BYTES]
    pages = (page for page, word in _SPEED_BY_CODE_PAGE.items() if word.encode(page) in sample)
    encoding = source.settings.encoding or next(pages, None)
    if encoding is None and re.search(rb"[\xc0-\xff]{3}", sample):
        source.note(
            f"Read as Windows-1252; if names look wrong, set encoding {source.where_to_set}."
        )
    return content.decode(encoding or "cp1252", errors="replace").encode(errors="replace")
