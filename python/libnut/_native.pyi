from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, Self, final

from ._files import Readable, Writable
from ._streams import Stream
from ._tags import Chapter, Tags, TagValue

__all__ = [
    "VERSION",
    "Demuxer",
    "Frame",
    "Muxer",
    "check",
    "picture_planes",
    "pixel_format",
    "pixel_format_tag",
    "remux",
    "restore_frame",
    "same_tag_name",
    "sample_format",
    "send",
]

VERSION: str

@final
class Frame:
    """A picture, a run of sound or a coded packet. It owns its bytes, so it outlasts its reader."""

    @property
    def stream(self) -> int:
        """The number of its stream."""
    @property
    def description(self) -> Stream:
        """The frame's stream, as in `Reader.streams`."""
    @property
    def data(self) -> bytearray:
        """The frame's bytes."""
    @property
    def time(self) -> float:
        """When it is presented, in seconds."""
    @property
    def duration(self) -> float | None:
        """How many seconds it lasts, if its codec or its stream's frame rate tells."""
    @property
    def pts(self) -> int:
        """When it is presented, in units of `time_base`."""
    @property
    def dts(self) -> int | None:
        """When it is decoded, in units of `time_base`. The first frames of a stream with B-frames have none."""
    @property
    def time_base(self) -> Fraction:
        """The seconds in a unit of `pts`."""
    @property
    def key(self) -> bool:
        """Whether decoding can start here."""
    @property
    def eor(self) -> bool:
        """Whether it is an empty frame that ends what its stream shows, such as a subtitle."""
    @property
    def after_loss(self) -> bool:
        """Whether damage was passed over just before it."""
    @property
    def side_data(self) -> Tags:
        """Fields that go with the frame, such as `SkipEnd`, the samples to drop from its end."""
    def to_numpy(self) -> Any:
        """A writable view of `data`, for raw video and PCM.

        A packed picture is (height, width, channels), or (height, width) with one channel. A planar one is a tuple
        with an array for each plane. Sound is (samples, channels).
        """
    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any: ...

@final
class Demuxer:
    def __new__(cls, source: memoryview | Readable) -> Self: ...
    def __iter__(self) -> Self: ...
    def __next__(self) -> Frame: ...
    @property
    def streams(self) -> list[Stream]: ...
    @property
    def format(self) -> str: ...
    @property
    def tags(self) -> Tags: ...
    def chapters(self) -> list[Chapter]: ...
    def extent(self) -> tuple[float, float] | None: ...
    def seek(self, time: float, forward: bool, streams: Sequence[int] | None) -> None: ...
    def close(self) -> None: ...

@final
class Muxer:
    def __new__(
        cls,
        streams: Sequence[Stream],
        tags: Mapping[str, TagValue],
        chapters: Sequence[Chapter],
        realtime: bool,
        learns_rates: bool,
        version: int,
    ) -> Self: ...
    def start(self, destination: Writable) -> None: ...
    def write(
        self, stream: int, parts: Sequence[object], time: float | None, pts: int | None, key: bool | None
    ) -> None: ...
    def copy(self, stream: int, frame: Frame, time: float | None, pts: int | None, key: bool | None) -> None: ...
    def flush(self) -> None: ...
    def stop(self) -> bool | None: ...
    @property
    def stopped(self) -> bool: ...
    def finish(self, patience: float | None) -> int: ...
    def close(self) -> None: ...

def remux(sources: Sequence[tuple[str, object]], draft: Path, request: dict[str, Any]) -> dict[str, Any]: ...
def restore_frame(
    header: tuple[Any, ...], data: bytearray, description: Stream, duration: float | None, side_data: object
) -> Frame: ...
def send(source: Readable, destination: Writable) -> None: ...
def check(source: memoryview | Readable, realtime: bool) -> dict[str, Any]: ...
def pixel_format(name: str) -> str | None: ...
def pixel_format_tag(name: str) -> int | None: ...
def sample_format(name: str) -> str | None: ...
def picture_planes(pixel_format: str, width: int, height: int) -> list[tuple[int, int]] | None: ...
def same_tag_name(one: str, other: str) -> bool: ...
