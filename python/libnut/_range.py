"""Keeping a range of decoded frames, where ffmpeg would round it to whole pictures."""

import math

from . import _native
from ._arrays import Sound
from ._native import Frame
from ._streams import Audio, Video

# ffmpeg counts microseconds.
_ROUNDING = 1e-6
# A stream that is this many seconds behind another is taken to have ended.
_MOST_BEHIND = 15.0


class FramesInRange:
    """An iterator over what `demuxer` has from `start` and before `end`. ffmpeg has cut the start of the sound."""

    def __init__(self, demuxer: _native.Demuxer, start: float, end: float | None) -> None:
        self._demuxer, self._start, self._end = demuxer, start, end or math.inf
        self._unfinished = {n for n, stream in enumerate(demuxer.streams) if isinstance(stream, Video | Audio)}
        self.has_passed_end = False

    def __iter__(self) -> "FramesInRange":
        return self

    def __next__(self) -> Frame:
        while not self.has_passed_end:
            frame = next(self._demuxer)
            stream = frame.description
            if frame.time > self._end - _ROUNDING:
                self._unfinished.discard(frame.stream)
                self.has_passed_end = not self._unfinished or frame.time > self._end + _MOST_BEHIND
            elif isinstance(stream, Audio) and isinstance(stream._arrays, Sound) and self._end < math.inf:
                if samples := round((self._end - frame.time) * stream.sample_rate):
                    return _shortened(frame, stream._arrays, samples, float(samples / stream.sample_rate))
            elif frame.time > self._start - _ROUNDING or not (isinstance(stream, Video) and stream.pixel_format):
                return frame
        raise StopIteration


def _shortened(frame: Frame, sound: Sound, samples: int, duration: float) -> Frame:
    """`frame` with at most so many `samples`."""
    if samples * sound.block >= len(frame.data):
        return frame
    header = (frame.stream, frame.pts, frame.dts, frame.key, frame.eor, frame.after_loss)
    header_and_base = (*header, *frame.time_base.as_integer_ratio())
    return _native.restore_frame(header_and_base, sound.head(frame.data, samples), frame.description, duration, None)
