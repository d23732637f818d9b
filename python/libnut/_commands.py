"""The command lines of ffmpeg. Each option here means the same to FFmpeg 5.1 and 9."""

import itertools
import math
import os
import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TypeAlias

from . import _native
from ._files import StrPath, path_of
from ._streams import FINE_TICKS, Stream, Video, full_pixel_format, full_sample_format, ticks_for_rate

Arguments: TypeAlias = Iterable[str | float | StrPath]

# With the level in each line, ffmpeg's errors can be told from what an encoder prints by itself.
_QUIET = ("-nostdin", "-hide_banner", "-nostats", "-loglevel", "level+error")
_VIDEO_CODEC = ("-vcodec", "-c:v", "-c:v:0", "-codec:v", "-c", "-codec")
_PICTURE_FILE = re.compile(r"\.(png|jpe?g|bmp|tiff?|webp|tga|p[bgpa]m|exr|dpx|jp2|jxl|qoi)$", re.IGNORECASE)

# How many seconds before a start ffmpeg seeks to, by the file's extension. The first frames of most audio codecs come
# out inexact. In MPEG streams a seek lands on any packet, and the pictures up to the next keyframe are lost. Other
# files are decoded from their beginning, since in some, such as bare H.264, a seek loses every picture.
_INDEXED = "3gp aiff asf avi caf flac flv m4a m4v mka mkv mov mp3 mp4 mxf nut oga ogg ogv opus w64 wav webm wmv y4m"
_MPEG_STREAMS = "m2t m2ts mpeg mpg mts ts vob"
_LEADS = dict.fromkeys(_INDEXED.split(), 0.25) | dict.fromkeys(_MPEG_STREAMS.split(), 15.0)

# These take the time base for the frame rate: some containers, some encoders, and the files that get them by default.
_FIXED_RATE_CONTAINERS = {"y4m", "yuv4mpegpipe", "mxf", "dv"}
_FIXED_RATE_ENCODERS = {"mpeg1video", "mpeg2video", "libtheora"}
_FIXED_RATE_DEFAULTS = {"mpg", "mpeg", "m1v", "m2v", "vob", "ts", "m2ts", "mts", "mpegts", "ogg", "ogv"}
# MPEG-4 part 2 has at most 65,535 ticks in a second. This many suit the usual frame rates.
_ENCODER_TICKS = 60_000


def words(args: Arguments) -> list[str]:
    """`args` as a list of text."""
    if isinstance(args, str | bytes):
        raise TypeError("arguments must be a list, such as ['-c:v', 'ffv1'], since no shell splits them")
    return [str(arg) if (path := path_of(arg)) is None else path for arg in args]


def file_name(place: object, *, is_url: bool) -> str:
    """What ffmpeg takes for the file `place`, and for nothing else."""
    name = path_of(place)
    if name is None:
        raise TypeError(f"ffmpeg needs a path, not {type(place).__name__}")
    if is_url and name.startswith("-"):
        raise ValueError(f"ffmpeg would take {name!r} for an option")
    # The path stays right if the working folder changes before a seek.
    return name if is_url else "file:" + (name if os.path.isabs(name) else os.path.join(os.getcwd(), name))


def _extension(name: str) -> str:
    return os.path.splitext(name)[1][1:].lower()


def _has(args: Sequence[str], *options: str) -> bool:
    return any(arg.partition(":")[0] in options for arg in args)


def _values(args: Sequence[str], *options: str) -> set[str]:
    return {value for option, value in itertools.pairwise(args) if option in options}


def _has_graph(args: Sequence[str]) -> bool:
    return _has(args, "-filter_complex", "-lavfi", "-filter_complex_script", "-/filter_complex")


def _keep_every_picture(args: Sequence[str]) -> list[str]:
    """By default ffmpeg drops and repeats pictures to make a constant rate. The caller may ask for just that."""
    return [] if _sets_rate(args) or _has(args, "-vsync") else ["-fps_mode:v", "passthrough"]


def _sets_rate(args: Sequence[str]) -> bool:
    modes = _values(args, "-fps_mode", "-fps_mode:v", "-vsync")
    return _has(args, "-r", "-fpsmax", "-target") or bool(modes & {"cfr", "1"})


def _seconds(time: float) -> str:
    """ffmpeg counts microseconds. Rounding down keeps a frame whose own time is given as the start."""
    return f"{math.floor(time * 1e6 + 1e-3)}us"


def check_range(start: float | None, end: float | None) -> None:
    """Refuses a range that has no meaning."""
    if start is not None and not 0 <= start < 1e12:
        raise ValueError(f"start must be a number of seconds from 0 up, not {start!r}")
    if end is not None and not (start or 0) < end < 1e12:
        raise ValueError(f"end must be a number of seconds after the start, not {end!r}")


def _range(start: float | None, end: float | None, args: Sequence[str]) -> list[str]:
    options = [*(("-ss", _seconds(start)) if start else ()), *(() if end is None else ("-to", _seconds(end)))]
    if options and not (_has_graph(args) or "copy" in args):
        # ffmpeg rounds the range to the time base of its pictures, which may be as coarse as their rate.
        options += ["-filter:v", f"settb=1/{FINE_TICKS}"]
    return options


def source_options(name: str, input_args: Sequence[str]) -> list[str]:
    """The options that open `name`."""
    path = name.removeprefix("file:")
    # ffmpeg takes the name of a picture for a pattern of numbered files, even if there is a file of that very name.
    is_mistaken = "%" in path and _PICTURE_FILE.search(path) and os.path.isfile(path) and not _has(input_args, "-f")
    return [*(("-f", "image2", "-pattern_type", "none") if is_mistaken else ()), *input_args, "-i", name]


def decoding(
    name: str,
    pixel_format: str | None,
    sample_format: str,
    start: float | None,
    end: float | None,
    args: Sequence[str],
    input_args: Sequence[str],
) -> list[str]:
    """The arguments with which ffmpeg writes `name` to its standard output as raw frames."""
    command = [*_QUIET, "-copyts"]
    lead = _LEADS.get(_extension(name), math.inf)
    if start and start > lead and (not name.startswith("file:") or os.path.isfile(name.removeprefix("file:"))):
        # The output does the trimming, since the input's own adds the file's start time to the range.
        command += ["-noaccurate_seek", "-seek_timestamp", "1", "-ss", _seconds(start - lead)]
    command += source_options(name, input_args)
    if not (_has(args, "-map") or _has_graph(args)):
        # The capital leaves out covers.
        command += ["-map", "0:V:0?", "-map", "0:a:0?"]
    command += ["-c:v", "rawvideo", "-c:a", f"pcm_{full_sample_format(sample_format)}"]
    if pixel_format is not None:
        command += ["-pix_fmt", full_pixel_format(pixel_format)]
        if not (_has(args, "-pix_fmt") or _values(args, *_VIDEO_CODEC)):
            # By itself ffmpeg gives some formats the tag of another, such as yuvj420p, and in 5.1 gbrpf32le.
            command += ["-tag:v", str(_native.pixel_format_tag(pixel_format)), "-strict", "unofficial"]
    command += _keep_every_picture(args)
    if not _sets_rate(args):
        command += ["-enc_time_base:v", f"1/{FINE_TICKS}"]
    command += _range(start, end, args)
    if start:
        command += ["-output_ts_offset", _seconds(start)]
    # Without these, ffmpeg's index grows for ever, and it keeps ten seconds of raw pictures once the sound has ended.
    command += ["-write_index", "0", "-max_interleave_delta", "1000000"]
    # This spares ffmpeg a copy of each picture.
    command += ["-avioflags", "direct"]
    return [*command, *args, "-f", "nut", "pipe:1"]


def _encoder_time_base(video: Video, name: str, args: Sequence[str]) -> Fraction | None:
    """`None` leaves it to ffmpeg, which takes the stream's nominal frame rate."""
    formats = _values(args, "-f") or {_extension(name)}
    encoders = _values(args, *_VIDEO_CODEC)
    if encoders & _FIXED_RATE_ENCODERS or (not encoders and formats & _FIXED_RATE_DEFAULTS):
        return None
    # AVI keeps other times as empty frames at a rate of 600, which is better than an error only if they vary.
    if formats & _FIXED_RATE_CONTAINERS or ("avi" in formats and video.frame_rate):
        return None
    if video.time_base.denominator <= _ENCODER_TICKS:
        return video.time_base
    return Fraction(1, min(ticks_for_rate(video.frame_rate, _ENCODER_TICKS), _ENCODER_TICKS))


def encoding(
    name: str, streams: Sequence[Stream], start: float | None, end: float | None, args: Sequence[str]
) -> list[str]:
    """The arguments with which ffmpeg writes `name` from `streams` on its standard input."""
    command = [*_QUIET, "-y", "-copyts", "-f", "nut", "-i", "pipe:0"]
    # Options belong to the next file, so the caller's further inputs come first.
    inputs_end = max((at + 2 for at, arg in enumerate(args) if arg == "-i"), default=0)
    command += args[:inputs_end]
    if not (_has(args, "-map", "-i") or _has_graph(args)):
        command += ["-map", "0"]
    command += _keep_every_picture(args)
    if not _sets_rate(args):
        for number, video in enumerate(stream for stream in streams if isinstance(stream, Video)):
            if base := _encoder_time_base(video, name, args):
                command += [f"-enc_time_base:v:{number}", f"{base.numerator}/{base.denominator}"]
    return [*command, *_range(start, end, args), *args[inputs_end:], name]
