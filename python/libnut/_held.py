"""Sound that waits until it is known when the file begins, and so how much silence goes before it."""

import io
from collections import deque
from typing import Any, NamedTuple

from . import _native
from ._native import Frame
from ._streams import Audio


class _Nowhere(io.RawIOBase):
    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        return memoryview(data).nbytes


class _HeldFrame(NamedTuple):
    data: bytes
    time: float | None
    pts: int | None
    key: bool | None


class HeldSound:
    """The frames of one stream, which begins at `first_time`."""

    def __init__(self, audio: Audio, first_time: float) -> None:
        self.audio = audio
        # It is `None` once the silence has been put first.
        self.first_time: float | None = first_time
        self.frames: deque[_HeldFrame] = deque()
        # A muxer of its own refuses a wrong frame in the call that brings it.
        self._checker = _native.Muxer([audio], {}, [], realtime=True, learns_rates=False, version=3)
        self._checker.start(_Nowhere())

    def lead_with(self, silence: list[tuple[float, bytes]]) -> None:
        """Puts frames, with their times, before the first."""
        self.first_time = None
        self.frames.extendleft([_HeldFrame(data, time, None, None) for time, data in reversed(silence)])

    def add(self, parts: list[Any], time: float | None, pts: int | None, key: bool | None, frame: Frame | None) -> None:
        """Keeps a copy of a frame."""
        if frame is not None:
            key = frame.key if key is None else key
            if time is None and pts is None:
                pts = round(frame.pts * frame.time_base / self.audio.time_base)
        self._checker.write(0, parts, time, pts, key)
        self.frames.append(_HeldFrame(b"".join(parts), time, pts, key))
