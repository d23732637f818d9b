"""Sound that is encoded is heard at its time."""

import numpy as np
import pytest
from support import decoded, ffmpeg, flat

import libnut

MONO = libnut.Audio(48000, 1, "s16le")
# Half a second that is never near silence.
LOUD = np.tile(np.repeat(np.array([9000, -9000], np.int16), 50), 240)


def heard(path):
    """The times at which sound begins and ends."""
    frames = decoded(path)[2]
    times = np.concatenate([f.time + np.flatnonzero(abs(f.to_numpy()[:, 0]) > 4000) / 48000 for f in frames])
    breaks = np.flatnonzero(np.diff(times) > 0.05)
    return sorted([times[0], *times[breaks], *times[breaks + 1], times[-1]])


def encode_sound(path, times, **options):
    with libnut.encode(path, [MONO], **options) as writer:
        for time in times:
            writer.write(0, LOUD, time=time)


@pytest.mark.parametrize("name", ["a.wav", "a.mp3", "a.flac", "a.opus", "a.aac", "a.avi", "a.ogv", "a.mp4", "a.mkv"])
def test_a_late_start_and_a_pause_are_kept(name):
    has_pictures = name.endswith(("avi", "ogv", "mp4", "mkv"))
    with libnut.encode(name, [MONO, *[libnut.Video(64, 48, "gray", 5)] * has_pictures]) as writer:
        writer.write(0, LOUD, time=1)
        writer.write(0, LOUD, time=3)
        writer.write(0, LOUD)
        for number in range(20 * has_pictures):
            writer.write(1, flat(number))
    assert heard(name) == pytest.approx([1, 1.5, 3, 4], abs=0.03)


@pytest.mark.parametrize("sample_format", ["u8", "u16be", "s24le", "alaw", "mulaw"])
def test_silence_is_silent_and_of_the_exact_length(sample_format):
    sound = ffmpeg(f"-f lavfi -i sine=r=8000:d=0.01 -ac 2 -f {sample_format} -")
    with libnut.encode("a.wav", [libnut.Audio(8000, 2, sample_format)]) as writer:
        writer.write(0, sound, pts=8001)
    samples = np.frombuffer(ffmpeg("-i a.wav -f s16le -"), np.int16).reshape(-1, 2)
    # A-law has no zero.
    assert len(samples) == 8081 and abs(samples[:8001]).max() <= 8 * (sample_format == "alaw")


def test_silence_lies_within_the_range():
    encode_sound("a.wav", [5001, 9000], start=5000, end=5002)
    assert ffmpeg("-i a.wav -f s16le -") == bytes(96000) + LOUD.tobytes() + bytes(48000)


def test_times_that_waver_get_no_silence():
    encode_sound("a.wav", [0, 0.52, 0.99, 1.55])
    assert ffmpeg("-i a.wav -f s16le -") == LOUD.tobytes() * 4


def test_a_format_that_has_times_needs_no_silence():
    encode_sound("a.mka", [5000, 5002], args=["-c:a", "pcm_s16le"])
    assert heard("a.mka") == pytest.approx([5000, 5000.5, 5002, 5002.5], abs=0.002)
    assert ffmpeg("-i a.mka -f s16le -") == LOUD.tobytes() * 2


@pytest.mark.parametrize(("times", "message"), [([1e9], "over 600 s"), ([0, 0.2], "at 0.2 s overlaps")])
def test_what_silence_cannot_mend_is_a_warning(times, message):
    with pytest.warns(libnut.NutWarning, match=message):
        encode_sound("a.wav", times)
    assert ffmpeg("-i a.wav -f s16le -") == LOUD.tobytes() * len(times)


def test_a_pause_in_coded_sound_is_a_warning():
    ffmpeg("-f lavfi -i sine=r=48000:d=1 -c:a mp2 a.nut")

    def copy(pause):
        with libnut.open("a.nut") as reader, libnut.encode("a.mp2", reader.streams, args=["-c", "copy"]) as writer:
            for frame in reader:
                writer.write(frame, time=frame.time + pause * (frame.time > 0.5))

    copy(0)
    with pytest.warns(libnut.NutWarning, match="coded sound"):
        copy(2)
