"""The command line of `decode`."""

import itertools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from . import _arguments, _native
from ._arguments import GRAPH, GRAPH_FILE, VIDEO_CODEC, has, seconds, values
from ._streams import FINE_TICKS, Audio, Stream, Video, full_pixel_format, full_sample_format

_PICTURE_FILE = re.compile(r"\.(png|jpe?g|bmp|tiff?|webp|tga|p[bgpa]m|exr|dpx|jp2|jxl|qoi)$", re.IGNORECASE)

# How many seconds before a start ffmpeg seeks to, by the file's extension. The first frames of most audio codecs come
# out inexact. In MPEG streams a seek lands on any packet, and the pictures up to the next keyframe are lost. Other
# files are decoded from their beginning, since in some, such as bare H.264, a seek loses every picture.
_INDEXED = "3gp aiff asf avi caf flac flv m4a m4v mka mkv mov mp3 mp4 mxf nut oga ogg ogv opus w64 wav webm wmv y4m"
_MPEG_STREAMS = "m2t m2ts mpeg mpg mts ts vob"
LONG_LEAD = 15.0
_LEADS = dict.fromkeys(_INDEXED.split(), 0.25) | dict.fromkeys(_MPEG_STREAMS.split(), LONG_LEAD)

# These filters neither move frames in time nor count them. Any other gets the file from its beginning.
_STEADY_FILTER = re.compile(
    r"(z?scale|crop|pad|format|[hv]flip|transpose|rotate|set[sd]ar|setparams|setrange|fps|yadif|bwdif|tonemap|overlay"
    r"|colorspace|colorchannelmixer|curves|eq|hue|negate|lut(rgb|yuv|[13]d)?|unsharp|(box|g)blur|draw(box|grid|text)"
    r"|subtitles|ass|[hvx]stack|extractplanes|hw(upload|download|map)|a?(null|copy|split)"
    r"|volume|pan|aresample|aformat|channel(map|split)|amerge|(high|low|band)pass)(_\w+)?"
)
# With these options of the input, the times that a seek goes by are not those that come out.
_MOVING_INPUT = ("-itsoffset", "-itsscale", "-r", "-stream_loop", "-ss", "-sseof", "-t", "-to")
# In a graph: an escaped character, a quotation or a label.
_NO_NAME = re.compile(r"\\.|'[^']*'|\[[^\]]*\]")


def _is_steady(option: str, value: str) -> bool:
    """Whether this option gives the same frames at the same times, wherever decoding begins."""
    if not GRAPH.fullmatch(option):
        return not GRAPH_FILE.fullmatch(option)
    filters = re.split("[,;]", _NO_NAME.sub("", value))
    names = (re.split("[=@]", one)[0].strip() for one in filters)
    # In an expression, n is the number of the frame.
    return all(_STEADY_FILTER.fullmatch(name) for name in names if name) and not re.search(r"\bn\b|frame_num", value)


def conversions(found: Sequence[Stream], wanted: Sequence[Stream]) -> list[str]:
    """The options that give the raw streams that were `found` the formats of those that are `wanted`."""
    options = []
    for n, (old, new) in enumerate(zip(found, wanted, strict=False)):
        if old.kind != new.kind or old._payload_kind() == new._payload_kind():
            continue
        if isinstance(old, Video) and isinstance(new, Video) and new.pixel_format:
            options += [f"-s:{n}", f"{new.width}x{new.height}"]
            options += [f"-pix_fmt:{n}", new.pixel_format] if old.pixel_format != new.pixel_format else []
        elif isinstance(new, Audio) and new.sample_format:
            options += [f"-ar:{n}", str(new.sample_rate), f"-ac:{n}", str(new.channels)]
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
        is_steady = all(itertools.starmap(_is_steady, itertools.pairwise(self.args)))
        if can_seek and is_steady and not has(self.input_args, *_MOVING_INPUT):
            return _LEADS.get(_arguments.extension(self.name), math.inf)
        return math.inf

    @property
    def keeps_range(self) -> bool:
        """Whether ffmpeg keeps the range exactly. If not, it may start a picture early, and is given no end."""
        return _arguments.can_keep_range(self.args)

    @property
    def describes_output(self) -> bool:
        """Whether ffmpeg prints its output's streams. YUV needs that, since its NUT does not tell colours."""
        may_be_yuv = is_yuv(self.pixel_format or "yuv") or has(self.args, "-pix_fmt")
        return may_be_yuv and not has([*self.input_args, *self.args], "-v", "-loglevel")

    def check_start(self, start: float | None) -> None:
        """Refuses a start from which other frames would come than in a full read."""
        _arguments.check_range(start, self.end, self.args)
        if start and _arguments.sets_rate(self.args):
            raise ValueError("a rate such as -r in args does not go with start or seek(); use ['-vf', 'fps=25']")

    def source(self) -> list[str]:
        """The options that open the source."""
        # ffmpeg takes the name of a picture for a pattern of numbered files, even if there is a file of that very name.
        is_mistaken = self.is_regular_file and "%" in self.name and _PICTURE_FILE.search(self.name)
        literal = ["-f", "image2", "-pattern_type", "none"] if is_mistaken and not has(self.input_args, "-f") else []
        return [*literal, *self.input_args, "-i", self.name]

    def command(self, start: float, lead: float) -> list[str]:
        """The command that writes raw frames to standard output."""
        args = self.args
        command = [self.program, *_arguments.logging("info" if self.describes_output else "error")]
        if not (_arguments.sets_range(args) or _arguments.fills_from_zero(args)):
            command += ["-copyts"]
        if start > lead:
            # The output does the trimming, since the input's own adds the file's start time to the range.
            command += ["-noaccurate_seek", "-seek_timestamp", "1", "-ss", seconds(start - lead)]
        command += self.source()
        if not _arguments.chooses_streams(args):
            # The capital leaves out covers.
            command += ["-map", "0:V:0?", "-map", "0:a:0?"]
        command += ["-c:v", "rawvideo", "-c:a", f"pcm_{full_sample_format(self.sample_format)}"]
        if self.pixel_format is not None:
            command += ["-pix_fmt", full_pixel_format(self.pixel_format)]
            if not (has(args, "-pix_fmt") or values(args, *VIDEO_CODEC)):
                # By itself ffmpeg gives some formats the tag of another, such as yuvj420p, and in 5.1 gbrpf32le.
                command += ["-tag:v", str(_native.pixel_format_tag(self.pixel_format)), "-strict", "unofficial"]
        # By default ffmpeg drops and moves pictures to make a constant rate.
        if not _arguments.sets_mode(args):
            command += ["-fps_mode:v", "passthrough"]
        if not _arguments.sets_rate(args):
            command += ["-enc_time_base:v", f"1/{FINE_TICKS}"]
        if start:
            command += ["-output_ts_offset", seconds(start)]
        # Without these, ffmpeg's index grows for ever, and it keeps ten seconds of pictures once the sound has ended.
        command += ["-write_index", "0", "-max_interleave_delta", "1000000"]
        # This spares ffmpeg a copy of each picture.
        command += ["-avioflags", "direct"]
        if not values(args, *VIDEO_CODEC):
            # The raw encoder only copies, so its threads would only hold pictures back. Filters keep theirs.
            command += ["-threads:v", "1", "-filter_threads", "0"]
        command += _arguments.with_range(start, self.end if self.keeps_range else None, args)
        return [*command, "-f", "nut", "pipe:1"]


def is_yuv(pixel_format: str) -> bool:
    """Whether pictures of this format have luma and chroma, in a limited or a full range."""
    return not re.search("rgb|bgr|gbr|pal|gray|ya|mono|bayer|xyz", pixel_format)
