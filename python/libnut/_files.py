"""Sources and destinations, in the forms that the native module takes."""

import contextlib
import io
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol, TypeAlias


class Readable(Protocol):
    """A binary file object. With `seek` and `tell` it can seek too."""

    def read(self, size: int, /) -> bytes | None:
        """Returns up to `size` bytes, and none at the end."""


class Writable(Protocol):
    """A binary file object."""

    def write(self, data: bytes, /) -> int | None:
        """Returns how many of the bytes it has taken."""


StrPath: TypeAlias = str | os.PathLike[str] | os.PathLike[bytes]
Source: TypeAlias = StrPath | int | bytes | bytearray | memoryview | Readable
Destination: TypeAlias = StrPath | int | Writable


def path_of(place: object) -> str | None:
    """The path that `place` is, if it is one. `bytes` are a file's contents, and never its name."""
    return os.fsdecode(place) if isinstance(place, str | os.PathLike) else None


def name_of(source: Source) -> str:
    """What messages call `source`."""
    name = path_of(source) or path_of(getattr(source, "name", None))
    return repr(name) if name else "the source"


@contextlib.contextmanager
def _opened(place: object, mode: str) -> Iterator[io.FileIO | None]:
    path = path_of(place)
    if path is not None:
        with io.FileIO(path, mode) as file:
            # A named pipe that is opened here is not shared, so it can be kept from blocking, and any signal is seen.
            is_own_pipe = stat.S_ISFIFO(os.fstat(file.fileno()).st_mode) and not path.startswith("/dev/")
            if sys.platform != "win32" and is_own_pipe:
                os.set_blocking(file.fileno(), False)
            yield _kept(file)
    elif isinstance(place, int) and not isinstance(place, bool):
        with io.FileIO(place, mode, closefd=False) as file:
            yield _kept(file)
    elif isinstance(place, io.TextIOBase):
        raise TypeError("the file object is in text mode; open it in binary mode, or pass its .buffer")
    else:
        yield None


def _kept(file: io.FileIO) -> io.FileIO:
    """On Unix the native module duplicates a descriptor. Elsewhere it keeps the object, which closes when dropped."""
    return file if os.name == "posix" else io.FileIO(os.dup(file.fileno()), file.mode)


@contextlib.contextmanager
def reading(source: Source) -> Iterator[memoryview | Readable]:
    """Opens `source` for as long as the native module needs to take hold of it."""
    with _opened(source, "r") as file:
        if file is not None:
            yield file
            return
        try:
            view = memoryview(source)  # type: ignore[arg-type]
        except TypeError:
            if not hasattr(source, "read"):
                kinds = "a path, a descriptor, bytes or a binary file object"
                raise TypeError(f"the source must be {kinds}, not {type(source).__name__}") from None
            view = None
        yield source if view is None else view  # type: ignore[misc]


@contextlib.contextmanager
def writing(destination: Destination) -> Iterator[Writable]:
    """Opens `destination` for as long as the native module needs to take hold of it."""
    with _opened(destination, "w") as file:
        if file is None and not hasattr(destination, "write"):
            kinds = "a path, a descriptor or a binary file object"
            raise TypeError(f"the destination must be {kinds}, not {type(destination).__name__}")
        if type(destination) is io.BufferedWriter and not destination.seekable():
            # Its `write` and `flush` would wait for a pipe that is stuck, however great the hurry.
            destination.flush()
            destination = destination.raw
        yield destination if file is None else file  # type: ignore[misc]


def replaceable(destination: object) -> Path | None:
    """Where `destination` leads, if it is the path of a regular file or of none yet."""
    path = path_of(destination)
    if path is None or os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/")):
        return None
    if os.path.exists(path):
        if not os.path.isfile(path):
            return None
        # Renaming would get around the permissions of a file that is read-only.
        os.close(os.open(path, os.O_WRONLY))
    return Path(os.path.realpath(path))


def beside(path: Path, word: str) -> Path:
    """An unused name in the folder of `path`, with its extension."""
    return path.with_name(f"{path.stem[:40]}.{word}-{secrets.token_hex(4)}{path.suffix[:16]}")


class OlderFile:
    """The file that a writer replaces. It steps aside until the new one is finished, and its readers can go on.

    The new file has its true name from the start, since others may follow it as it grows, and ffmpeg derives further
    names from it.
    """

    def __init__(self, destination: object) -> None:
        self._paths: tuple[Path, Path] | None = None
        path = replaceable(destination)
        if path is not None and path.exists() and path.stat().st_size and os.access(path.parent, os.W_OK):
            self._paths = path, path.rename(beside(path, "old"))

    def discard(self) -> None:
        """Lets the new file stand, with the older one's permissions."""
        if self._paths is not None:
            path, aside = self._paths
            if not path.exists():
                return self.restore(keep_new=False)
            with contextlib.suppress(OSError):
                shutil.copymode(aside, path)
            aside.unlink(missing_ok=True)

    def restore(self, *, keep_new: bool) -> None:
        """Puts the older file back. With `keep_new`, what was written of the new one stays beside it."""
        if self._paths is not None:
            path, aside = self._paths
            if keep_new and path.exists() and path.stat().st_size:
                path.rename(beside(path, "unfinished"))
            aside.replace(path)
