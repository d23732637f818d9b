"""Writing a file."""

import contextlib
import operator
import os
import warnings
import weakref
from collections.abc import Iterable, Mapping
from types import TracebackType
from typing import Any, Self, overload

from . import _native
from ._errors import NutWarning
from ._files import Destination, OlderFile, writing
from ._native import Frame
from ._streams import Stream, Video
from ._tags import Chapter, TagValue

# After an exception, a destination that does nothing for so many seconds is given up.
PATIENCE = 3.0


class Ending:
    """What finishes a writer's file. It is apart from the writer, so that it can run when that is dropped."""

    def __init__(self, muxer: _native.Muxer, destination: object) -> None:
        self.muxer = muxer
        self.warnings: list[str] = []
        self.has_frames = self.is_finished = False
        self._older = OlderFile(destination)
        self._process = os.getpid()

    def run(self, *, is_hurried: bool) -> None:
        """Does nothing a second time. In a hurry, it does not wait for a destination that is stuck."""
        has_frames = self.muxer.stop()
        if has_frames is None:
            return
        self.has_frames = has_frames
        try:
            self._finish(is_hurried)
        finally:
            if self.is_finished and (has_frames or not is_hurried):
                self._older.discard()
            else:
                self._older.restore(keep_new=self.has_frames)

    def run_if_forgotten(self) -> None:
        """A forked child has a copy of the writer, and must leave the file to its parent."""
        if os.getpid() == self._process:
            # At exit a daemon thread may still be writing.
            with contextlib.suppress(RuntimeError):
                self.run(is_hurried=True)

    def cancel(self) -> None:
        """Undoes a start that has failed."""
        self.muxer.close()
        self._older.restore(keep_new=False)

    def is_satisfied(self, error: OSError) -> bool:
        """Whether a write has failed with `error` only because the destination has all that it wants."""
        return False

    def _finish(self, is_hurried: bool) -> None:
        try:
            late = self.muxer.finish(PATIENCE if is_hurried else None)
        finally:
            self.muxer.close()
        self.is_finished = True
        if late:
            outcome = "the file plays, but is not valid until libnut.repair() has mended it"
            self.warnings.append(f"{late} frames came out of order: {outcome}")


class Writer:
    """Takes frames, and puts those of its streams in order of time. `create` and `encode` make one.

    The file is finished by `close`, at the end of a `with` block even after an exception, or else when the writer is
    dropped. One thread at a time may use a writer; a second gets a `RuntimeError`.
    """

    streams: list[Stream]
    """The streams that it was given."""

    def __init__(self, streams: list[Stream], ending: Ending) -> None:
        self.streams = streams
        self._muxer, self._ending = ending.muxer, ending
        self._copied_from = list(streams)
        weakref.finalize(self, ending.run_if_forgotten)

    @overload
    def write(self, frame: Frame, /, *, time: float | None = None, pts: int | None = None) -> None: ...

    @overload
    def write(
        self, stream: int, data: object, *, time: float | None = None, pts: int | None = None, key: bool | None = None
    ) -> None: ...

    def write(
        self,
        stream: int | Frame,
        data: object = None,
        *,
        time: float | None = None,
        pts: int | None = None,
        key: bool | None = None,
    ) -> None:
        """Writes one frame: `write(0, picture, time=0.04)`, `write(1, samples)` or `write(frame)`.

        `data` is an array as `Frame.to_numpy` gives it, with any strides, or bytes, or a `Frame`. It may be changed as
        soon as the call returns.

        `time` is in seconds, and `pts` in the stream's time base. With neither, a `Frame` keeps its time, sound follows
        on by its length, and a picture follows on by the stream's `frame_rate`.

        `key` tells whether decoding can start at coded bytes. Coded video must state it.
        """
        if isinstance(stream, Frame):
            stream, data = stream.stream, stream
        if not hasattr(stream, "__index__") or data is None:
            raise TypeError("write() takes the number of a stream and its data, or else a Frame")
        if not 0 <= stream < len(self.streams):
            raise IndexError(f"there is no stream {stream}: the writer has {len(self.streams)}, numbered from 0")
        if pts is not None and (time is not None or operator.index(pts) < 0):
            raise ValueError("a frame takes a time or a pts, from 0 up, and not both")
        try:
            if isinstance(data, Frame):
                self._check_copy(data, stream)
                self._put(stream, [data.data], time, pts, key, data)
            elif parts := (arrays := self.streams[stream]._arrays).parts(data):
                key = None if arrays.is_raw else self._key(stream, key)
                self._put(stream, parts, time, pts, key, None)
        except OSError as error:
            if not self._ending.is_satisfied(error):
                raise

    def _put(
        self, stream: int, parts: list[Any], time: float | None, pts: int | None, key: bool | None, frame: Frame | None
    ) -> None:
        """Hands on `parts`, which are the data of `frame` if there is one."""
        if frame is None:
            self._muxer.write(stream, parts, time, pts, key)
        else:
            self._muxer.copy(stream, frame, time, pts, key)

    def _key(self, stream: int, key: bool | None) -> bool:
        if key is None and isinstance(self.streams[stream], Video):
            raise ValueError("a coded picture needs key=True or key=False, unless it is written as a Frame")
        return key is None or bool(key)

    def _check_copy(self, frame: Frame, stream: int) -> None:
        if frame.description is not self._copied_from[stream]:
            theirs, ours = frame.description._payload_kind(), self.streams[stream]._payload_kind()
            if theirs != ours:
                raise ValueError(f"stream {stream} takes frames of {ours}, not of {theirs}")
            self._copied_from[stream] = frame.description

    def flush(self) -> None:
        """Hands on all frames, except those that wait for another stream to catch up."""
        try:
            self._muxer.flush()
        except OSError as error:
            if not self._ending.is_satisfied(error):
                raise

    @property
    def closed(self) -> bool:
        """Whether it takes no more frames."""
        return self._muxer.stopped

    def close(self) -> None:
        """Finishes the file. A descriptor or a file object that the writer was given stays open."""
        self._ending.run(is_hurried=False)
        self._warn_of_ending()

    def _warn_of_ending(self) -> None:
        while self._ending.warnings:
            warnings.warn(self._ending.warnings.pop(0), NutWarning, stacklevel=3)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, exception: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if exception is None:
            self._ending.run(is_hurried=False)
            return self._warn_of_ending()
        try:
            self._ending.run(is_hurried=True)
        except Exception as failure:
            if str(failure) != str(exception):
                exception.add_note(f"The file could not be finished: {failure}")


def checked_streams(streams: Iterable[Stream]) -> list[Stream]:
    """A list of `streams`."""
    found: list[Any] = [streams] if isinstance(streams, Stream) else list(streams)
    for stream in found:
        if not isinstance(stream, Stream):
            raise TypeError(f"a stream must be a Video, an Audio, a Subtitle or a Data, not {type(stream).__name__}")
    return found


def create(
    destination: Destination,
    streams: Iterable[Stream],
    *,
    tags: Mapping[str, TagValue] | None = None,
    chapters: Iterable[Chapter] = (),
    realtime: bool = False,
    version: int = 3,
) -> Writer:
    """Writes NUT to a path, a descriptor or a binary file object. Nothing is encoded: see `encode` for that.

    It never seeks, and a pipe gets each frame at once. Only the first pictures of a `Video` with no `frame_rate` wait,
    for a second at most, to show a nominal one. `realtime` does without that, and without the index and the spare
    headers. `version` is that of NUT: 4 stores the side data of frames, and 2 is for the old libnut.

    A file that is replaced comes back if the new one cannot be finished.
    """
    streams = checked_streams(streams)
    muxer = _native.Muxer(streams, tags or {}, list(chapters), bool(realtime), not realtime, version)
    ending = Ending(muxer, destination)
    try:
        with writing(destination) as opened:
            muxer.start(opened)
        return Writer(streams, ending)
    except BaseException:
        ending.cancel()
        raise
