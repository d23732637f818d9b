"""Reading what ffmpeg decodes."""

import collections
import dataclasses
import functools
import io
import math
import os
import re
import subprocess
import threading
import warnings
import weakref
from collections.abc import Iterable, Iterator

from . import _commands, _native
from ._child import Child, spawn
from ._commands import LONG_LEAD, Arguments, Decoding
from ._errors import DamageWarning, Error
from ._files import StrPath
from ._native import Frame
from ._reader import Reader
from ._streams import Video

# The search for the first picture after a seek passes at most so many seconds of sound.
_SOUND_AHEAD = 2.0


class _Run:
    """One ffmpeg, and the frames that it gives."""

    def __init__(self, decoding: Decoding, start: float, lead: float) -> None:
        self.ahead: collections.deque[Frame] = collections.deque()
        self.child = Child(decoding.command(start, lead), takes_input=False)
        try:
            self.demuxer = self._open(decoding)
            self.may_lack_pictures = start > lead and lead < LONG_LEAD and self._starts_late(start, decoding.end)
        except BaseException:
            self.child.kill()
            raise
        if start > lead:
            self.child.messages.excuse_decoders()

    def next(self) -> Frame | None:
        """The next frame, or `None` at the end."""
        try:
            return self.ahead.popleft()
        except IndexError:
            pass
        return next(self.demuxer, None)

    def _open(self, decoding: Decoding) -> _native.Demuxer:
        try:
            demuxer = _native.Demuxer(self.child.pipe)
        except Error as error:
            self.child.raise_if_failed()
            raise Error(f"ffmpeg gave nothing that can be read: {str(self.child.messages) or error}") from None
        is_asked_for = any("rgb555" in word for word in (decoding.pixel_format or "", *decoding.args))
        # This is what ffmpeg calls any format for which it has no tag.
        if not is_asked_for and any(getattr(stream, "pixel_format", None) == "rgb555le" for stream in demuxer.streams):
            raise Error("ffmpeg cannot name this pixel format in NUT; give a pixel_format, such as rgb48le or rgba64le")
        return demuxer

    def _starts_late(self, start: float, end: float | None) -> bool:
        """Whether there is room for another picture between `start` and the first one."""
        video = next((stream for stream in self.demuxer.streams if isinstance(stream, Video)), None)
        if video is None:
            return False
        first = end or math.inf
        for frame in self.demuxer:
            self.ahead.append(frame)
            if frame.description is video or frame.time > start + _SOUND_AHEAD:
                first = frame.time
                break
        return first - start > (1 / video.frame_rate - 1e-6 if video.frame_rate else 1e-5)


def _probe(program: str, options: list[str]) -> tuple[float, float] | None:
    """The start and the duration that ffmpeg prints when it has no output."""
    with spawn([program, "-nostdin", "-hide_banner", *options], stdin=subprocess.DEVNULL) as process:
        try:
            printed = process.communicate()[1]
        except BaseException:
            process.kill()
            process.wait()
            raise
    match = re.search(rb"^  Duration: (\d+):(\d+):([\d.]+)(?:, start: ([-\d.]+))?", printed, re.MULTILINE)
    if match is None:
        return None
    hours, minutes, seconds, start = map(float, match.groups(b"0"))
    return max(start, 0.0), round(hours * 3600 + minutes * 60 + seconds, 2)


class _DecodingReader(Reader):
    def __init__(self, decoding: Decoding, start: float) -> None:
        self._decoding = decoding
        self._probe = functools.cache(lambda: _probe(decoding.program, decoding.source()))
        self._restarting = threading.Lock()
        self._begin(start)
        super().__init__(self._demuxer)
        # ffmpeg counts chapters from the start.
        self.chapters = [dataclasses.replace(c, start=c.start + start, end=c.end + start) for c in self.chapters]

    def _begin(self, start: float) -> None:
        run = _Run(self._decoding, start, self._decoding.lead)
        if run.may_lack_pictures and self._decoding.is_regular_file:
            # A seek can land on a keyframe whose B-frames come before it, and need the keyframe before that.
            run.child.kill()
            run = _Run(self._decoding, start, LONG_LEAD)
        self._stop = weakref.finalize(self, run.child.kill)
        self._run, self._demuxer = run, run.demuxer

    def _end(self) -> None:
        self._demuxer.close()
        self._run.ahead.clear()
        self._stop()

    def _extent(self) -> tuple[float, float] | None:
        return self._probe() if self._decoding.is_regular_file else None

    def seek(self, time: float, *, forward: bool = False, streams: Iterable[int] | None = None) -> None:
        if not self._decoding.is_regular_file:
            raise io.UnsupportedOperation("only a regular file can be decoded again from another time")
        if self.closed:
            raise ValueError("the reader is closed")
        # A seek past the end leaves nothing, but ffmpeg refuses a range that is empty.
        start = max(min(float(time), (self._decoding.end or math.inf) - 2e-6), 0.0)
        _commands.check_range(start, None)
        if not self._restarting.acquire(blocking=False):
            raise RuntimeError("the reader is in use by another thread")
        try:
            self._end()
            self._begin(start)
        finally:
            self._restarting.release()

    def close(self) -> None:
        if self._restarting.locked():
            raise RuntimeError("the reader is in use by another thread")
        # What ffmpeg goes on to say of its closed pipe is no damage.
        error = self._run.child.messages.take_error() if self._stop.alive else None
        self._end()
        super().close()
        _warn_of(error)

    def __iter__(self) -> Iterator[Frame]:
        return self

    def __next__(self) -> Frame:
        run, stop = self._run, self._stop
        try:
            if (frame := run.next()) is not None:
                return frame
            run.child.wait()
        except KeyboardInterrupt:
            # Its traceback keeps the reader alive, and so would keep ffmpeg.
            self._end()
            super().close()
            raise
        stop()
        run.child.raise_if_failed()
        _warn_of(run.child.messages.take_error())
        raise StopIteration


def _warn_of(error: str | None) -> None:
    if error is not None:
        warnings.warn(f"ffmpeg met damage: {error}", DamageWarning, stacklevel=3)


def decode(
    source: StrPath,
    *,
    pixel_format: str | None = "rgb24",
    sample_format: str = "f32le",
    start: float | None = None,
    end: float | None = None,
    args: Arguments = (),
    input_args: Arguments = (),
    ffmpeg: StrPath = "ffmpeg",
    url: bool = False,
) -> Reader:
    """Starts ffmpeg on the file `source`, and returns a reader of its first video and its first sound, decoded.

    Every picture arrives, with the time that it has in the file. With `start` or `end`, in seconds of those times, only
    the pictures and samples from `start` and before `end` do. A `pixel_format` of `None` keeps the source's.

    `args` are further options for ffmpeg's output, such as `["-an"]` or `["-vf", "scale=640:-2"]`, and `input_args`
    for its input, such as `["-hwaccel", "auto"]`. `ffmpeg` is the program. With `url`, ffmpeg gets `source` as it is,
    so that it can name a protocol or a device.

    If ffmpeg fails, this call or the reading raises `FFmpegError`. Closing or dropping the reader ends ffmpeg.
    """
    _commands.check_range(start, end)
    decoding = Decoding(
        program=os.fsdecode(ffmpeg),
        name=_commands.file_name(source, is_url=url),
        is_regular_file=not url and os.path.isfile(source),
        pixel_format=pixel_format,
        sample_format=sample_format,
        end=None if end is None else float(end),
        args=_commands.words(args),
        input_args=_commands.words(input_args),
    )
    return _DecodingReader(decoding, float(start or 0))
