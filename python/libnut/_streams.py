"""Descriptions of streams. A reader gives them, and a writer takes them."""

import numbers
import operator
from collections.abc import Mapping, Set
from dataclasses import KW_ONLY, dataclass, field, fields
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

from . import _colours, _native
from ._tags import Tags, TagValue

if TYPE_CHECKING:
    from ._arrays import Arrays

# Microseconds, the 90 kHz of MPEG and the frames of all usual rates, 23.976 too, are whole numbers of these ticks.
FINE_TICKS = 18_000_000
# FFmpeg ignores a stated rate of this or more, and takes the time base for it.
IGNORED_RATE = 1000
# A writer takes the rate from this tag if the stream has none.
_RATE_TAG = "r_frame_rate"


def full_pixel_format(name: str) -> str:
    """The name with its byte order. It refuses a format that ffmpeg would put into NUT under a wrong name."""
    if (full := _native.pixel_format(name)) is None:
        raise ValueError(f"{name!r} is no pixel format that NUT carries, such as rgb24, gray, yuv420p or yuv420p10le")
    return full


def full_sample_format(name: str) -> str:
    """The name with its byte order."""
    if (full := _native.sample_format(name)) is None:
        raise ValueError(f"{name!r} is no sample format that NUT carries, such as s16le, s32le or f32le")
    return full


def _exact(number: float | Fraction) -> Fraction:
    """The fraction that a number stands for: 29.97 is 30000/1001."""
    # As text, a number of numpy's has no more digits than its type can hold, and no type that can overflow.
    if isinstance(number, numbers.Real) and not isinstance(number, numbers.Rational) and number % 1:
        number = float(str(number))
        television = Fraction(round(number * 1.001) * 1000, 1001)
        if abs(television - Fraction(number)) < 0.0005 and number > 10:
            return television
        return Fraction(number).limit_denominator(1_000_000)
    return Fraction(str(number))


@dataclass(frozen=True, kw_only=True, repr=False)
class Stream:
    """What all streams have. A detail is `None` if nothing tells it. `dataclasses.replace` makes a changed copy."""

    kind: ClassVar[str] = "data"
    """`video`, `audio`, `subtitle` or `data`."""

    index: int | None = field(default=None, compare=False)
    """Its number in the file that was read. A writer ignores it."""
    codec: str | None = None
    """FFmpeg's name for the codec, such as `h264`, `rawvideo` or `pcm_s16le`."""
    fourcc: bytes | None = None
    """The codec's identifier in the file. A writer finds one by itself."""
    codec_data: bytes = b""
    """The codec's global header: FFmpeg's `extradata`."""
    time_base: Fraction = Fraction(0)
    """The seconds in a unit of pts. The default is a sample for sound, and otherwise under a microsecond."""
    decode_delay: int = 0
    """How many frames the decoder holds back: 0 without B-frames."""
    bit_rate: int | None = None
    bits_per_sample: int | None = None
    language: str | None = None
    title: str | None = None
    disposition: Set[str] = frozenset()
    """Any of `default`, `dub`, `original`, `comment`, `lyrics` and `karaoke`."""
    framing: str | None = None
    """`annexb` or `lengths` for H.264 and HEVC, and `adts` or `bare` for AAC. A writer ignores it."""
    tags: Mapping[str, TagValue] = field(default_factory=Tags, compare=False)

    def __post_init__(self) -> None:
        # Sizes are multiplied, which numpy's small integers cannot hold.
        whole = {name: value for name, value in vars(self).items() if isinstance(value, numbers.Integral)}
        self._settle(**{name: operator.index(value) for name, value in whole.items() if not isinstance(value, int)})
        self._settle(time_base=_exact(self.time_base or self._default_time_base()))

    def _settle(self, **values: object) -> None:
        vars(self).update(values)

    def _default_time_base(self) -> Fraction:
        return Fraction(1, FINE_TICKS)

    def _payload_kind(self) -> tuple[object, ...]:
        """What two streams must share for a frame of one to make sense in the other."""
        return (self.kind, self.codec)

    @cached_property
    def _arrays(self) -> "Arrays":
        from ._arrays import arrays_of

        return arrays_of(self)

    def __repr__(self) -> str:
        unshown = ("codec_data", "fourcc", "palette", "tags")
        order = sorted(fields(self), key=lambda one: bool(one.kw_only))
        values = ((one, getattr(self, one.name)) for one in order if one.name not in unshown)
        shown = (f"{one.name}={value!r}" for one, value in values if value != one.default)
        return f"{type(self).__name__}({', '.join(shown)})"


@dataclass(frozen=True, repr=False)
class Video(Stream):
    """Pictures: `Video(640, 480, "rgb24")`, or for coded frames `Video(640, 480, codec="h264")`."""

    kind = "video"

    width: int
    height: int
    pixel_format: str | None = None
    """FFmpeg's name for the format of raw pictures. The default is `rgb24`, unless the stream has a codec."""
    frame_rate: Fraction | float | None = None
    """Pictures a second. A picture that is written without a time follows on at this rate."""
    _: KW_ONLY
    fixed_fps: bool = False
    """Whether there is a picture at every tick of the time base. If not, the frame rate is only nominal."""
    sample_aspect: Fraction | None = None
    """The width of a pixel over its height."""
    color_matrix: int | None = None
    """Numbered as in H.273, like the primaries and the transfer: 1 is Rec. 709."""
    color_primaries: int | None = None
    color_transfer: int | None = None
    full_range: bool | None = None
    chroma_location: str | None = None
    """FFmpeg's name, such as `left`."""
    field_order: str | None = None
    """`progressive`, `tff` or `bff`."""
    rotation: int | None = None
    """The degrees to turn it clockwise for display."""
    mirrored: bool | None = None
    """Whether to swap left and right before the rotation."""
    mastering_display: str | None = None
    """In x265's form, `G(x,y)B(x,y)R(x,y)WP(x,y)L(max,min)`."""
    max_cll: int | None = None
    max_fall: int | None = None
    nal_length_size: int | None = None
    """The bytes of each length, if the framing is `lengths`. A writer ignores it."""
    palette: bytes | None = None
    """The colours at the end of `codec_data`, four bytes each. A writer ignores it."""

    def __post_init__(self) -> None:
        name = self.pixel_format
        if name is None and self.codec is None and self.fourcc is None:
            name = "rgb24"
        if name is not None:
            if self.codec not in (None, "rawvideo", "v410"):
                raise ValueError(f"raw pictures cannot have the codec {self.codec!r}; give encode() args for that")
            self._settle(pixel_format=full_pixel_format(name), codec=self.codec or "rawvideo")
        for detail in _colours.NUMBERS:
            _colours.check(detail, getattr(self, detail))
        if self.sample_aspect is not None:
            self._settle(sample_aspect=_exact(self.sample_aspect))
        if self.frame_rate is not None:
            if not 0 < float(self.frame_rate) < 2**31:
                raise ValueError(f"the frame rate must be above 0, not {self.frame_rate!r}")
            self._settle(frame_rate=_exact(self.frame_rate))
        elif self.tags and _RATE_TAG in self.tags:
            self._forget_rate()
        super().__post_init__()

    def _forget_rate(self) -> None:
        self._settle(frame_rate=None, tags=Tags({name: tag for name, tag in self.tags.items() if name != _RATE_TAG}))

    def _default_time_base(self) -> Fraction:
        if self.frame_rate and (self.fixed_fps or self.frame_rate >= IGNORED_RATE):
            return 1 / Fraction(self.frame_rate)
        return Fraction(1, ticks_for_rate(self.frame_rate, FINE_TICKS))

    def _payload_kind(self) -> tuple[object, ...]:
        raw = (self.pixel_format, self.width, self.height) if self.pixel_format else ()
        return super()._payload_kind() + raw


def ticks_for_rate(frame_rate: Fraction | float | None, about: int) -> int:
    """The ticks in a second, if each picture is to last a whole number of them."""
    frames = Fraction(frame_rate or 1).numerator
    return max(about // frames, 1) * frames


@dataclass(frozen=True, repr=False)
class Audio(Stream):
    """Sound: `Audio(48000, 2, "s16le")`, or for coded frames `Audio(48000, 2, codec="opus")`."""

    kind = "audio"

    sample_rate: int | Fraction
    channels: int
    sample_format: str | None = None
    """FFmpeg's name for the format of PCM. The default is `f32le`, unless the stream has a codec."""
    _: KW_ONLY
    channel_mask: int | None = None
    """A bit for each channel's speaker, as in WAVE: 3 is stereo."""
    block_size: int | None = None
    """FFmpeg's `block_align`."""

    def __post_init__(self) -> None:
        name, is_pcm = self.sample_format, (self.codec or "pcm_").startswith("pcm_")
        if name is None and is_pcm and self.fourcc is None:
            name = (self.codec or "f32le").removeprefix("pcm_")
        if name is not None:
            if not is_pcm:
                raise ValueError(f"raw sound cannot have the codec {self.codec!r}; give encode() args for that")
            name = full_sample_format(name)
            self._settle(sample_format=name, codec=f"pcm_{name}")
        rate = _exact(self.sample_rate)
        self._settle(sample_rate=int(rate) if rate.denominator == 1 else rate)
        super().__post_init__()

    def _default_time_base(self) -> Fraction:
        if self.sample_rate <= 0:
            raise ValueError(f"the sample rate must be above 0, not {self.sample_rate!r}")
        return 1 / Fraction(self.sample_rate)

    def _payload_kind(self) -> tuple[object, ...]:
        return (*super()._payload_kind(), self.sample_rate, self.channels)


@dataclass(frozen=True, repr=False)
class Subtitle(Stream):
    """Subtitles, such as `Subtitle(codec="text")`."""

    kind = "subtitle"


@dataclass(frozen=True, repr=False)
class Data(Stream):
    """Anything else, such as `Data(fourcc=b"JSON")`."""


def describe(kind: str, values: dict[str, Any]) -> Stream:
    """The object for a stream that was read. `values` has the details of all kinds of stream."""
    classes: dict[str, type[Stream]] = {"video": Video, "audio": Audio, "subtitle": Subtitle}
    cls = classes.get(kind, Data)
    return cls(**{one.name: values[one.name] for one in fields(cls) if values.get(one.name) is not None})
