"""Writing what ffmpeg encodes."""

import contextlib
import errno
import math
import operator
import os
import threading
from collections.abc import Iterable, Mapping
from fractions import Fraction
from time import monotonic
from typing import Any

from . import _arguments, _native
from ._arguments import Arguments
from ._child import Child, find
from ._encode_command import Beginning, Encoding, is_on_tick
from ._errors import FFmpegError
from ._files import StrPath
from ._held import HeldSound
from ._native import Frame
from ._pace import Pace
from ._pauses import Pauses
from ._streams import Audio, Stream, Video
from ._tags import Chapter, TagValue
from ._writer import PATIENCE, Ending, Writer, checked_streams

# ffmpeg is started without knowing how every stream begins once so many bytes are waiting for it.
_MOST_WAITING = 64 << 20
# In a hurry, ffmpeg is looked at once in so many seconds.
_STEP = 0.25
# In a hurry, a further input may go on for so many seconds after ffmpeg has last worked on the frames.
_OVERTIME = 2.0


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
        self.held: dict[int, HeldSound] = {}
        self.paces = {
            number: Pace()
            for number, stream in enumerate(encoding.streams)
            if isinstance(stream, Video) and stream.pixel_format and not stream.frame_rate and number in encoding.kept
        }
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
            self._release_sound()
            self.child = Child(self.encoding.command(self.beginnings), takes_input=True, folder=self._folder)
            try:
                self.muxer.start(self.child.pipe)
            except BaseException:
                self.child.kill()
                raise
            self.has_started = True

    def run(self, *, is_hurried: bool) -> None:
        try:
            self._release_sound()
        finally:
            super().run(is_hurried=is_hurried)

    def _release_sound(self) -> None:
        """The muxer has no pipe yet, so this never waits."""
        for number, sound in list(self.held.items()):
            if sound.first_time is not None:
                pauses = Pauses(number, sound.audio, self.file_start, self.encoding, self.warnings)
                sound.lead_with(list(pauses.before(sound.first_time, 0, None)))
            while sound.frames:
                data, time, pts, key = sound.frames.popleft()
                self.muxer.write(number, [data], time, pts, key)
            del self.held[number]

    @property
    def file_start(self) -> float:
        """The time of the frames that is 0 in the file, as far as it is known."""
        return float(self.encoding.start(self.beginnings))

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
        self.warnings += (
            f"stream {number}: the last picture may stay as long as the slow ones at the beginning; give the Video "
            "the frame_rate of its fast part"
            for number, pace in self.paces.items()
            if pace.ends_much_faster()
        )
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
        self._piped = [encoding.piped(stream) for stream in encoding.streams]
        # The time of the next picture, for the streams whose frame rate or time base the muxer was not told.
        self._next_times = {n: Fraction(0) for n, stream in enumerate(self._piped) if stream is not encoding.streams[n]}
        if not self._awaited:
            ending.start()
        super().__init__(encoding.streams, ending)

    def _put(
        self, stream: int, parts: list[Any], time: float | None, pts: int | None, key: bool | None, frame: Frame | None
    ) -> None:
        described = self.streams[stream]
        at: float | Fraction | None = frame.time if frame is not None else self._next_times.get(stream)
        if time is not None:
            at = float(time)
        elif pts is not None:
            at = operator.index(pts) * described.time_base
        if at is not None and stream in self._next_times and (frame is None or pts is not None):
            time, pts = float(at), None
        # The muxer refuses any other frame.
        if not self.closed and 0 <= (at or 0) < 1e12:
            size = sum(memoryview(part).nbytes for part in parts)
            self._prepare(stream, size, None if at is None else float(at), frame)
        self._hand_on(stream, parts, time, pts, key, frame)
        if at is not None and stream in self._next_times and isinstance(described, Video) and described.frame_rate:
            self._next_times[stream] = Fraction(at) + 1 / Fraction(described.frame_rate)

    def _hand_on(
        self, stream: int, parts: list[Any], time: float | None, pts: int | None, key: bool | None, frame: Frame | None
    ) -> None:
        if held := self._encoder.held.get(stream):
            held.add(parts, time, pts, key, frame)
        else:
            super()._put(stream, parts, time, pts, key, frame)

    def _prepare(self, stream: int, size: int, time: float | None, frame: Frame | None) -> None:
        """What must be done before a frame of `size` bytes is written."""
        if stream not in self._begun:
            self._begin(stream, time)
        self._encoder.frames_written += 1
        self._count(size)
        if time is not None and stream in self._by_rate:
            self._check_tick(stream, time)
        if time is not None and stream in self._encoder.paces:
            self._encoder.paces[stream].add(time)
        if time is not None and stream in self._encoder.encoding.kept:
            self._encoder.encoding.note_picture(stream, time)
        if time and time == self._encoder.encoding.asked_start and stream in self._encoder.encoding.kept:
            self._check_start(stream, time)
        if stream in self._pauses:
            for at, silence in self._pauses[stream].before(time, size, frame and frame.duration):
                self._count(len(silence))
                self._hand_on(stream, [silence], at, None, None, None)

    def _begin(self, number: int, time: float | None) -> None:
        """Takes note of the first frame of a stream."""
        stream, encoder, encoding = self.streams[number], self._encoder, self._encoder.encoding
        if number in encoding.kept and not encoder.has_started:
            encoder.beginnings[number] = time
            if isinstance(stream, Video) and time is None and encoding.can_go_by_rate(stream):
                self._by_rate[number] = stream
            if self._awaited <= encoder.beginnings.keys():
                encoder.start()
        self._begun.add(number)
        start, time = encoder.file_start, time or 0.0
        encoder.first_time = min(encoder.first_time, time)
        if number not in encoding.kept:
            return
        if encoding.counts_from_first_frame and time + 1e-6 < start:
            encoder.warnings.append(
                f"stream {number} begins at {time:g} s, before what was written ahead of it, so frames are lost or "
                "out of step; write the earliest frame first, or give encode() a start"
            )
        if isinstance(stream, Audio):
            if encoding.counts_from_first_frame and not (encoder.has_started or encoding.has_times_for_sound):
                encoder.held[number], start = HeldSound(stream, time), time
            self._pauses[number] = Pauses(number, stream, start, encoding, encoder.warnings)

    def _check_start(self, stream: int, time: float) -> None:
        base = self._piped[stream].time_base
        if round(Fraction(time) / base) * base < self._encoder.encoding.start(self._encoder.beginnings):
            self._encoder.warnings.append(
                f"stream {stream}: its time base of {base} puts the frame at {time:g} s before the start, so that "
                "frame may be left out; give the stream a finer time_base"
            )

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
    streams = checked_streams(streams)
    name, args = _arguments.file_name(destination, is_url=url), _arguments.words(args)
    encoding = Encoding(find(os.fsdecode(ffmpeg)), name, streams, start, end, args)
    piped = [encoding.piped(stream) for stream in streams]
    muxer = _native.Muxer(piped, tags or {}, list(chapters), realtime=True, learns_rates=True, version=3)
    ending = _EncoderEnding(muxer, None if url else destination, encoding)
    try:
        return _EncodingWriter(ending)
    except BaseException:
        if ending.has_started:
            ending.child.kill()
        ending.cancel()
        raise
