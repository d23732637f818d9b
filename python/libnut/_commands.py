"""The command lines of ffmpeg. Each option here means the same to FFmpeg 5.1 and 9."""

import itertools
import math
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from . import _native
from ._files import StrPath, path_of
from ._streams import FINE_TICKS, Audio, Stream, Video, full_pixel_format, full_sample_format, ticks_for_rate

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
LONG_LEAD = 15.0
_LEADS = dict.fromkeys(_INDEXED.split(), 0.25) | dict.fromkeys(_MPEG_STREAMS.split(), LONG_LEAD)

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


def _sets_mode(args: Sequence[str]) -> bool:
    """Whether the caller has chosen which pictures ffmpeg drops or repeats."""
    return _sets_rate(args) or _has(args, "-vsync", "-fps_mode")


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


def _with_range(start: float | None, end: float | None, args: Sequence[str]) -> list[str]:
    """`args`, and the options that keep a range."""
    options = [*(("-ss", _seconds(start)) if start else ()), *(() if end is None else ("-to", _seconds(end))), *args]
    if len(options) == len(args) or _has_graph(args) or "copy" in _values(args, *_VIDEO_CODEC):
        return options
    # ffmpeg rounds the range to the time base of its pictures, which may be as coarse as their rate.
    finer = f"settb=1/{FINE_TICKS}"
    places = [at + 1 for at, option in enumerate(options[:-1]) if option in ("-vf", "-filter:v")]
    if not places:
        return ["-filter:v", finer, *options]
    if not options[places[-1]].rstrip().endswith("]"):
        options[places[-1]] += f",{finer}"
    return options


@dataclass(frozen=True)
class Decoding:
    """All that `decode` was asked for, except the start, which a seek changes."""

    program: str
    name: str
    is_regular_file: bool
    pixel_format: str | None
    sample_format: str
    end: float | None
    args: list[str]
    input_args: list[str]

    @property
    def lead(self) -> float:
        """How many seconds before a start to seek to."""
        can_seek = self.is_regular_file or not self.name.startswith("file:")
        return _LEADS.get(_extension(self.name), math.inf) if can_seek else math.inf

    def source(self) -> list[str]:
        """The options that open the source."""
        # ffmpeg takes the name of a picture for a pattern of numbered files, even if there is a file of that very name.
        is_mistaken = self.is_regular_file and "%" in self.name and _PICTURE_FILE.search(self.name)
        literal = ["-f", "image2", "-pattern_type", "none"] if is_mistaken and not _has(self.input_args, "-f") else []
        return [*literal, *self.input_args, "-i", self.name]

    def command(self, start: float, lead: float) -> list[str]:
        """The command that writes raw frames to standard output."""
        args, command = self.args, [self.program, *_QUIET, "-copyts"]
        if start > lead:
            # The output does the trimming, since the input's own adds the file's start time to the range.
            command += ["-noaccurate_seek", "-seek_timestamp", "1", "-ss", _seconds(start - lead)]
        command += self.source()
        if not (_has(args, "-map") or _has_graph(args)):
            # The capital leaves out covers.
            command += ["-map", "0:V:0?", "-map", "0:a:0?"]
        command += ["-c:v", "rawvideo", "-c:a", f"pcm_{full_sample_format(self.sample_format)}"]
        if self.pixel_format is not None:
            command += ["-pix_fmt", full_pixel_format(self.pixel_format)]
            if not (_has(args, "-pix_fmt") or _values(args, *_VIDEO_CODEC)):
                # By itself ffmpeg gives some formats the tag of another, such as yuvj420p, and in 5.1 gbrpf32le.
                command += ["-tag:v", str(_native.pixel_format_tag(self.pixel_format)), "-strict", "unofficial"]
        # By default ffmpeg drops and moves pictures to make a constant rate.
        if not _sets_mode(args):
            command += ["-fps_mode:v", "passthrough"]
        if not _sets_rate(args):
            command += ["-enc_time_base:v", f"1/{FINE_TICKS}"]
        if start:
            command += ["-output_ts_offset", _seconds(start)]
        # Without these, ffmpeg's index grows for ever, and it keeps ten seconds of pictures once the sound has ended.
        command += ["-write_index", "0", "-max_interleave_delta", "1000000"]
        # This spares ffmpeg a copy of each picture.
        command += ["-avioflags", "direct"]
        if not _values(args, *_VIDEO_CODEC):
            # The raw encoder only copies, so its threads would only hold pictures back. Filters keep theirs.
            command += ["-threads:v", "1", "-filter_threads", "0"]
        return [*command, *_with_range(start, self.end, args), "-f", "nut", "pipe:1"]


def _needs_fixed_rate(video: Video, name: str, args: Sequence[str]) -> bool:
    formats = _values(args, "-f") or {_extension(name)}
    encoders = _values(args, *_VIDEO_CODEC)
    if encoders & _FIXED_RATE_ENCODERS or (not encoders and formats & _FIXED_RATE_DEFAULTS):
        return True
    # AVI can keep other times, by empty frames at a rate of 600. That suits only a stream that states no rate.
    has_fixed_rate = bool(formats & _FIXED_RATE_CONTAINERS or ("avi" in formats and video.frame_rate))
    return has_fixed_rate and "copy" not in encoders


def _timing(videos: Sequence[Video], name: str, args: Sequence[str]) -> list[str]:
    """The options that keep every picture and its time, as far as the output can."""
    options = []
    for number, video in enumerate(videos):
        is_fixed = _needs_fixed_rate(video, name, args)
        if not _sets_mode(args):
            options += [f"-fps_mode:v:{number}", "cfr" if is_fixed else "passthrough"]
        if not (is_fixed or _sets_rate(args)):
            base = video.time_base
            if base.denominator > _ENCODER_TICKS:
                base = Fraction(1, min(ticks_for_rate(video.frame_rate, _ENCODER_TICKS), _ENCODER_TICKS))
            options += [f"-enc_time_base:v:{number}", f"{base.numerator}/{base.denominator}"]
    # The last report of progress tells how many pictures a fixed rate has cost.
    return [*options, "-progress", "pipe:2"] if "cfr" in options else options


def _colours(videos: Sequence[Video]) -> list[str]:
    """The options that tell ffmpeg the colours of its input, which it does not read from NUT."""
    options = []
    for number, video in enumerate(videos):
        details: dict[str, object] = {"color_primaries": video.color_primaries, "color_trc": video.color_transfer}
        # RGB has neither a matrix nor a range, and FFmpeg 5.1 would leave these on the YUV that it makes of it.
        if not re.search("rgb|bgr|gbr|pal", video.pixel_format or ""):
            details["colorspace"] = video.color_matrix
            details["color_range"] = None if video.full_range is None else "pc" if video.full_range else "tv"
        for option, value in details.items():
            if value is not None and video.pixel_format:
                options += [f"-{option}:v:{number}", str(value)]
    return options


def _is_flac(name: str, args: Sequence[str]) -> bool:
    encoders = _values(args, "-acodec", "-c:a", "-c:a:0", "-codec:a", "-c", "-codec")
    return "flac" in args or (not encoders and _extension(name) in ("flac", "oga"))


def encoding(
    name: str, streams: Sequence[Stream], start: float | None, end: float | None, args: Sequence[str]
) -> list[str]:
    """The arguments with which ffmpeg writes `name` from `streams` on its standard input."""
    if os.path.realpath(name.removeprefix("file:")) in map(os.path.realpath, _values(args, "-i")):
        raise ValueError("the destination cannot also be an input of ffmpeg; encode to another name")
    videos = [stream for stream in streams if isinstance(stream, Video)]
    command = [*_QUIET, "-y", "-copyts", *_colours(videos), "-f", "nut", "-i", "pipe:0"]
    # Options belong to the next file, so the caller's further inputs come first.
    inputs_end = max((at + 2 for at, arg in enumerate(args) if arg == "-i"), default=0)
    command += args[:inputs_end]
    if not (_has(args, "-map") or _has_graph(args)):
        # Left to choose, ffmpeg keeps one stream of each kind, which need not be a written one.
        command += ["-map", "0"]
        for number, kind in itertools.product(range(1, args.count("-i") + 1), "vas"):
            command += ["-map", f"{number}:{kind}?"]
    command += _timing(videos, name, args)
    if any(isinstance(stream, Audio) for stream in streams) and _is_flac(name, args):
        # FFmpeg 9 takes the length of the first frame for FLAC's block size, and fails if that is out of range.
        command += ["-frame_size:a", "4096"]
    return [*command, *_with_range(start, end, args[inputs_end:]), name]
