"""Reading what ffmpeg decodes."""

import collections
import dataclasses
import functools
import io
import itertools
import math
import os
import threading
import warnings
import weakref
from collections.abc import Iterable, Iterator

from . import _arguments, _colours, _native
from ._arguments import Arguments
from ._child import Child
from ._decode_command import LONG_LEAD, Decoding, conversions, is_yuv
from ._errors import DamageWarning, Error
from ._extent import extent_of
from ._files import StrPath
from ._native import Frame
from ._range import FramesInRange
from ._reader import Reader
from ._streams import IGNORED_RATE, Video

# The search for the first picture after a seek passes at most so many seconds of sound.
_SOUND_AHEAD = 2.0


class _Run:
    """One ffmpeg, and the frames that it gives."""

    def __init__(self, decoding: Decoding, start: float, lead: float) -> None:
        self.ahead: collections.deque[Frame] = collections.deque()
        self.child = Child(decoding.command(start, lead), takes_input=False)
        try:
            self.demuxer = self._open(decoding)
            self._frames: Iterator[Frame] = self.demuxer
            if not decoding.keeps_range:
                self._frames = FramesInRange(self.demuxer, start, decoding.end)
            if decoding.describes_output:
                self._note_colours()
            self._forget_false_rates()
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
        return next(self._frames, None)

    @property
    def is_cut_short(self) -> bool:
        """Whether the range has ended, though ffmpeg would go on."""
        return isinstance(self._frames, FramesInRange) and self._frames.has_passed_end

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

    def _note_colours(self) -> None:
        videos = [stream for stream in self.demuxer.streams if isinstance(stream, Video)]
        for video, printed in zip(videos, self.child.messages.output_videos(len(videos)), strict=False):
            if video.pixel_format and is_yuv(video.pixel_format):
                video._settle(**_colours.described(printed.description))

    def _first_times(self, video: Video, count: int) -> list[float]:
        """The times of the first pictures, as far as they come soon. The frames stay to be read."""
        times = [frame.time for frame in self.ahead if frame.description is video]
        while len(times) < count and (frame := next(self._frames, None)) is not None:
            self.ahead.append(frame)
            if frame.description is video:
                times.append(frame.time)
            elif frame.time > self.ahead[0].time + _SOUND_AHEAD:
                break
        return times

    def _forget_false_rates(self) -> None:
        """For uneven times ffmpeg states the source's time base as their rate. The pictures tell it from a true one."""
        for video in self.demuxer.streams:
            if isinstance(video, Video) and (rate := video.frame_rate or 0) >= IGNORED_RATE:
                gaps = itertools.pairwise(self._first_times(video, 3))
                if {round((later - earlier) * rate) for earlier, later in gaps} != {1}:
                    video._forget_rate()

    def _starts_late(self, start: float, end: float | None) -> bool:
        """Whether there is room for another picture between `start` and the first one."""
        video = next((stream for stream in self.demuxer.streams if isinstance(stream, Video)), None)
        if video is None:
            return False
        first = min(self._first_times(video, 1), default=end or math.inf)
        return first - start > (1 / video.frame_rate - 1e-6 if video.frame_rate else 1e-5)


class _DecodingReader(Reader):
    def __init__(self, decoding: Decoding, start: float) -> None:
        self._decoding = decoding
        self._probe = functools.cache(lambda: extent_of(decoding.program, decoding.source()))
        self._restarting = threading.Lock()
        self._begin(decoding, start)
        super().__init__(self._demuxer)
        # ffmpeg counts chapters from the start.
        self.chapters = [dataclasses.replace(c, start=c.start + start, end=c.end + start) for c in self.chapters]

    def _begin(self, decoding: Decoding, start: float) -> None:
        run = _Run(decoding, start, decoding.lead)
        if run.may_lack_pictures and decoding.is_regular_file:
            # A seek can land on a keyframe whose B-frames come before it, and need the keyframe before that.
            run.child.kill()
            run = _Run(decoding, start, LONG_LEAD)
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
        self._decoding.check_start(start)
        if not self._restarting.acquire(blocking=False):
            raise RuntimeError("the reader is in use by another thread")
        try:
            self._end()
            self._begin(self._decoding, start)
            # If the file's format changes midway, ffmpeg converts it to the one that it met first.
            if options := conversions(self._demuxer.streams, self.streams):
                self._end()
                self._begin(dataclasses.replace(self._decoding, args=[*self._decoding.args, *options]), start)
            self.streams = self._demuxer.streams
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
            if not run.is_cut_short:
                run.child.wait()
        except KeyboardInterrupt:
            # Its traceback keeps the reader alive, and so would keep ffmpeg.
            self._end()
            super().close()
            raise
        stop()
        if not run.is_cut_short:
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
    so that it can name a protocol or a device. With `-ss`, `-t` or `-to` in `args`, times count from 0 as in plain
    ffmpeg. Those and `-r` do not go with `start` or a seek.

    If ffmpeg fails, this call or the reading raises `FFmpegError`. Closing or dropping the reader ends ffmpeg.
    """
    input_words = _arguments.words(input_args)
    decoding = Decoding(
        program=os.fsdecode(ffmpeg),
        name=_arguments.file_name(
            source, is_url=url, is_glob="glob" in _arguments.values(input_words, "-pattern_type")
        ),
        is_regular_file=not url and os.path.isfile(source),
        pixel_format=pixel_format,
        sample_format=sample_format,
        end=None if end is None else float(end),
        args=_arguments.words(args),
        input_args=input_words,
    )
    decoding.check_start(start)
    return _DecodingReader(decoding, float(start or 0))
