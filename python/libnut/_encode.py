"""Writing what ffmpeg encodes."""

import contextlib
import errno
import os
from collections.abc import Iterable, Mapping

from . import _commands, _native
from ._child import Child
from ._commands import Arguments
from ._errors import FFmpegError, NutWarning
from ._files import StrPath
from ._streams import Stream
from ._tags import Chapter, TagValue
from ._writer import PATIENCE, Ending, Writer, checked_streams

# In a hurry, ffmpeg is looked at once in so many seconds.
_STEP = 0.25


def _is_closed_pipe(error: OSError) -> bool:
    return isinstance(error, ConnectionError) or (os.name == "nt" and error.errno == errno.EINVAL)


class _EncoderEnding(Ending):
    child: Child
    _is_pipe_closed = False

    def is_satisfied(self, error: OSError) -> bool:
        """An ffmpeg that stops reading has failed, or has reached the end that it was given."""
        if _is_closed_pipe(error):
            self.child.raise_if_failed()
        return _is_closed_pipe(error)

    def _finish(self, is_hurried: bool) -> None:
        try:
            try:
                self._let_finish(is_hurried)
            except KeyboardInterrupt:
                # The first Ctrl-C only starts the hurry. The second ends ffmpeg.
                if not is_hurried:
                    with contextlib.suppress(FFmpegError):
                        self._let_finish(is_hurried=True)
                        self.child.raise_if_failed()
                        self.is_finished = True
                raise
        finally:
            self._close_pipe()
            self.child.kill()
        try:
            self.child.raise_if_failed()
        except FFmpegError as failure:
            if not self.has_frames:
                failure.args = (f"no frame was written, and {failure}",)
            raise
        self.is_finished = True
        if dropped := self.child.messages.dropped_pictures:
            self.warning = NutWarning(
                f"ffmpeg dropped {dropped} pictures that do not fit the fixed rate of this format; "
                "give the Video a higher frame_rate, or use a format such as MP4 or Matroska"
            )
        elif error := self.child.messages.take_error():
            self.warning = NutWarning(f"ffmpeg finished the file, but met an error: {error}")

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
        while not self.child.wait(_STEP if is_hurried else None):
            self._give_up_if_idle()

    def _give_up_if_idle(self) -> None:
        if self.child.idle_time() > PATIENCE:
            raise FFmpegError(f"ffmpeg did nothing for {PATIENCE:g} seconds, and was ended")

    def _close_pipe(self) -> None:
        self._is_pipe_closed = True
        self.muxer.close()
        self.child.close_pipe()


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

    Every picture is kept, with its time. With `start` or `end`, in seconds, only what lies from `start` and before
    `end` is, and the file's times count from `start`.

    `args` are options for ffmpeg's output, such as `["-c:v", "libx264", "-pix_fmt", "yuv420p"]`. `ffmpeg` is the
    program. With `url`, ffmpeg gets `destination` as it is, so that it can name a protocol or a device.

    If ffmpeg fails, a later `write` or else `close` raises `FFmpegError`, and a file that was replaced comes back.
    Closing waits until ffmpeg has finished the file, after an exception or Ctrl-C too.
    """
    _commands.check_range(start, end)
    streams, name = checked_streams(streams), _commands.file_name(destination, is_url=url)
    command = [os.fsdecode(ffmpeg), *_commands.encoding(name, streams, start, end, _commands.words(args))]
    muxer = _native.Muxer(streams, tags or {}, list(chapters), realtime=True, learns_rates=True, version=3)
    ending = _EncoderEnding(muxer, None if url else destination)
    child = None
    try:
        child = ending.child = Child(command, takes_input=True)
        muxer.start(child.pipe)
        return Writer(streams, ending)
    except BaseException:
        if child is not None:
            child.kill()
        ending.cancel()
        raise
