"""Reading a file."""

from collections.abc import Iterable, Iterator
from typing import Self

from . import _native
from ._errors import Error
from ._files import Source, name_of, reading
from ._native import Frame
from ._streams import Stream
from ._tags import Chapter, Tags


class Reader:
    """An iterator over frames, in the file's order. `open` and `decode` make one.

    Damage gives a `DamageWarning`, and reading goes on after it. One thread at a time may use a reader; a second gets
    a `RuntimeError`.
    """

    streams: list[Stream]
    """A `Video`, an `Audio`, a `Subtitle` or a `Data` for each stream. `Frame.stream` is an index into it."""
    chapters: list[Chapter]
    """The chapters, by their start."""
    format: str
    """The container: `nut`, `ogg`, `avi`, `realmedia` or `nut2004`."""

    def __init__(self, demuxer: _native.Demuxer) -> None:
        self._demuxer = demuxer
        self._closed = False
        self._known_extent: tuple[float, float] | None = None
        self.streams, self.chapters, self.format = demuxer.streams, demuxer.chapters(), demuxer.format

    @property
    def tags(self) -> Tags:
        """The tags of the whole file. Those of a live stream may change as it is read."""
        return self._demuxer.tags

    @property
    def duration(self) -> float | None:
        """The seconds from the start of the first frame to the end of the last, or `None` in a pipe."""
        extent = self._extent()
        return extent and extent[1]

    @property
    def start_time(self) -> float | None:
        """The time of the first frame, or `None` in a pipe."""
        extent = self._extent()
        return extent and extent[0]

    def _extent(self) -> tuple[float, float] | None:
        # An open file may have grown since it was last asked.
        if not (self._closed and self._known_extent):
            self._known_extent = self._demuxer.extent()
        return self._known_extent

    @property
    def closed(self) -> bool:
        """Whether `close` has been called."""
        return self._closed

    def seek(self, time: float, *, forward: bool = False, streams: Iterable[int] | None = None) -> None:
        """Goes to the last keyframe at or before `time`, or with `forward` to the first from `time` on.

        Each stream of sound or pictures can be decoded from there, or else each of `streams`. A pipe raises
        `io.UnsupportedOperation`. A reader from `decode` starts ffmpeg again instead, and goes on at `time` exactly.
        """
        self._demuxer.seek(time, forward, None if streams is None else list(streams))

    def close(self) -> None:
        """Closes what the reader has opened. A descriptor or a file object that it was given stays open."""
        self._demuxer.close()
        self._closed = True

    def __iter__(self) -> Iterator[Frame]:
        # A loop over the native iterator runs no Python code for each frame.
        return self._demuxer

    def __next__(self) -> Frame:
        return next(self._demuxer)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def open(source: Source) -> Reader:
    """Reads the frames of NUT, Ogg, AVI or RealMedia as they are stored. Nothing is decoded: see `decode` for that.

    `source` is a path, a descriptor, bytes or a binary file object. A descriptor or a file object is read from where
    it stands, and may be a pipe.
    """
    with reading(source) as opened:
        try:
            return Reader(_native.Demuxer(opened))
        except Error as error:
            advice = "libnut.decode() reads other formats than NUT, Ogg, AVI and RealMedia"
            raise Error(f"cannot read {name_of(source)}: {error}; {advice}") from None
