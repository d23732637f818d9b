"""A running ffmpeg: its pipe and its end."""

import contextlib
import io
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

from ._errors import FFmpegError, FFmpegNotFoundError
from ._messages import Messages

if sys.platform == "linux":
    import fcntl
    import termios

# The bytes that may be on their way between the two processes.
_BUFFER = 4 << 20
# By default glibc hands the memory of each picture back to the system, and ffmpeg then faults it in again.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(256 << 20)}
_UNFINISHED = re.compile(r"^(\[.*\] )?Error (writing trailer|closing file)", re.MULTILINE)

# Ctrl-C at a terminal must reach only Python, which then lets ffmpeg finish the frames that it was given.
if sys.platform == "win32":
    _OWN_GROUP: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _OWN_GROUP: dict[str, Any] = {"start_new_session": True}


def _not_found(program: str) -> FFmpegNotFoundError:
    return FFmpegNotFoundError(
        f"{program!r} was not found. Install FFmpeg with `apt install ffmpeg`, `brew install ffmpeg` or "
        "`winget install ffmpeg`, or from https://ffmpeg.org/download.html, or give its path as ffmpeg=."
    )


def find(program: str) -> str:
    """The path of a program that is to be started later."""
    if (path := shutil.which(program)) is None:
        raise _not_found(program)
    return os.path.abspath(path)


def spawn(command: Sequence[str], **options: Any) -> subprocess.Popen[bytes]:
    """Starts `command`, with its messages going to a pipe unless `options` say otherwise."""
    environment = _KEEP_MEMORY | os.environ | {"AV_LOG_FORCE_NOCOLOR": "1"}
    options = {"stderr": subprocess.PIPE, **options, **_OWN_GROUP}
    try:
        return subprocess.Popen(command, bufsize=0, env=environment, **options)
    except FileNotFoundError as error:
        raise (_not_found(command[0]) if error.filename in (None, command[0]) else error) from None


class Child:
    """An ffmpeg with a pipe to its standard input, or else from its standard output.

    On Unix the pipe is a pair of sockets. Its two ends can copy at the same time, which those of a Linux pipe cannot,
    and it can be ended even while a forked process has a copy of it.
    """

    def __init__(self, command: Sequence[str], *, takes_input: bool, folder: str | None = None) -> None:
        self._command = tuple(command)
        self._parent = os.getpid()
        self._idle_since = 0.0
        self._is_asked_to_finish = False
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
                self._process = spawn(command, cwd=folder, **{stream: theirs})
                on_failure.pop_all()
            self._socket = ours
            self.pipe = io.FileIO(ours.fileno(), "w" if takes_input else "r", closefd=False)
        else:
            self._process = spawn(command, cwd=folder, **{stream: subprocess.PIPE})
            self.pipe = getattr(self._process, stream)
        self.messages = Messages(cast(io.FileIO, self._process.stderr))

    def end_pipe(self) -> None:
        """Shows ffmpeg the end of its input, or that its output is not wanted."""
        with contextlib.suppress(OSError):
            self.pipe.close()
        if self._socket is not None:
            with contextlib.suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)

    def has_unread_input(self) -> bool:
        """Whether bytes are still on their way to it. Only Linux tells."""
        if sys.platform == "linux" and self._socket is not None:
            with contextlib.suppress(OSError):
                return any(fcntl.ioctl(self._socket, termios.TIOCOUTQ, bytes(4)))
        return False

    def ask_to_finish(self) -> None:
        """Lets it read no more and finish its file, as Ctrl-C does. Does nothing a second time."""
        if not self._is_asked_to_finish and self._process.poll() is None:
            self._is_asked_to_finish = True
            with contextlib.suppress(OSError):
                if sys.platform == "win32":
                    self._process.send_signal(signal.CTRL_BREAK_EVENT)
                else:
                    os.killpg(self._process.pid, signal.SIGINT)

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
        # After a signal the status is the same whether or not it has finished, so its messages must tell.
        has_obeyed = self._is_asked_to_finish and status == 255 and self.messages.totals
        # FFmpeg 5.1 ends with status 0 when it could not write the end of its file.
        if (status != 0 and not has_obeyed) or _UNFINISHED.search(printed):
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
        self.end_pipe()
        if self._socket is not None:
            self._socket.close()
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
