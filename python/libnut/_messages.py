"""What a running ffmpeg prints."""

import collections
import io
import re
import threading
from typing import NamedTuple

# How many of ffmpeg's first lines are kept, and how many of its last.
_LINES = 12
_LEVEL = re.compile(r"\[(panic|fatal|error|warning|info|verbose)\] ")
_PROGRESS = re.compile(r"([a-z0-9_]+)= *(\S*)")
_VIDEO = re.compile(r"  Stream #0:\d+\S*: Video: (\w+)(.*)")
_TOTAL = re.compile(r"  Output stream #(\d+):\d+ \((\w+)\): (\d+) (frames encoded|packets muxed)")
# What complains of the frames between the place where a seek lands and the first keyframe.
_DECODER = re.compile(r"\[(h264|hevc|mpeg[12]video|mpeg4|vc1|mp[23](float)?|e?ac3|aac|NULL)\]")
# FFmpeg says the first of any NUT file that has no index. It gets over the second only if the format stores no times.
_HARMLESS = re.compile("read_timestamp failed|Application provided invalid, non monotonically")
_ADDRESS = re.compile(r" @ (0x)?[0-9a-fA-F]+\]")
# ffmpeg describes its output before the first frame, so this many seconds pass only with another program in its place.
_DESCRIPTION_WAIT = 5.0


class OutputVideo(NamedTuple):
    """A stream of ffmpeg's output, as it describes it at the level `info`."""

    codec: str
    description: str


class Total(NamedTuple):
    """How many frames a stream of ffmpeg's output has got, as it tells at its end at the level `verbose`."""

    file: int
    kind: str
    frames: int
    is_encoded: bool


class Messages:
    """A thread reads them, since ffmpeg would stop at a full pipe."""

    def __init__(self, pipe: io.FileIO) -> None:
        self._first: list[str] = []
        self._last: collections.deque[str] = collections.deque(maxlen=_LINES)
        self._error: str | None = None
        self._error_outside_decoders: str | None = None
        self._videos: list[OutputVideo] = []
        self._is_about_output = self._has_ended = False
        self._news = threading.Condition()
        # The counts in the latest report of progress.
        self.progress: dict[str, int] = {}
        self.totals: list[Total] = []
        self.is_after_version_5 = False
        self._thread = threading.Thread(target=self._read, args=(pipe,), name="libnut-ffmpeg", daemon=True)
        self._thread.start()

    def _read(self, pipe: io.FileIO) -> None:
        with io.BufferedReader(pipe) as lines:
            is_new_line = True
            while chunk := lines.readline(4096):
                if is_new_line:
                    self._note(chunk.decode(errors="replace"))
                is_new_line = chunk.endswith(b"\n")
        with self._news:
            self._has_ended = True
            self._news.notify_all()

    def _note(self, line: str) -> None:
        level = found[1] if (found := _LEVEL.search(line)) else None
        line = _LEVEL.sub("", line, count=1)
        if level == "info":
            return self._note_description(line)
        if level == "verbose":
            return self._note_total(line)
        if level == "warning" or line.startswith("    Last message repeated"):
            return
        # The line may quote a file, whose control characters must not reach a terminal.
        line = _ADDRESS.sub("]", "".join(c if c.isprintable() else " " for c in line).rstrip())
        if progress := _PROGRESS.fullmatch(line):
            if progress[1] in ("frame", "drop_frames", "dup_frames", "out_time_us") and progress[2].isdecimal():
                self.progress[progress[1]] = int(progress[2])
        elif line:
            (self._first if len(self._first) < _LINES else self._last).append(line)
        if level and not _HARMLESS.search(line):
            self._error = self._error or line
            if not _DECODER.match(line):
                self._error_outside_decoders = self._error_outside_decoders or line

    def _note_description(self, line: str) -> None:
        if line.startswith(("Input #", "Output #")):
            self._is_about_output = line.startswith("Output #0")
        elif self._is_about_output and (video := _VIDEO.match(line)):
            with self._news:
                self._videos.append(OutputVideo(video[1], video[2]))
                self._news.notify_all()

    def _note_total(self, line: str) -> None:
        if total := _TOTAL.search(line):
            self.totals.append(Total(int(total[1]), total[2], int(total[3]), total[4] == "frames encoded"))
            self.is_after_version_5 = line.startswith("[out#")

    def output_videos(self, count: int = 0) -> list[OutputVideo]:
        """The video streams of the output, once at least `count` have been described."""
        with self._news:
            self._news.wait_for(lambda: self._has_ended or len(self._videos) >= count, _DESCRIPTION_WAIT)
            return self._videos.copy()

    def excuse_decoders(self) -> None:
        """Forgets the errors that decoders have met so far."""
        self._error = self._error_outside_decoders

    def take_error(self) -> str | None:
        """The first error since this was last called."""
        error, self._error, self._error_outside_decoders = self._error, None, None
        return error

    def wait(self) -> None:
        """Waits for the last line of an ffmpeg that has ended. A process that it has left behind may hold the pipe."""
        if self._thread is not threading.current_thread():
            self._thread.join(10)

    def __str__(self) -> str:
        return "\n".join([*self._first, *self._last.copy()])
