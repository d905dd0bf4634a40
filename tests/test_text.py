import gzip
import random
from pathlib import Path

import pytest

from aoi_gym.text import read_text

TEXT = "delay (µs)\n12,5\nZeitüberschreitung\n"
WIDE_ENCODINGS = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


def saved(folder: Path, data: bytes) -> Path:
    file = folder / "file.txt"
    file.write_bytes(data)
    return file


@pytest.mark.parametrize("encoding", ["utf-8", *WIDE_ENCODINGS])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_unicode_with_or_without_a_mark(tmp_path: Path, encoding: str, mark: str) -> None:
    assert read_text(saved(tmp_path, (mark + TEXT).encode(encoding))) == TEXT


def test_legacy_code_pages(tmp_path: Path) -> None:
    assert read_text(saved(tmp_path, TEXT.encode("cp1252"))) == TEXT
    assert read_text(saved(tmp_path, "Zeitüberschreitung 12".encode("cp850"))).endswith("berschreitung 12")


@pytest.mark.parametrize("newline", ["\r", "\r\n", "\r\r\n"])
def test_line_ends(tmp_path: Path, newline: str) -> None:
    assert read_text(saved(tmp_path, TEXT.replace("\n", newline).encode())) == TEXT


def test_gzip_is_known_by_content(tmp_path: Path) -> None:
    assert read_text(saved(tmp_path, gzip.compress(TEXT.encode("utf-16")))) == TEXT


def test_joined_padded_and_cut_files(tmp_path: Path) -> None:
    assert read_text(saved(tmp_path, TEXT.encode("utf-16") * 2)) == TEXT * 2
    assert read_text(saved(tmp_path, TEXT.encode() + bytes(5))) == TEXT
    assert read_text(saved(tmp_path, TEXT.encode("utf-16")[:-1])) == TEXT[:-1]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (gzip.compress(b""), "is empty"),
        (b"PK\x03\x04\x14\x00\x00\x00\x08\x00sheet1.xml", "is binary"),
        (random.Random(0).randbytes(2000).replace(b"\x00", b""), "is binary"),
        (gzip.compress(TEXT.encode())[:-12], "truncated or damaged gzip"),
        (b"\x1f\x8b not really", "truncated or damaged gzip"),
    ],
    ids=["empty", "blank", "empty gzip", "zip", "noise", "cut gzip", "false gzip"],
)
def test_refusals(tmp_path: Path, data: bytes, message: str) -> None:
    with pytest.raises(ValueError, match=message):
        read_text(saved(tmp_path, data))


def test_limit_is_on_the_decompressed_size(tmp_path: Path) -> None:
    file = saved(tmp_path, gzip.compress(b"1\n" * 500))
    assert len(read_text(file, max_bytes=1000)) == 1000
    with pytest.raises(ValueError, match="size limit of 999 bytes"):
        read_text(file, max_bytes=999)


def test_folder_and_missing_file(tmp_path: Path) -> None:
    with pytest.raises(ValueError, match="is a folder"):
        read_text(tmp_path)
    with pytest.raises(FileNotFoundError, match="does not exist"):
        read_text(tmp_path / "absent.txt")
