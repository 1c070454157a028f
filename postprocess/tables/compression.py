"""This module opens files that may be compressed, and tells the format from the first bytes."""

import bz2
import functools
import gzip
import importlib
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from closure import InputError

BUFFER = 2**16  # So many bytes are read at once.
Stream = io.BufferedReader


class _JoinedStreams:
    """A `_JoinedStreams` reads the streams of a bzip2 or xz file one after another.

    Python's own readers stop silently at padding, and at a later stream that begins with damage.
    """

    def __init__(self, new_decompressor: Callable[[], Any], path: Path) -> None:
        self._new_decompressor, self._file = new_decompressor, io.FileIO(path)
        self._decompressor, self._position = new_decompressor(), 0

    def read1(self, size: int) -> bytes:
        data = b""
        while size and not data:
            packed = b""
            if self._decompressor.eof:
                if not (packed := self._after_padding()):
                    break
                self._decompressor = self._new_decompressor()
            elif self._decompressor.needs_input and not (packed := self._file.read(BUFFER)):
                raise EOFError
            data = self._decompressor.decompress(packed, size)
        self._position += len(data)
        return data

    def _after_padding(self) -> bytes:
        packed: bytes = self._decompressor.unused_data.lstrip(b"\0")
        while not packed and (more := self._file.read(BUFFER)):
            packed = more.lstrip(b"\0")
        return packed

    def seek(self, offset: int, whence: int) -> int:
        if whence != io.SEEK_SET:
            raise io.UnsupportedOperation("a compressed file is sought only from its start")
        if offset < self._position:
            self._file.seek(0)
            self._decompressor, self._position = self._new_decompressor(), 0
        while self.read1(min(BUFFER, offset - self._position)):
            pass
        return self._position

    def tell(self) -> int:
        return self._position

    def close(self) -> None:
        self._file.close()


_open_bzip2 = functools.partial(_JoinedStreams, bz2.BZ2Decompressor)
_open_xz = functools.partial(_JoinedStreams, lzma.LZMADecompressor)


def _open_zstd(path: Path) -> Any:
    return importlib.import_module("compression.zstd").open(path)


def _open_zip(path: Path) -> Any:
    with zipfile.ZipFile(path) as archive:
        # macOS adds hidden files of its own to an archive.
        names = [
            entry.filename
            for entry in archive.infolist()
            if not (entry.is_dir() or Path(entry.filename).name.startswith("."))
        ]
        if {"[Content_Types].xml", "mimetype"} & set(names):
            raise InputError(f"{path}: is a workbook, which is not text; save it as CSV")
        if len(names) != 1:
            raise InputError(
                f"{path}: is a zip archive of {len(names)} files; unpack it, and name the files"
            )
        return archive.open(names[0])


# Each format has a name, the bytes that begin it, and a function that opens it.
_FORMATS: tuple[tuple[str, tuple[bytes, ...], Callable[[Path], Any] | None], ...] = (
    ("gzip", (b"\x1f\x8b",), gzip.open),
    ("bzip2", tuple(b"BZh%d" % level for level in range(1, 10)), _open_bzip2),
    ("xz", (b"\xfd7zXZ\x00", b"\x5d\x00\x00"), _open_xz),
    ("zstd", (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18"), _open_zstd),
    ("zip", (b"PK\x03\x04", b"PK\x05\x06"), _open_zip),
    ("lz4", (b"\x04\x22\x4d\x18",), None),
    ("7z", (b"7z\xbc\xaf",), None),
    ("rar", (b"Rar!\x1a",), None),
    ("compress", (b"\x1f\x9d",), None),
)


class _Decompressed(io.RawIOBase):
    """A `_Decompressed` stream gives all that a truncated file holds, without an error."""

    def __init__(self, file: Any, path: Path, format_name: str) -> None:
        self._file, self._path, self._format = file, path, format_name
        self.is_truncated = False

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return int(self._file.seek(offset, whence))

    def tell(self) -> int:
        return int(self._file.tell())

    def readinto(self, buffer: Any) -> int:
        try:
            data = self._file.read1(len(buffer))
        except EOFError:
            self.is_truncated, data = True, b""
        except MemoryError:
            raise
        except Exception as error:  # Each format has an exception of its own.
            raise _damaged(self._path, self._format, error) from None
        buffer[: len(data)] = data
        return len(data)

    def close(self) -> None:
        self._file.close()
        super().close()


def _damaged(path: Path, format_name: str, error: Exception) -> InputError:
    return InputError(
        f"{path}: is a damaged or unfinished {format_name} file, and cannot be decompressed "
        f"({error})"
    )


def opened(path: Path) -> Stream:
    """Open the file as a stream of its decompressed bytes."""
    try:
        file: Stream = io.BufferedReader(io.FileIO(path), BUFFER)
        start = file.peek()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    for name, signatures, opener in _FORMATS:
        if not start.startswith(signatures):
            continue
        file.close()
        refusal = f"{path}: is compressed with {name}, which"
        if opener is None:
            raise InputError(f"{refusal} is not read; decompress it first")
        try:
            return io.BufferedReader(_Decompressed(opener(path), path, name), BUFFER)
        except ImportError:
            raise InputError(f"{refusal} needs Python 3.14; decompress it first") from None
        except (OSError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
            raise _damaged(path, name, error) from None
    return file


def is_compressed(file: Stream) -> bool:
    return isinstance(file.raw, _Decompressed)


def is_truncated(file: Stream) -> bool:
    """Return whether reading has met the end of a compressed file in the middle of a stream."""
    return isinstance(file.raw, _Decompressed) and file.raw.is_truncated


def check_is_text(data: bytes, path: Path) -> None:
    """Refuse decompressed bytes that are an archive, or of a binary format."""
    if data[257:262] == b"ustar":
        raise InputError(f"{path}: is a tar archive; unpack it, and name the files")
    for name, signatures, _ in _FORMATS:
        if data.startswith(signatures):
            raise InputError(f"{path}: holds a file compressed with {name}; unpack it first")
    if b"DUMPCUSTOM" in data[:32] or b"DUMPATOM" in data[:32]:
        raise InputError(f"{path}: is a binary dump, not text; convert it with LAMMPS's binary2txt")
    if data.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02", b"\xd0\xcf", b"\x93NUMPY", b"PAR1")):
        raise InputError(f"{path}: is not text; save it as CSV, or load it and pass its arrays")
