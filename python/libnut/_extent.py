"""When a file that ffmpeg reads starts, and how long it lasts."""

import contextlib
import io
import re
import subprocess
from collections.abc import Iterable, Iterator, Sequence

from ._arguments import seconds
from ._child import spawn

_STATED = re.compile(rb"  Duration: (\d+):(\d+):([\d.]+)(?:, start: ([-\d.]+))?")
_TIME_BASE = re.compile(rb"#tb (\d+): (\d+)/(\d+)")
# A line of the format `framecrc`: the stream, the dts, the pts, the duration, the size, a checksum and any flags.
_PACKET = re.compile(rb"(\d+), *(-?\d+), *(-?\d+), *(\d+), *\d+, 0x\w+(?:, F=0x(\w+))?")
# The flag of a packet that lies outside an edit list.
_DISCARDED = 4
# The search for the last packet begins this many seconds before the stated duration.
_TAIL = 1.0
# ffmpeg prints a duration in hundredths of a second.
_ROUNDING = 0.006
# A packet that is this many seconds past the stated end has a wrong time.
_ASTRAY = 3600.0


@contextlib.contextmanager
def _lines(program: str, options: Sequence[str], pipe: str) -> Iterator[Iterable[bytes]]:
    """What ffmpeg writes to `pipe`, which is `stdout` or `stderr`."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL) | {pipe: subprocess.PIPE}
    with spawn([program, "-nostdin", "-hide_banner", *options], **pipes) as process:
        try:
            with io.BufferedReader(getattr(process, pipe)) as lines:
                yield lines
        finally:
            process.kill()
            process.wait()


def _stated(program: str, source: Sequence[str]) -> tuple[float, float] | None:
    """The start and the duration that ffmpeg prints when it has no output."""
    with _lines(program, source, "stderr") as lines:
        match = next(filter(None, map(_STATED.match, lines)), None)
    if match is None:
        return None
    hours, minutes, rest, start = map(float, match.groups(b"0"))
    return start, hours * 3600 + minutes * 60 + rest


def _last_frame(program: str, source: Sequence[str], near: float | None, limit: float) -> tuple[float, float] | None:
    """The greatest time of sound or pictures before `limit`, and when they end. The search begins at `near`."""
    seek = ["-seek_timestamp", "1", "-ss", seconds(near)] if near else []
    listing = ["-map", "0:V?", "-map", "0:a?", "-c", "copy", "-copyinkf", "-f", "framecrc", "pipe:1"]
    bases: dict[bytes, float] = {}
    times: dict[bytes, float] = {}
    ends: dict[bytes, float] = {}
    with _lines(program, ["-copyts", *seek, *source, *listing], "stdout") as lines:
        for line in lines:
            if base := _TIME_BASE.match(line):
                bases[base[1]] = int(base[2]) / int(base[3])
            elif (packet := _PACKET.match(line)) and not int(packet[5] or b"0", 16) & _DISCARDED:
                stream = packet[1]
                dts, pts, duration = (int(ticks) * bases[stream] for ticks in packet.group(2, 3, 4))
                # A pts that is unknown is the least of numbers.
                if (time := max(dts, pts)) + duration < limit:
                    times[stream] = max(time, times.get(stream, time))
                    # With B-frames a packet lasts until the next is decoded, so only the last duration is of use.
                    ends[stream] = times[stream] + duration
    return (max(times.values()), max(ends.values())) if times else None


def extent_of(program: str, source: Sequence[str]) -> tuple[float, float] | None:
    """The time of the first frame, and the seconds from there to the end of the last.

    What a file states as its duration counts from 0 in some formats, and leaves out the last frames in others. The last
    packets tell which. They cannot stand alone, since some have no times or a guessed duration.
    """
    if (stated := _stated(program, source)) is None:
        return None
    start, duration = stated
    end = start + duration
    # A duration that is less than the start cannot count from 0.
    near = (duration if duration > start else end) - _TAIL
    if last := _last_frame(program, source, near if near > max(start, 0) else None, end + _ASTRAY):
        last_time, last_end = last
        differences = end - last_end, duration - last_end, duration - last_time
        if last_time > end or min(map(abs, differences)) < _ROUNDING:
            end = last_end
        elif duration > start and abs(duration - last_end) < abs(end - last_end):
            end = duration
    return max(start, 0.0), round(end - start, 6)
