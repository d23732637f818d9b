"""Reading what ffmpeg decodes."""

import dataclasses
import functools
import io
import os
import re
import subprocess
import threading
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator

from . import _commands, _native
from ._child import Child, spawn
from ._commands import Arguments
from ._errors import DamageWarning, Error
from ._files import StrPath
from ._native import Frame
from ._reader import Reader


def _start(command: list[str]) -> tuple[Child, _native.Demuxer]:
    child = Child(command, takes_input=False)
    try:
        try:
            demuxer = _native.Demuxer(child.pipe)
        except Error as error:
            child.raise_if_failed()
            raise Error(f"ffmpeg gave nothing that can be read: {str(child.messages) or error}") from None
    except BaseException:
        child.kill()
        raise
    return child, demuxer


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
    def __init__(
        self,
        command_from: Callable[[float | None], list[str]],
        start: float | None,
        probe: Callable[[], tuple[float, float] | None] | None,
    ) -> None:
        self._command_from, self._probe = command_from, probe
        self._restarting = threading.Lock()
        self._begin(start)
        super().__init__(self._demuxer)
        if start:
            # ffmpeg counts chapters from the start.
            self.chapters = [dataclasses.replace(c, start=c.start + start, end=c.end + start) for c in self.chapters]

    def _begin(self, start: float | None) -> None:
        self._child, self._demuxer = _start(self._command_from(start))
        self._stop = weakref.finalize(self, self._child.kill)
        if start:
            # Decoders complain of the frames before their first keyframe, which lie before the start.
            self._child.messages.first_error = None

    def _extent(self) -> tuple[float, float] | None:
        return self._probe() if self._probe else None

    def seek(self, time: float, *, forward: bool = False, streams: Iterable[int] | None = None) -> None:
        if self._probe is None:
            raise io.UnsupportedOperation("only a regular file can be decoded again from another time")
        if self.closed:
            raise ValueError("the reader is closed")
        start = max(float(time), 0.0)
        _commands.check_range(start, None)
        if not self._restarting.acquire(blocking=False):
            raise RuntimeError("the reader is in use by another thread")
        try:
            self._demuxer.close()
            self._stop()
            self._begin(start)
        finally:
            self._restarting.release()

    def _warn_of(self, error: str | None) -> None:
        self._child.messages.first_error = None
        if error is not None:
            warnings.warn(f"ffmpeg met damage: {error}", DamageWarning, stacklevel=3)

    def close(self) -> None:
        if self._restarting.locked():
            raise RuntimeError("the reader is in use by another thread")
        # What ffmpeg says of its pipe being closed is no damage.
        error = self._child.messages.first_error if self._stop.alive else None
        super().close()
        self._stop()
        self._warn_of(error)

    def __iter__(self) -> Iterator[Frame]:
        return self

    def __next__(self) -> Frame:
        try:
            frame = next(self._demuxer, None)
            if frame is not None:
                return frame
            self._child.wait()
        except KeyboardInterrupt:
            # Its traceback keeps the reader alive, and so would keep ffmpeg.
            super().close()
            self._stop()
            raise
        self._stop()
        self._child.raise_if_failed()
        self._warn_of(self._child.messages.first_error)
        raise StopIteration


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
    program, name = os.fsdecode(ffmpeg), _commands.file_name(source, is_url=url)
    output_words, input_words = _commands.words(args), _commands.words(input_args)

    def command_from(time: float | None) -> list[str]:
        # A seek past the end leaves nothing, but ffmpeg refuses a range that is empty.
        time = time if time is None or end is None else min(time, end - 2e-6)
        return [program, *_commands.decoding(name, pixel_format, sample_format, time, end, output_words, input_words)]

    probe = functools.cache(lambda: _probe(program, _commands.source_options(name, input_words)))
    return _DecodingReader(command_from, start, probe if not url and os.path.isfile(source) else None)
