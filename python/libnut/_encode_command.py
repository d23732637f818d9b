"""The command line of `encode`, and what the file that it makes cannot keep."""

import dataclasses
import itertools
import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

from . import _arguments
from ._arguments import GRAPH, GRAPH_FILE, VIDEO_CODEC, has, rounded_down, values
from ._messages import Messages
from ._streams import IGNORED_RATE, Audio, Stream, Video, ticks_for_rate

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
# Those that are known to keep a pause in PCM too.
_PAUSES_IN_PCM = {"matroska", "mka", "mkv", "nut"}
# The formats that hold only pictures, and those that hold only sound. ffmpeg leaves out the rest only without -map.
_ONLY_PICTURES = (
    "264 265 apng avif bmp dpx exr gif h264 h265 hevc ico image2 image2pipe ivf j2k jp2 jpeg jpg jxl m1v m2v mjpeg "
    "mjpg obu pam pbm pgm png ppm qoi rawvideo rgb tga tif tiff vvc webp y4m yuv yuv4mpegpipe"
)
_ONLY_SOUND = "aac ac3 adts amr au caf dts eac3 f32le m2a mp2 oga opus s16le s32le spx tta u8 w64 wav wv"
# Players show a picture of a GIF for 0.1 s if its delay is less than this many seconds.
_SHORTEST_DELAY = 0.02
# A picture of a GIF may come this many seconds late before anyone sees it.
_GIF_SLACK = 0.1
# Subtitles may be this many seconds out of step before anyone sees it.
_SUBTITLE_SLACK = 0.1
# MPEG-4 part 2 has at most 65,535 ticks in a second. This many suit the usual frame rates.
_ENCODER_TICKS = 60_000
# The start of a range moves back by up to so many seconds, to where a frame with that time is stored.
_START_SLACK = 0.0005


def is_on_tick(video: Video, time: float) -> bool:
    """Whether the frame rate has a picture at `time`, to the millisecond that Matroska rounds to."""
    rate = float(video.frame_rate or 0)
    return rate > 0 and abs(time - round(time * rate) / rate) <= 0.001


def _stored_start(start: float, streams: Sequence[Stream]) -> Fraction:
    """A start that a frame with the time `start` does not lie before, once that is rounded to a fine time base."""
    time = rounded_down(start)
    ticks = (math.ceil(time / stream.time_base - Fraction(1, 2)) * stream.time_base for stream in streams)
    return rounded_down(min([time, *(tick for tick in ticks if time - tick <= _START_SLACK)]))


def _is_left_out(number: int, stream: Video | Audio, args: Sequence[str]) -> bool:
    """Whether `args` plainly keep a written stream out of the file."""
    own, other = ("v", "a") if isinstance(stream, Video) else ("a", "vV")
    if has(args, "-filter_complex", "-lavfi") or any(map(GRAPH_FILE.fullmatch, args)):
        return False
    maps, takes_another = values(args, "-map"), re.compile(rf"-|[1-9]|0:([{other}sd]\b|(?!{number}\b)\d)")
    return f"-{own}n" in args or (bool(maps) and all(map(takes_another.match, maps)))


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
        self, program: str, name: str, streams: list[Stream], start: float | None, end: float | None, args: list[str]
    ) -> None:
        if os.path.realpath(name.removeprefix("file:")) in map(os.path.realpath, values(args, "-i")):
            raise ValueError("the destination cannot also be an input of ffmpeg; encode to another name")
        self._program, self._name, self.streams = program, name, streams
        self._videos = {number: stream for number, stream in enumerate(streams) if isinstance(stream, Video)}
        # Options belong to the next file, so the caller's further inputs come first.
        inputs_end = max((at + 2 for at, arg in enumerate(args) if arg == "-i"), default=0)
        self._inputs, self._args = args[:inputs_end], args[inputs_end:]
        _arguments.check_range(start, end, self._args)
        self.end = end and float(end)
        self.may_be_endless = bool(self._inputs) or has(args, "-filter_complex", "-lavfi")
        self._aligns_inputs = bool(self._inputs) and "-copyts" not in args
        self._chooses_streams = _arguments.chooses_streams(args)
        self._formats = values(self._args, "-f") or {_arguments.extension(name)}
        for formats, others in (_ONLY_PICTURES, "-an"), (_ONLY_SOUND, "-vn"):
            if self._formats & set(formats.split()) and not self._chooses_streams:
                self._args = [others, "-sn", "-dn", *self._args]
        media = {number: stream for number, stream in enumerate(streams) if isinstance(stream, Video | Audio)}
        # The streams that tell when the file begins.
        self.kept = {number for number in media if not _is_left_out(number, media[number], self._args)} or set(media)
        self.asked_start = float(start or 0)
        self._start = _stored_start(self.asked_start, [media[number] for number in self.kept])
        self._sound_encoders = values(self._args, *_AUDIO_CODEC)
        self.has_times_for_sound = bool(self._formats & set(_TIMES_FOR_SOUND.split()))
        self.keeps_sound_frames = any(encoder.startswith(("pcm_", "copy")) for encoder in self._sound_encoders)
        self.keeps_pauses = (self.keeps_sound_frames and self._formats <= _PAUSES_IN_PCM) or "-an" in self._args
        self._copies_video = "copy" in values(self._args, *VIDEO_CODEC)
        self._has_filter = any(GRAPH.fullmatch(arg) or GRAPH_FILE.fullmatch(arg) for arg in self._args)
        moves_pictures = self._has_filter or _arguments.sets_mode(self._args) or _arguments.sets_range(self._args)
        # When a GIF shows the latest picture of each stream, and the most seconds that any has had to wait.
        self._shown = dict.fromkeys(self._videos if "gif" in self._formats and not moves_pictures else (), -math.inf)
        self._most_late = 0.0
        # ffmpeg counts a range from time 0, and fills a fixed rate from there. AVI and GIF cannot begin late.
        fills = self._fills_with_pictures() or self._fills_with_silence()
        needs_zero = _arguments.sets_range(self._args) or (start is None and fills)
        self.counts_from_first_frame = needs_zero and "-copyts" not in args

    def _fills_with_pictures(self) -> bool:
        if self._copies_video or "-vn" in self._args:
            return False
        return any(self._formats & {"avi", "gif"} or not self._keeps_times(video) for video in self._videos.values())

    def _fills_with_silence(self) -> bool:
        may_have_sound = bool(self._inputs) or any(isinstance(stream, Audio) for stream in self.streams)
        return may_have_sound and not (self.has_times_for_sound or "-an" in self._args)

    def piped(self, stream: Stream) -> Stream:
        """`stream` as ffmpeg is to get it. It ignores a very high frame rate, and takes the time base for that."""
        if not (isinstance(stream, Video) and stream.pixel_format and (rate := stream.frame_rate)):
            return stream
        if rate < IGNORED_RATE or rate * stream.time_base == 1:
            return stream
        if self._keeps_times(stream):
            # With no rate, the first pictures show one that ffmpeg heeds.
            return dataclasses.replace(stream, frame_rate=None)
        return dataclasses.replace(stream, time_base=1 / Fraction(rate))

    def start(self, beginnings: Mapping[int, Beginning]) -> Fraction:
        """The time of the frames that is 0 in the file."""
        return self._origin(beginnings) if self.counts_from_first_frame else self._start

    def ends_before(self, time: float) -> bool:
        """Whether a frame at `time` is sure to lie past the end. A filter could move it."""
        return self.end is not None and self.end <= time and not self._has_filter

    def note_picture(self, number: int, time: float) -> None:
        """Follows how late a GIF shows the pictures that are written, where their times reach it as they are."""
        if number in self._shown and self.asked_start <= time < (self.end or math.inf):
            self._shown[number] = max(time, self._shown[number] + _SHORTEST_DELAY)
            self._most_late = max(self._most_late, self._shown[number] - time)

    def awaited(self) -> set[int]:
        """The streams whose beginning the command depends on."""
        if self._aligns_inputs or self.counts_from_first_frame:
            return self.kept
        return {number for number, video in self._videos.items() if self.can_go_by_rate(video)} & self.kept

    def can_go_by_rate(self, video: Video) -> bool:
        """Whether `video` is encoded at its frame rate if, and only if, its first picture has no time."""
        return self._keeps_times(video) and is_on_tick(video, self.asked_start)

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
        # Streams that the caller chooses may come in any order, so one base must suit them all.
        bases = {self._own_time_base(one, beginnings) for one in (self._videos if self._chooses_streams else [number])}
        return bases.pop() if len(bases) == 1 else Fraction(1, _ENCODER_TICKS)

    def _own_time_base(self, number: int, beginnings: Mapping[int, Beginning]) -> Fraction | None:
        video = self._videos[number]
        goes_by_rate = self.can_go_by_rate(video) and beginnings.get(number, 0) is None
        if goes_by_rate or not self._keeps_times(video):
            return None
        if "gif" in self._formats:
            return Fraction(1, 100)
        if video.time_base.denominator <= _ENCODER_TICKS:
            return video.time_base
        return Fraction(1, min(ticks_for_rate(video.frame_rate, _ENCODER_TICKS), _ENCODER_TICKS))

    def _timing(self, beginnings: Mapping[int, Beginning]) -> list[str]:
        """The options that keep every picture and its time, as far as the output can."""
        options = []
        for place, (number, video) in enumerate(self._videos.items()):
            which = "v" if self._chooses_streams else f"v:{place}"
            if base := self._time_base(number, beginnings):
                options += [f"-enc_time_base:{which}", f"{base.numerator}/{base.denominator}"]
            if base and "gif" in self._formats and not (self._copies_video or has(self._args, "-enc_time_base")):
                # A picture that comes too soon waits, and those after it catch up.
                options += [f"-bsf:{which}", f"setts=ts=max(PTS\\,PREV_OUTPTS+{_SHORTEST_DELAY / base:g})"]
            if not _arguments.sets_mode(self._args):
                mode = "passthrough" if base else "cfr" if self._needs_fixed_rate(video) else "vfr"
                options += [f"-fps_mode:{which}", mode]
        if not ("cfr" in options or _arguments.sets_rate(self._args)):
            # ffmpeg would take a pause of 30 hours for a wrong time.
            options += ["-dts_error_threshold", "1e12"]
        return options

    def _origin(self, beginnings: Mapping[int, Beginning]) -> Fraction:
        """The time that is 0 for ffmpeg's filters and further inputs: that of the first frame, where that is needed."""
        first = rounded_down(_first_time(beginnings) if self._aligns_inputs or self.counts_from_first_frame else 0)
        if not (self.has_times_for_sound or self.counts_from_first_frame):
            first = min(first, self._start)
        return first

    def command(self, beginnings: Mapping[int, Beginning]) -> list[str]:
        """The command that encodes the streams on its standard input."""
        command = [self._program, *_arguments.logging("verbose"), "-progress", "pipe:2", "-y"]
        command += _colours(list(self._videos.values()))
        # This keeps the times of one input, where -copyts would keep those of all.
        command += ["-seek_timestamp", "1"]
        # ffmpeg moves further inputs to 0. The frames join them there, and the start of the range moves all back.
        if origin := self._origin(beginnings):
            command += ["-itsoffset", _arguments.seconds(-origin)]
        command += ["-f", "nut", "-i", "pipe:0", *self._inputs]
        if not self._chooses_streams:
            # Left to choose, ffmpeg keeps one stream of each kind, which need not be a written one.
            command += ["-map", "0"]
            # The capital leaves out covers.
            for number, kind in itertools.product(range(1, self._inputs.count("-i") + 1), "Vas"):
                command += ["-map", f"{number}:{kind}?"]
        command += self._timing(beginnings)
        is_flac = "flac" in self._args or (not self._sound_encoders and self._formats & {"flac", "oga"})
        if is_flac and any(isinstance(stream, Audio) for stream in self.streams):
            # FFmpeg 9 takes the length of the first frame for FLAC's block size, and fails if that is out of range.
            command += ["-frame_size:a", "4096"]
        end = rounded_down(self.end) - origin if self.end else None
        command += _arguments.with_range(self.start(beginnings) - origin, end, self._args)
        # The checks of the finished file need ffmpeg's totals, whatever level the caller has asked for.
        return [*command, *_arguments.logging("verbose"), self._name]

    def flaws(self, beginnings: Mapping[int, Beginning], messages: Messages) -> Iterator[str]:
        """What is wrong with the file that ffmpeg has finished."""
        counts = {} if _arguments.sets_mode(self._args) else messages.progress
        if dropped := counts.get("drop_frames"):
            yield (
                f"ffmpeg dropped {dropped} pictures that do not fit the frame rate; give the Video a higher "
                "frame_rate, or write each picture with its time to a format such as MP4 or Matroska"
            )
        pictures = [total.frames for total in messages.totals if total.kind == "video"]
        if 2 * (repeated := counts.get("dup_frames", 0)) > sum(pictures) > 0:
            yield (
                f"{repeated} of the {sum(pictures)} pictures are repeats, with which ffmpeg filled the frame rate; "
                "MP4 and Matroska need none"
            )
        if 0 in pictures:
            yield "a video stream of the file has no pictures"
        if "gif" in self._formats and (self._most_late > _GIF_SLACK or _is_too_fast_for_gif(sum(pictures), messages)):
            yield "a GIF shows 50 pictures a second at most, so this one may play too slowly; end -vf with fps=50"
        if any(total.file for total in messages.totals):
            yield "args name a further output, which took the options for times and the range from the destination"
        first, origin = _first_time(beginnings), self._origin(beginnings)
        encodes_subtitles = any(total.kind == "subtitle" and total.is_encoded for total in messages.totals)
        shift = float(abs(self.start(beginnings) - origin))
        if encodes_subtitles and messages.is_after_version_5 and shift > _SUBTITLE_SLACK:
            yield (
                f"the subtitles may be {shift:g} s out of step, since FFmpeg 9 does not move those that it encodes; "
                "use ['-c:s', 'copy'], or make the time of the first frame the start"
            )
        if self._aligns_inputs and first - origin > 2 * _START_SLACK and "-an" not in self._args:
            yield (
                f"this format has no times for sound, so that of a further input begins at 0, and not with the first "
                f"frame at {first:g} s; give encode() that as its start"
            )
        if has(self._args, "-q", "-qscale", "-enc_time_base") or self._copies_video or sum(pictures) == 1:
            return
        for (number, video), output in zip(self._videos.items(), messages.output_videos(), strict=False):
            base = self._time_base(number, beginnings)
            if base and base * (video.frame_rate or 0) != 1 and _COUNTS_TICKS.fullmatch(output.codec):
                yield (
                    f"stream {number}: ffmpeg's {output.codec} misses its bit rate if pictures have their own times; "
                    "give it a quality such as ['-q:v', '3'], or a fixed rate such as ['-r', '25']"
                )


def _is_too_fast_for_gif(pictures: int, messages: Messages) -> bool:
    """Whether half a second of pictures or more have no time to spare, other than by a rate of just 50."""
    needed, taken = pictures * _SHORTEST_DELAY, messages.progress.get("out_time_us", math.inf) / 1e6
    is_exact = any(", 50 fps" in video.description for video in messages.output_videos())
    # The time that ffmpeg reports may include the length of the last picture.
    return needed >= max(taken - 0.025, 0.5) and not is_exact


def _first_time(beginnings: Mapping[int, Beginning]) -> float:
    return min((time or 0.0 for time in beginnings.values()), default=0.0)
