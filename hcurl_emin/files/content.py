"""A file's bytes and its text, however it was compressed and encoded, and messages about it."""

import codecs
import gzip
import io
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from hcurl_emin.memory import require_memory
from hcurl_emin.sparse.csr import MOST_ENTRIES

# Parsing holds a file's content several times over.
COPIES = 8
BYTES_PER_ENTRY, BYTES_PER_ROW = 100, 200  # to read a matrix and solve with it
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_being_read: ContextVar[Path | str] = ContextVar("being_read", default="A file")

CUT_SHORT = "The file looks cut short or edited. Copy or write it again."


@contextmanager
def naming(path: Path | str) -> Iterator[None]:
    """Put the file's name before every error and warning of a reader, which become ValueErrors."""
    token = _being_read.set(path)
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    except Warning:  # the caller has made warnings errors
        raise
    except OSError as error:
        cure = "Check that it is whole, and that you may read it and the files that it names."
        raise ValueError(f"{path}: it cannot be read ({error}). {cure}") from error
    except Exception as error:  # other libraries' parsers fail in many ways on a damaged file
        raise ValueError(f"{path}: it cannot be read ({cause_of(error)}). {CUT_SHORT}") from error
    finally:
        _being_read.reset(token)


def cause_of(error: Exception) -> str:
    """What another library's exception says, in words that need no traceback."""
    if isinstance(error, KeyError):
        return f"{error} is missing or not known"
    if isinstance(error, IndexError | StopIteration | EOFError):
        return "a part of it ends too early"
    return str(error).rstrip(".") or "it does not follow its format"


def warn(message: str) -> None:
    """Warn about the file that is being read, inside `naming`."""
    warnings.warn(f"{_being_read.get()}: {message}", stacklevel=2)


def path_and_choice(source: Path | str) -> tuple[Path, str]:
    """Split `path:choice`. The choice is empty if there is none, or if a file has that name."""
    path, (stem, _, choice) = Path(source).expanduser(), str(source).rpartition(":")
    while stem and not path.exists():
        if Path(stem).expanduser().is_file():
            return Path(stem).expanduser(), choice
        stem, _, start = stem.rpartition(":")
        choice = f"{start}:{choice}"
    return path, ""


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzipped."""
    if not path.is_file():
        cause = "is a folder, not a file" if path.is_dir() else "no such file"
        raise ValueError(f"{cause}. Check the path, which starts from {Path.cwd()} if relative.")
    require_memory(COPIES * path.stat().st_size, "reading it")
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        content = _unzipped(content)
    if not content.strip():
        raise ValueError("the file is empty. Write it again, and close it before it is read.")
    return content


def check_size(rows: int, columns: int, entries: int) -> None:
    """Refuse a matrix that is too large, before anything is allocated for it."""
    what = f"a {rows:,} x {columns:,} matrix with {entries:,} entries"
    require_memory(entries * BYTES_PER_ENTRY + max(rows, columns) * BYTES_PER_ROW, what)
    if max(rows, columns, entries) > MOST_ENTRIES:
        raise ValueError(f"{what} is more than 32-bit indices can hold.")


def _unzipped(content: bytes) -> bytes:
    result = bytearray()
    try:
        with gzip.open(io.BytesIO(content)) as stream:
            while chunk := stream.read(1 << 24):
                result += chunk
                require_memory(COPIES * len(result), "unpacking it")
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"the gzip data is damaged ({error}). {CUT_SHORT}") from error
    return bytes(result)


def read_plain(path: Path) -> tuple[bytes, str | None]:
    """The content and its text. Text becomes plain UTF-8; with binary data, the text is None."""
    content = read_bytes(path)
    text = as_text(content)
    return (content, None) if text is None or "\0" in text else (text.lstrip().encode(), text)


def as_text(content: bytes) -> str | None:
    """The text, with plain line ends; None if the content is not text."""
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
    text = text.rstrip("\0\x1a").replace("\r\r\n", "\n")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
