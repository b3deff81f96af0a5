"""A file's bytes and its text, however it was compressed and encoded."""

import codecs
import gzip
import io
import zlib
from pathlib import Path

from hcurl_emin.memory import require_memory

# Parsing holds a file's content several times over.
COPIES = 8
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: Path) -> bytes:
    if not path.is_file():
        raise ValueError("is a folder, not a file." if path.is_dir() else "no such file.")
    require_memory(COPIES * path.stat().st_size, "reading it")
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        content = _unzipped(content)
    if not content.strip():
        raise ValueError("the file is empty.")
    return content


def _unzipped(content: bytes) -> bytes:
    result = bytearray()
    try:
        with gzip.open(io.BytesIO(content)) as stream:
            while chunk := stream.read(1 << 24):
                result += chunk
                require_memory(COPIES * len(result), "unpacking it")
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"the gzip data is damaged or cut short ({error}).") from error
    return bytes(result)


def as_text(content: bytes) -> str | None:
    """With plain line ends; None if the content is not text."""
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    start = content[:400]
    if encoding is None and b"\0" in start:  # UTF-16 without a mark has a zero in each pair
        even, odd = (start[k::2].count(0) / max(len(start) // 2, 1) for k in (0, 1))
        if min(even, odd) > 0 or max(even, odd) < 0.8:
            return None
        encoding = "utf-16-be" if even else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError:  # numbers are the same in every code page
        text = content.decode(encoding or "cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
