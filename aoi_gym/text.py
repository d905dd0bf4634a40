"""Read a user's text file, however it was compressed or encoded."""

import codecs
import gzip
import os
import re
import zlib
from io import BufferedIOBase
from pathlib import Path

MAX_BYTES = 256 * 2**20  # millions of lines, which still parse within a laptop's memory

_CHUNK_BYTES = 2**20
_SAMPLE_SIZE = 4096  # dozens of lines: enough to tell an encoding, or text from binary
_GZIP_MAGIC = b"\x1f\x8b"
# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Bell, backspace and escape are allowed, since terminal captures contain them.
_CONTROL_CHARACTER = re.compile(r"[\x00-\x06\x0e-\x1a\x1c-\x1f]")


def read_text(path: str | os.PathLike[str], max_bytes: int = MAX_BYTES) -> str:
    """Return the text of a file, with `\\n` line ends and no byte-order marks.

    The file may be gzipped, and in UTF-8, UTF-16, UTF-32 or a legacy code page. Code pages
    cannot be told apart and are read as Windows-1252; they agree on digits and ASCII letters.

    Raises:
        FileNotFoundError: There is no such file.
        ValueError: It is a folder, unreadable, empty, binary, or over `max_bytes` once decompressed.
    """
    file = Path(path)
    text = _decode(_read_bytes(file, max_bytes))
    # Files joined with `cat` have marks in the middle; a crash pads with NULs; DOS ends with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    _refuse_binary(text, file)
    if not text or text.isspace():
        raise ValueError(f"{file} is empty; check that it was saved completely")
    # Redirecting Windows console programs can double the carriage return.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(file: Path, max_bytes: int) -> bytearray:
    if file.is_dir():
        raise ValueError(f"{file} is a folder; give the path of a file")
    try:
        with file.open("rb") as stream:
            if not stream.peek(2).startswith(_GZIP_MAGIC):
                return _read_limited(stream, file, max_bytes)
            with gzip.GzipFile(fileobj=stream) as decompressed:
                return _read_limited(decompressed, file, max_bytes)
    except (FileNotFoundError, NotADirectoryError):
        raise FileNotFoundError(f"{file} does not exist; check the path") from None
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise ValueError(f"{file} is a truncated or damaged gzip file; copy or compress it again") from None
    except OSError as error:
        raise ValueError(f"{file} cannot be read: {error.strerror}") from None


def _read_limited(stream: BufferedIOBase, file: Path, max_bytes: int) -> bytearray:
    data = bytearray()
    while chunk := stream.read(_CHUNK_BYTES):
        data += chunk
        if len(data) > max_bytes:
            limit = f"{max_bytes / 2**20:g} MiB" if max_bytes >= 2**20 else f"{max_bytes} bytes"
            raise ValueError(f"{file} is over the size limit of {limit} (decompressed); use a part of it")
    return data


def _decode(data: bytearray) -> str:
    encoding = _unicode_encoding(bytes(data[:_SAMPLE_SIZE]))
    if encoding is not None:
        # An incremental decoder drops a truncated last character.
        return codecs.getincrementaldecoder(encoding)(errors="replace").decode(data)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _unicode_encoding(head: bytes) -> str | None:
    """Detect the encoding from a byte-order mark, or from the zero bytes of ASCII in UTF-16 and UTF-32."""
    for mark, encoding in _MARKED_ENCODINGS:
        if head.startswith(mark):
            return encoding
    if b"\x00" not in head:
        return None
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        sample = head.decode(encoding, errors="replace")
        if 2 * sum(character.isascii() for character in sample) > len(sample):
            return encoding
    return None


def _refuse_binary(text: str, file: Path) -> None:
    sample = text[:_SAMPLE_SIZE]
    # A stray control character, such as a captured Ctrl-C, does not make a file binary.
    if "\x00" in text or len(_CONTROL_CHARACTER.findall(sample)) > 1 + len(sample) // 50:
        raise ValueError(f"{file} is binary or mixes encodings; save it as plain text or CSV, gzipped or not")
