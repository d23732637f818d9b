"""A running ffmpeg: its pipe, its messages and its end."""

import collections
import contextlib
import io
import os
import re
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

from ._errors import FFmpegError, FFmpegNotFoundError

# How many of ffmpeg's first lines are kept, and how many of its last.
_LINES = 12
# The bytes that may be on their way between the two processes.
_BUFFER = 4 << 20
# By default glibc hands the memory of each picture back to the system, and ffmpeg then faults it in again.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(256 << 20)}
_LEVEL = re.compile(r"\[(?:error|fatal|panic)\] ")
_PROGRESS = re.compile(r"([a-z0-9_]+)= *(\S*)")
# What complains of the frames between the place where a seek lands and the first keyframe.
_DECODER = re.compile(r"\[(h264|hevc|mpeg[12]video|mpeg4|vc1|mp[23](float)?|e?ac3|aac|NULL)\]")
# FFmpeg says this of any NUT file that has no index.
_HARMLESS = "read_timestamp failed"
_ADDRESS = re.compile(r" @ (0x)?[0-9a-fA-F]+\]")

# Ctrl-C at a terminal must reach only Python, which then lets ffmpeg finish the frames that it was given.
if sys.platform == "win32":
    _OWN_GROUP: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _OWN_GROUP: dict[str, Any] = {"start_new_session": True}


def spawn(command: Sequence[str], **streams: Any) -> subprocess.Popen[bytes]:
    """Starts `command`, with its messages going to a pipe."""
    environment = _KEEP_MEMORY | os.environ | {"AV_LOG_FORCE_NOCOLOR": "1"}
    try:
        return subprocess.Popen(command, bufsize=0, stderr=subprocess.PIPE, env=environment, **streams, **_OWN_GROUP)
    except FileNotFoundError:
        raise FFmpegNotFoundError(
            f"{command[0]!r} was not found. Install FFmpeg with `apt install ffmpeg`, `brew install ffmpeg` or "
            "`winget install ffmpeg`, or from https://ffmpeg.org/download.html, or give its path as ffmpeg=."
        ) from None


class Messages:
    """What ffmpeg prints. A thread reads it, since ffmpeg would stop at a full pipe."""

    def __init__(self, pipe: io.FileIO) -> None:
        self._first: list[str] = []
        self._last: collections.deque[str] = collections.deque(maxlen=_LINES)
        self._error: str | None = None
        self._error_outside_decoders: str | None = None
        self.dropped_pictures = 0
        self._thread = threading.Thread(target=self._read, args=(pipe,), name="libnut-ffmpeg", daemon=True)
        self._thread.start()

    def _read(self, pipe: io.FileIO) -> None:
        with io.BufferedReader(pipe) as lines:
            while chunk := lines.readline(4096):
                # The line may quote a file, whose control characters must not reach a terminal.
                line = "".join(c if c.isprintable() else " " for c in chunk.decode(errors="replace")).rstrip()
                line, is_error = _LEVEL.subn("", _ADDRESS.sub("]", line), count=1)
                if progress := _PROGRESS.fullmatch(line):
                    if progress[1] == "drop_frames" and progress[2].isdecimal():
                        self.dropped_pictures = int(progress[2])
                elif line:
                    (self._first if len(self._first) < _LINES else self._last).append(line)
                if is_error and _HARMLESS not in line:
                    self._error = self._error or line
                    if not _DECODER.match(line):
                        self._error_outside_decoders = self._error_outside_decoders or line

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


class Child:
    """An ffmpeg with a pipe to its standard input, or else from its standard output.

    On Unix the pipe is a pair of sockets. Its two ends can copy at the same time, which those of a Linux pipe cannot,
    and it can be ended even while a forked process has a copy of it.
    """

    def __init__(self, command: Sequence[str], *, takes_input: bool) -> None:
        self._command = tuple(command)
        self._parent = os.getpid()
        self._idle_since = 0.0
        self._ticks: int | None = None
        self._socket: socket.socket | None = None
        stream = "stdin" if takes_input else "stdout"
        if os.name == "posix":
            ours, theirs = socket.socketpair()
            with theirs, contextlib.ExitStack() as on_failure:
                on_failure.enter_context(ours)
                with contextlib.suppress(OSError):
                    (ours if takes_input else theirs).setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER)
                # A default timeout for sockets would make ffmpeg's end one that does not block.
                theirs.setblocking(True)
                ours.setblocking(False)
                self._process = spawn(command, **{stream: theirs})
                on_failure.pop_all()
            self._socket = ours
            self.pipe = io.FileIO(ours.fileno(), "w" if takes_input else "r", closefd=False)
        else:
            self._process = spawn(command, **{stream: subprocess.PIPE})
            self.pipe = getattr(self._process, stream)
        self.messages = Messages(cast(io.FileIO, self._process.stderr))

    def close_pipe(self) -> None:
        """Shows ffmpeg the end of its input, or that its output is not wanted."""
        with contextlib.suppress(OSError):
            self.pipe.close()
        if self._socket is not None:
            with contextlib.suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)
            self._socket.close()

    def wait(self, timeout: float | None = None) -> bool:
        """Whether it has ended within `timeout`."""
        try:
            self._process.wait(timeout)
        except subprocess.TimeoutExpired:
            return False
        self.messages.wait()
        return True

    def raise_if_failed(self) -> None:
        """Waits for its end, and raises its failure."""
        self.wait()
        status, printed = self._process.returncode, str(self.messages)
        # FFmpeg 5.1 ends with status 0 when it could not write the end of its file.
        if status != 0 or re.search("^Error (writing trailer|closing file)", printed, re.MULTILINE):
            how = f"was ended by signal {-status}" if status < 0 else "failed"
            advice = "\nlibnut needs FFmpeg 5.1 or later." if "option 'fps_mode" in printed else ""
            error = FFmpegError(f"ffmpeg {how}: {printed or f'it printed nothing (status {status})'}{advice}")
            error.returncode, error.stderr, error.command = status, printed, self._command
            raise error from None

    def idle_time(self) -> float:
        """For how many seconds the calls of this have seen it use no processor time. Only Linux tells."""
        ticks = _processor_ticks(self._process.pid)
        if ticks is None or ticks != self._ticks:
            self._idle_since, self._ticks = time.monotonic(), ticks
        return time.monotonic() - self._idle_since

    def kill(self) -> None:
        """Ends it, with whatever it has started, and waits for that."""
        if os.getpid() != self._parent:
            return
        if sys.platform == "win32":
            self._process.kill()
        elif self._process.poll() is None:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self.close_pipe()
        self.wait()


def _processor_ticks(session: int) -> int | None:
    """The processor time of a whole session, since the program may be a script that runs ffmpeg."""
    times = []
    for path in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError, IndexError):
            # The fields of proc(5) from the third on.
            fields = (path / "stat").read_bytes().rpartition(b")")[2].split()
            if int(fields[3]) == session:
                times.append(int(fields[11]) + int(fields[12]))
    return sum(times) if times else None
