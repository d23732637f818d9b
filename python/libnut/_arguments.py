"""What the command lines of `decode` and `encode` share. Each of their options means the same to FFmpeg 5.1 and 9."""

import itertools
import math
import os
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TypeAlias

from ._files import StrPath, path_of
from ._streams import FINE_TICKS

Arguments: TypeAlias = Iterable[str | float | StrPath]

VIDEO_CODEC = ("-vcodec", "-c:v", "-c:v:0", "-codec:v", "-c", "-codec")
# The options whose value is a graph of filters, and those whose value names a file that holds one.
GRAPH = re.compile(r"-(vf|af|filter|filter_complex|lavfi)(:.*)?")
GRAPH_FILE = re.compile(r"-(/(vf|af|filter|filter_complex|lavfi)|filter_script|filter_complex_script)(:.*)?")
_VIDEO_GRAPH = re.compile(r"-vf|-filter:v(:\d+)?")
# The usual options that take no value.
_FLAGS = ("-an", "-vn", "-sn", "-dn", "-y", "-shortest", "-copyts")


def words(args: Arguments) -> list[str]:
    """`args` as a list of text."""
    if isinstance(args, str | bytes):
        raise TypeError("arguments must be a list, such as ['-c:v', 'ffv1'], since no shell splits them")
    found = [str(arg) if (path := path_of(arg)) is None else path for arg in args]
    for before, word in itertools.pairwise(["", *found]):
        if not word.startswith("-") and (before in _FLAGS or not before.startswith("-")):
            raise ValueError(f"ffmpeg would take {word!r} for a further output; give each output a call of its own")
    return found


def file_name(place: object, *, is_url: bool, is_glob: bool = False) -> str:
    """What ffmpeg takes for the file `place`, and for nothing else."""
    name = path_of(place)
    if name is None:
        raise TypeError(f"ffmpeg needs a path, not {type(place).__name__}")
    if is_url and name.startswith("-"):
        raise ValueError(f"ffmpeg would take {name!r} for an option")
    if is_url:
        return name
    # The path stays right if the working folder changes before a seek.
    folder = "" if os.path.isabs(name) else os.getcwd()
    if is_glob:
        # ffmpeg would search for the protocol too. It takes no absolute path for one.
        return os.path.join(re.sub(r"[][*?{}\\]", r"\\\g<0>", folder), name)
    return "file:" + os.path.join(folder, name)


def extension(name: str) -> str:
    """In lower case, without its dot."""
    return os.path.splitext(name)[1][1:].lower()


def logging(level: str) -> list[str]:
    """With the level in each line, ffmpeg's errors can be told from all else that it or an encoder prints."""
    return ["-nostdin", "-hide_banner", "-nostats", "-loglevel", f"level+{level}"]


def has(args: Sequence[str], *options: str) -> bool:
    """Whether one of `options` is given, for any stream."""
    return any(arg.partition(":")[0] in options for arg in args)


def values(args: Sequence[str], *options: str) -> set[str]:
    """The values that are given for `options`."""
    return {value for option, value in itertools.pairwise(args) if option in options}


def chooses_streams(args: Sequence[str]) -> bool:
    """Whether the caller has said which streams the output has."""
    return has(args, "-map", "-filter_complex", "-lavfi", "-filter_complex_script", "-/filter_complex", "-/lavfi")


def sets_mode(args: Sequence[str]) -> bool:
    """Whether the caller has chosen which pictures ffmpeg drops or repeats."""
    return sets_rate(args) or has(args, "-vsync", "-fps_mode")


def sets_rate(args: Sequence[str]) -> bool:
    """Whether the caller has asked for a constant frame rate."""
    return has(args, "-r", "-fpsmax", "-target") or fills_from_zero(args)


def fills_from_zero(args: Sequence[str]) -> bool:
    """Whether the caller has chosen the mode in which ffmpeg repeats the first picture back to time 0."""
    return bool(values(args, "-fps_mode", "-fps_mode:v", "-fps_mode:v:0", "-vsync") & {"cfr", "1"})


def sets_range(args: Sequence[str]) -> bool:
    """Whether the caller has given a range in ffmpeg's own terms, which count from the first frame."""
    return has(args, "-ss", "-t", "-to")


def rounded_down(time: float | Fraction) -> Fraction:
    """ffmpeg counts microseconds. Rounding down keeps a frame whose own time is given as the start."""
    if not isinstance(time, Fraction):
        # A float may be a hair under the time that it stands for. One as large as the wall clock's is so coarse that
        # its frame may lie a few of its steps earlier.
        time = Fraction(float(time)) + Fraction(1e-9 - 4 * math.ulp(time))
    return Fraction(math.floor(time * 1_000_000), 1_000_000)


def seconds(time: float | Fraction) -> str:
    """A time as ffmpeg takes it."""
    return f"{rounded_down(time) * 1_000_000}us"


def check_range(start: float | None, end: float | None, args: Sequence[str] = ()) -> None:
    """Refuses a range that has no meaning, or that the output's `args` would overrule."""
    if (start or end is not None) and sets_range(args):
        raise ValueError("-ss, -t and -to in args do not go with start, end or seek(); use start and end alone")
    if start is not None and not 0 <= start < 1e12:
        raise ValueError(f"start must be a number of seconds from 0 up, not {start!r}")
    if end is not None and not (start or 0) < end < 1e12:
        raise ValueError(f"end must be a number of seconds after the start, not {end!r}")


def can_keep_range(args: Sequence[str]) -> bool:
    """Whether `with_range` is exact. For that it must reach the end of each chain of filters that gives pictures."""

    def is_out_of_reach(option: str, graph: str) -> bool:
        if _VIDEO_GRAPH.fullmatch(option):
            return graph.rstrip().endswith(("]", ";"))
        is_for_sound = re.match(r"-af|-filter:a", option)
        return not is_for_sound and bool(GRAPH.fullmatch(option) or GRAPH_FILE.fullmatch(option))

    return not any(itertools.starmap(is_out_of_reach, itertools.pairwise(args)))


def with_range(start: float | Fraction | None, end: float | Fraction | None, args: Sequence[str]) -> list[str]:
    """`args`, and the options that keep a range."""
    limits = [*(("-ss", seconds(start)) if start else ()), *(() if end is None else ("-to", seconds(end)))]
    if not limits or not can_keep_range(args) or "copy" in values(args, *VIDEO_CODEC):
        return [*limits, *args]
    # ffmpeg rounds the range to the time base of its pictures, which may be as coarse as their rate.
    finer = f"settb=1/{FINE_TICKS}"
    pairs = itertools.pairwise(["", *args])
    return [
        *limits,
        "-filter:v",
        finer,
        *(f"{arg},{finer}" if _VIDEO_GRAPH.fullmatch(by) else arg for by, arg in pairs),
    ]
