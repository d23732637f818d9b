"""The command line of `encode`, and what the file that it makes cannot keep."""

import itertools
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

from . import _arguments
from ._arguments import VIDEO_CODEC, has, values
from ._messages import Messages
from ._streams import Audio, Stream, Video, ticks_for_rate

# The time that the first frame of a stream was given, if any.
Beginning: TypeAlias = float | None

_AUDIO_CODEC = ("-acodec", "-c:a", "-c:a:0", "-codec:a", "-c", "-codec")
# These take the time base for the frame rate: some containers, bare video, some encoders, and the files that get those.
_FIXED_RATE_CONTAINERS = {"y4m", "yuv4mpegpipe", "mxf", "dv", "h264", "264", "hevc", "h265", "265", "vvc", "obu"}
_FIXED_RATE_ENCODERS = {"mpeg1video", "mpeg2video", "libtheora"}
_FIXED_RATE_DEFAULTS = {"mpg", "mpeg", "m1v", "m2v", "vob", "ts", "m2ts", "mts", "mpegts", "ogg", "ogv"}
# FFmpeg's encoders of these codecs keep any times, but their rate control takes each tick for a picture.
_COUNTS_TICKS = re.compile(r"(ms)?mpeg4(v\d)?|flv1|wmv[12]|h26[13]p?|rv[12]0|mjpeg|amv|snow|speedhq")
# The formats that are known to store when sound is heard.
_TIMES_FOR_SOUND = (
    "3gp dash flv hls ipod m2ts m3u8 m4a m4v matroska mka mkv mov mp4 mpd mpegts mts nut rtp rtsp ts webm"
)
# MPEG-4 part 2 has at most 65,535 ticks in a second. This many suit the usual frame rates.
_ENCODER_TICKS = 60_000


def is_on_tick(video: Video, time: float) -> bool:
    """Whether the frame rate has a picture at `time`, to the millisecond that Matroska rounds to."""
    rate = float(video.frame_rate or 0)
    return rate > 0 and abs(time - round(time * rate) / rate) <= 0.001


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


class Encoding:
    """All that `encode` was asked for. The command also depends on the `Beginning` of each stream, by its number."""

    def __init__(
        self, program: str, name: str, streams: list[Stream], start: float, end: float | None, args: list[str]
    ) -> None:
        if os.path.realpath(name.removeprefix("file:")) in map(os.path.realpath, values(args, "-i")):
            raise ValueError("the destination cannot also be an input of ffmpeg; encode to another name")
        self._program, self._name, self.streams, self.start, self.end = program, name, streams, start, end
        self._videos = {number: stream for number, stream in enumerate(streams) if isinstance(stream, Video)}
        # Options belong to the next file, so the caller's further inputs come first.
        inputs_end = max((at + 2 for at, arg in enumerate(args) if arg == "-i"), default=0)
        self._inputs, self._args = args[:inputs_end], args[inputs_end:]
        self._aligns_inputs = bool(self._inputs) and "-copyts" not in args
        self._chooses_streams = _arguments.chooses_streams(args)
        self._formats = values(self._args, "-f") or {_arguments.extension(name)}
        self._sound_encoders = values(self._args, *_AUDIO_CODEC)
        self.has_times_for_sound = bool(self._formats & set(_TIMES_FOR_SOUND.split()))
        keeps_frames = any(encoder.startswith(("pcm_", "copy")) for encoder in self._sound_encoders)
        self.keeps_pauses = (self.has_times_for_sound and keeps_frames) or "-an" in self._args

    def awaited(self) -> set[int]:
        """The streams whose beginning the command depends on."""
        if self._aligns_inputs:
            return {number for number, stream in enumerate(self.streams) if isinstance(stream, Video | Audio)}
        return {number for number, video in self._videos.items() if self.can_go_by_rate(video)}

    def can_go_by_rate(self, video: Video) -> bool:
        """Whether `video` is encoded at its frame rate if, and only if, its first picture has no time."""
        return self._keeps_times(video) and is_on_tick(video, self.start)

    def _keeps_times(self, video: Video) -> bool:
        return not (_arguments.sets_rate(self._args) or self._needs_fixed_rate(video))

    def _needs_fixed_rate(self, video: Video) -> bool:
        encoders = values(self._args, *VIDEO_CODEC)
        if encoders & _FIXED_RATE_ENCODERS or (not encoders and self._formats & _FIXED_RATE_DEFAULTS):
            return True
        # AVI can keep other times, by empty frames at a rate of 600. That suits only a stream that states no rate.
        has_fixed_rate = bool(self._formats & _FIXED_RATE_CONTAINERS or ("avi" in self._formats and video.frame_rate))
        return has_fixed_rate and "copy" not in encoders

    def _time_base(self, number: int, beginnings: Mapping[int, Beginning]) -> Fraction | None:
        """The encoder's time base for a stream, or `None` for ffmpeg's own choice, which is the frame rate."""
        video = self._videos[number]
        goes_by_rate = self.can_go_by_rate(video) and beginnings.get(number, 0) is None
        if goes_by_rate or not self._keeps_times(video):
            return None
        if video.time_base.denominator <= _ENCODER_TICKS:
            return video.time_base
        return Fraction(1, min(ticks_for_rate(video.frame_rate, _ENCODER_TICKS), _ENCODER_TICKS))

    def _timing(self, beginnings: Mapping[int, Beginning]) -> list[str]:
        """The options that keep every picture and its time, as far as the output can."""
        options = []
        for place, (number, video) in enumerate(self._videos.items()):
            if base := self._time_base(number, beginnings):
                options += [f"-enc_time_base:v:{place}", f"{base.numerator}/{base.denominator}"]
            if not _arguments.sets_mode(self._args):
                mode = "passthrough" if base else "cfr" if self._needs_fixed_rate(video) else "vfr"
                options += [f"-fps_mode:v:{place}", mode]
        if not ("cfr" in options or _arguments.sets_rate(self._args)):
            # ffmpeg would take a pause of 30 hours for a wrong time.
            options += ["-dts_error_threshold", "1e12"]
        # The last report of progress tells how many pictures a fixed rate has cost.
        return [*options, "-progress", "pipe:2"] if {"cfr", "vfr"} & set(options) else options

    def _origin(self, beginnings: Mapping[int, Beginning]) -> float:
        """The time at which further inputs begin: that of the first frame, if the file can keep it."""
        first = _first_time(beginnings) if self._aligns_inputs else 0
        return math.floor((first if self.has_times_for_sound else min(first, self.start)) * 1e6 + 1e-3) / 1e6

    def command(self, beginnings: Mapping[int, Beginning]) -> list[str]:
        """The command that encodes the streams on its standard input."""
        command = [self._program, *_arguments.logging("info"), "-y", *_colours(list(self._videos.values()))]
        # This keeps the times of one input, where -copyts would keep those of all.
        command += ["-seek_timestamp", "1"]
        # ffmpeg moves further inputs to 0. The frames join them there, and the start of the range moves all back.
        if origin := self._origin(beginnings):
            command += ["-itsoffset", _arguments.seconds(-origin)]
        command += ["-f", "nut", "-i", "pipe:0", *self._inputs]
        if not self._chooses_streams:
            # Left to choose, ffmpeg keeps one stream of each kind, which need not be a written one.
            command += ["-map", "0"]
            for number, kind in itertools.product(range(1, self._inputs.count("-i") + 1), "vas"):
                command += ["-map", f"{number}:{kind}?"]
        command += self._timing(beginnings)
        is_flac = "flac" in self._args or (not self._sound_encoders and self._formats & {"flac", "oga"})
        if is_flac and any(isinstance(stream, Audio) for stream in self.streams):
            # FFmpeg 9 takes the length of the first frame for FLAC's block size, and fails if that is out of range.
            command += ["-frame_size:a", "4096"]
        return [
            *command,
            *_arguments.with_range(self.start - origin, self.end and self.end - origin, self._args),
            self._name,
        ]

    def flaws(self, beginnings: Mapping[int, Beginning], messages: Messages) -> Iterator[str]:
        """What is wrong with the file that ffmpeg has finished."""
        if dropped := messages.dropped_pictures:
            yield (
                f"ffmpeg dropped {dropped} pictures that do not fit the frame rate; give the Video a higher "
                "frame_rate, or write each picture with its time to a format such as MP4 or Matroska"
            )
        if self._aligns_inputs and not self.has_times_for_sound and (first := _first_time(beginnings)) > self.start:
            yield (
                f"this format has no times for sound, so that of a further input begins at 0, and not with the first "
                f"frame at {first:g} s; give encode() that as its start"
            )
        if has(self._args, "-q", "-qscale", "-enc_time_base") or "copy" in values(self._args, *VIDEO_CODEC):
            return
        for (number, video), output in zip(self._videos.items(), messages.output_videos(), strict=False):
            base = self._time_base(number, beginnings)
            if base and base * (video.frame_rate or 0) != 1 and _COUNTS_TICKS.fullmatch(output.codec):
                yield (
                    f"stream {number}: ffmpeg's {output.codec} misses its bit rate if pictures have their own times; "
                    "give it a quality such as ['-q:v', '3'], or a fixed rate such as ['-r', '25']"
                )


def _first_time(beginnings: Mapping[int, Beginning]) -> float:
    return min((time or 0.0 for time in beginnings.values()), default=0.0)
