"""Silence for the pauses in sound that is encoded.

Encoders gather samples into frames of their own across a pause, and many formats store no times for sound. Either way
what follows a pause would be heard early.
"""

import itertools
import math
from collections.abc import Iterator

from ._arrays import Sound
from ._encode_command import Encoding
from ._streams import Audio

# The times of sound waver in many files. As in ffmpeg's resampler, it may be this many seconds out of its place.
_WAVER = 0.1
# The start of a file is rounded down by up to so many seconds.
_ROUNDING = 3e-6
# A longer pause is more likely a time on another clock, and its silence could fill the disk.
_LONGEST = 600.0


class Pauses:
    """Follows one stream of sound, in a file that begins at the time `start`."""

    def __init__(self, number: int, audio: Audio, start: float, encoding: Encoding, warnings: list[str]) -> None:
        self._number, self._rate, self._encoding, self._warnings = number, float(audio.sample_rate), encoding, warnings
        self._pcm = audio._arrays if isinstance(audio._arrays, Sound) else None
        self._start = start
        # MOV lays PCM end to end, though it has times for other sound.
        self._needs_warning = not encoding.has_times_for_sound or bool(
            self._pcm and encoding.keeps_sound_frames and not encoding.keeps_pauses
        )
        # When the last frame starts and ends by its own time, and where it ends if all are laid end to end.
        self._last, self._next, self._laid = -math.inf, 0.0, start

    def before(self, time: float | None, size: int, duration: float | None) -> Iterator[tuple[float, bytes]]:
        """The frames of silence, with their times, that must go before a frame of `size` bytes."""
        time = self._next if time is None else time
        if time <= self._last:
            return
        is_first = self._last < 0
        if time <= self._start or (is_first and self._encoding.has_times_for_sound):
            self._laid = time
        pause = min(time, self._encoding.end or math.inf) - self._laid
        if pause > (_ROUNDING if is_first else _WAVER) and not self._encoding.keeps_pauses:
            if self._pcm and pause <= _LONGEST:
                if not is_first and time - self._next < pause / 2:
                    self._warn(f"the times run ahead of the samples, so silence was put in at {time:g} s to keep step")
                yield from self._silence(self._pcm, round(pause * self._rate))
            else:
                limit = f"of over {_LONGEST:g} s" if self._pcm else "in coded sound"
                self._warn(f"a pause {limit} is not filled with silence, so the sound from {time:g} s on comes early")
                self._laid = time
        elif time - self._laid < -_WAVER:
            self._warn(f"the sound at {time:g} s overlaps what is before it, and comes late")
        # After a frame of unknown length, nothing can be told to be a pause.
        length = size / self._pcm.block / self._rate if self._pcm else duration or math.nan
        self._last, self._next, self._laid = time, time + length, self._laid + length

    def _silence(self, pcm: Sound, samples: int) -> Iterator[tuple[float, bytes]]:
        start, count = max(self._laid, self._next), math.ceil(samples / self._rate)
        for first, end in itertools.pairwise(samples * part // max(count, 1) for part in range(count + 1)):
            self._last = start + first / self._rate
            yield self._last, pcm.silence(end - first)
            self._laid += (end - first) / self._rate

    def _warn(self, text: str) -> None:
        if self._needs_warning:
            self._needs_warning = False
            self._warnings.append(f"stream {self._number}: this format has no times for this sound, and {text}")
