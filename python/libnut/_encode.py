"""Writing what ffmpeg encodes."""

import contextlib
import dataclasses
import errno
import math
import os
import threading
from collections.abc import Iterable, Mapping
from time import monotonic
from typing import Any

from . import _arguments, _native
from ._arguments import Arguments
from ._child import Child, find
from ._encode_command import Beginning, Encoding, is_on_tick
from ._errors import FFmpegError
from ._files import StrPath
from ._native import Frame
from ._pauses import Pauses
from ._streams import IGNORED_RATE, Audio, Stream, Video
from ._tags import Chapter, TagValue
from ._writer import PATIENCE, Ending, Writer, checked_streams

# ffmpeg is started without knowing how every stream begins once so many bytes are waiting for it.
_MOST_WAITING = 64 << 20
# In a hurry, ffmpeg is looked at once in so many seconds.
_STEP = 0.25
# In a hurry, a further input may go on for so many seconds after ffmpeg has last worked on the frames.
_OVERTIME = 2.0
# Sound that comes before it is known when the file begins is given so many seconds of silence, for ffmpeg to trim.
_LEAD = 15.0


def _is_closed_pipe(error: OSError) -> bool:
    return isinstance(error, ConnectionError) or (os.name == "nt" and error.errno == errno.EINVAL)


class _EncoderEnding(Ending):
    """It also starts ffmpeg, whose command depends on how the streams begin."""

    child: Child
    has_started = _is_pipe_closed = False
    frames_written = 0
    first_time = math.inf

    def __init__(self, muxer: _native.Muxer, destination: object, encoding: Encoding) -> None:
        self.encoding = encoding
        self.beginnings: dict[int, Beginning] = {}
        self._folder = None
        # Names in the arguments stay right if the working folder changes before the start.
        with contextlib.suppress(OSError):
            self._folder = os.getcwd()
        self._starting = threading.Lock()
        super().__init__(muxer, destination)

    def start(self) -> None:
        """Does nothing a second time."""
        with self._starting:
            if self.has_started:
                return
            self.child = Child(self.encoding.command(self.beginnings), takes_input=True, folder=self._folder)
            try:
                self.muxer.start(self.child.pipe)
            except BaseException:
                self.child.kill()
                raise
            self.has_started = True

    def is_satisfied(self, error: OSError) -> bool:
        """An ffmpeg that stops reading has failed, or has reached the end that it was given."""
        if _is_closed_pipe(error):
            self.child.raise_if_failed()
        return _is_closed_pipe(error)

    def _finish(self, is_hurried: bool) -> None:
        self.start()
        try:
            try:
                self._let_finish(is_hurried)
            except KeyboardInterrupt:
                # The first Ctrl-C only starts the hurry. The second gives up the frames that are waiting.
                if not is_hurried:
                    with contextlib.suppress(FFmpegError):
                        self._let_finish(is_hurried=True)
                        self._accept()
                raise
        finally:
            try:
                self._close_pipe()
                self.child.ask_to_finish()
                self.child.wait(PATIENCE)
            finally:
                self.child.kill()
        self._accept()
        self.warnings += self.encoding.flaws(self.beginnings, self.child.messages)
        if error := self.child.messages.take_error():
            self.warnings.append(f"ffmpeg finished the file, but met an error: {error}")

    def _accept(self) -> None:
        """Lets the file stand, unless ffmpeg has failed or has put nothing into it."""
        # FFmpeg 5.1 would let the first sound through, however late it is.
        if self.has_frames and self.encoding.ends_before(self.first_time):
            self.has_frames = False
            raise FFmpegError(f"the first frame is at {self.first_time:g} s, past the end, which gives an empty file")
        try:
            self.child.raise_if_failed()
        except FFmpegError as failure:
            if not self.has_frames:
                failure.args = (f"no frame was written, and {failure}",)
            elif "Automatic encoder selection failed" in str(failure):
                failure.args = (f"{failure}\nIf the format cannot hold a stream, leave it out with -an, -vn or -sn.",)
            raise
        if (totals := self.child.messages.totals) and not any(total.frames for total in totals):
            cause = "no frame lies in the range or passes the filters" if self.has_frames else "no frame was written"
            self.has_frames = False
            raise FFmpegError(f"{cause}, so ffmpeg made an empty file")
        self.is_finished = True

    def _let_finish(self, is_hurried: bool) -> None:
        while not self._is_pipe_closed:
            try:
                self.muxer.finish(_STEP if is_hurried else None)
            except TimeoutError:
                self._give_up_if_idle()
                continue
            except OSError as error:
                if not _is_closed_pipe(error):
                    raise
            self._close_pipe()
        last_work, pictures = monotonic(), 0
        while not self.child.wait(_STEP if is_hurried else None):
            progress = self.child.messages.progress
            # Pictures beyond the number that was written come from a further input.
            before, pictures = pictures, min(progress.get("frame", 0), self.frames_written)
            if not progress or pictures > before or self.child.has_unread_input():
                last_work = monotonic()
            elif self.encoding.may_be_endless and monotonic() - last_work > _OVERTIME:
                self.child.ask_to_finish()
            self._give_up_if_idle()

    def _give_up_if_idle(self) -> None:
        if self.child.idle_time() > PATIENCE:
            raise FFmpegError(f"ffmpeg did nothing for {PATIENCE:g} seconds, and was ended")

    def _close_pipe(self) -> None:
        self._is_pipe_closed = True
        self.muxer.close()
        self.child.end_pipe()


class _EncodingWriter(Writer):
    def __init__(self, ending: _EncoderEnding) -> None:
        encoding = ending.encoding
        self._encoder, self._waiting = ending, 0
        self._awaited = encoding.awaited()
        # The streams that are encoded at their frame rate, until a picture has missed it.
        self._by_rate: dict[int, Video] = {}
        self._pauses: dict[int, Pauses] = {}
        self._begun: set[int] = set()
        # The latest time from which silence was given to sound that came before the file's beginning was known.
        self._silence_from = 0.0
        if not self._awaited:
            ending.start()
        super().__init__(encoding.streams, ending)

    def _prepare(self, stream: int, parts: list[Any], time: float | None, pts: int | None, frame: Frame | None) -> None:
        if time is not None:
            time = float(time)
        elif pts is not None:
            time = float(pts * self.streams[stream].time_base)
        elif frame is not None:
            time = frame.time
        # The muxer refuses these.
        if self.closed or not 0 <= (time or 0) < 1e12:
            return
        size = sum(memoryview(part).nbytes for part in parts)
        if stream not in self._begun:
            self._begin(stream, time)
        self._encoder.frames_written += 1
        self._count(size)
        if time is not None and stream in self._by_rate:
            self._check_tick(stream, time)
        if stream in self._pauses:
            for at, silence in self._pauses[stream].before(time, size, frame and frame.duration):
                self._count(len(silence))
                self._muxer.write(stream, [silence], at, None, None)

    def _begin(self, number: int, time: float | None) -> None:
        """Takes note of the first frame of a stream."""
        stream, encoder, encoding = self.streams[number], self._encoder, self._encoder.encoding
        if not encoder.has_started:
            encoder.beginnings[number] = time
            if isinstance(stream, Video) and time is None and encoding.can_go_by_rate(stream):
                self._by_rate[number] = stream
            if self._awaited <= encoder.beginnings.keys():
                encoder.start()
        self._begun.add(number)
        start, time = encoding.start(encoder.beginnings), time or 0.0
        encoder.first_time = min(encoder.first_time, time)
        if encoding.counts_from_first_frame and time + 1e-6 < max(start, self._silence_from):
            encoder.warnings.append(
                f"stream {number} begins at {time:g} s, before what was written ahead of it, so frames are lost or "
                "out of step; write the earliest frame first, or give encode() a start"
            )
        if isinstance(stream, Audio):
            if encoding.counts_from_first_frame and not (encoder.has_started or encoding.has_times_for_sound):
                start = max(min(start, time - _LEAD), 0.0)
                self._silence_from = max(start, self._silence_from)
            self._pauses[number] = Pauses(number, stream, start, encoding, encoder.warnings)

    def _count(self, size: int) -> None:
        self._waiting += size
        if self._waiting > _MOST_WAITING and not self._encoder.has_started:
            self._encoder.start()

    def _check_tick(self, stream: int, time: float) -> None:
        if not is_on_tick(self._by_rate[stream], time):
            del self._by_rate[stream]
            self._encoder.warnings.append(
                f"stream {stream}: times such as {time:g} s were rounded to the frame rate, since the first picture "
                "had no time; write it with time=0 to keep all times"
            )


def _without_ignored_rate(stream: Stream) -> Stream:
    """ffmpeg would take the time base in its place. With no rate, the first pictures show one that it heeds."""
    if not (isinstance(stream, Video) and stream.pixel_format and (rate := stream.frame_rate)):
        return stream
    is_ignored = rate >= IGNORED_RATE and rate * stream.time_base != 1
    return dataclasses.replace(stream, frame_rate=None) if is_ignored else stream


def encode(
    destination: StrPath,
    streams: Iterable[Stream],
    *,
    args: Arguments = (),
    start: float | None = None,
    end: float | None = None,
    tags: Mapping[str, TagValue] | None = None,
    chapters: Iterable[Chapter] = (),
    ffmpeg: StrPath = "ffmpeg",
    url: bool = False,
) -> Writer:
    """Starts ffmpeg, and returns a writer whose frames it encodes to the file `destination`.

    Every picture is kept, with its time. A `Video` whose first picture is written without one is encoded at its
    `frame_rate`, as ffmpeg does by itself. A pause in sound becomes silence. With `start` or `end`, in seconds, only
    what lies from `start` and before `end` is kept, and the file's times count from `start`. Without a `start`, they
    count from the first frame if the file has a fixed frame rate or no times for its sound, or if `args` have `-ss`,
    `-t` or `-to`. A format that holds only pictures, or only sound, leaves out the other streams.

    `args` are options for ffmpeg's output, such as `["-c:v", "libx264", "-pix_fmt", "yuv420p"]`. `ffmpeg` is the
    program. With `url`, ffmpeg gets `destination` as it is, so that it can name a protocol or a device.

    If ffmpeg fails or makes an empty file, a later `write` or else `close` raises `FFmpegError`, and a file that was
    replaced comes back. Closing waits until ffmpeg has finished the file, after an exception or Ctrl-C too.
    """
    streams = [_without_ignored_rate(stream) for stream in checked_streams(streams)]
    name, args = _arguments.file_name(destination, is_url=url), _arguments.words(args)
    muxer = _native.Muxer(streams, tags or {}, list(chapters), realtime=True, learns_rates=True, version=3)
    encoding = Encoding(find(os.fsdecode(ffmpeg)), name, streams, start, end, args)
    ending = _EncoderEnding(muxer, None if url else destination, encoding)
    try:
        return _EncodingWriter(ending)
    except BaseException:
        if ending.has_started:
            ending.child.kill()
        ending.cancel()
        raise
