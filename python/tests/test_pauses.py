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
    streams = [MONO, *[libnut.Video(64, 48, "gray", 5)] * has_pictures]
    with libnut.encode(name, streams, start=None if has_pictures else 0) as writer:
        writer.write(0, LOUD, time=1)
        writer.write(0, LOUD, time=3)
        writer.write(0, LOUD)
        for number in range(20 * has_pictures):
            writer.write(1, flat(number))
    assert heard(name) == pytest.approx([1, 1.5, 3, 4], abs=0.03)


@pytest.mark.parametrize("name", ["a.mov", "a.mkv", "a.nut"])
def test_pcm_keeps_its_pauses(name):
    encode_sound(name, [1, 3, 3.7], args=["-c:a", "pcm_s16le"])
    assert heard(name) == pytest.approx([1, 1.5, 3, 3.5, 3.7, 4.2], abs=0.002)


def test_a_pause_that_mov_loses_is_a_warning():
    with pytest.warns(libnut.NutWarning, match="over 600 s"):
        encode_sound("a.mov", [0, 700], args=["-c:a", "pcm_s16le"])


def test_a_slow_clock_is_named_as_such():
    with pytest.warns(libnut.NutWarning, match="times run ahead of the samples"):
        encode_sound("a.mp3", [n * 0.51 for n in range(15)])
    assert heard("a.mp3")[-1] == pytest.approx(14 * 0.51 + 0.5, abs=0.1)


@pytest.mark.parametrize("name", ["a.avi", "a.ogv", "a.ts"])
@pytest.mark.parametrize("sound_first", [False, True])
@pytest.mark.parametrize("delay", [0.4, -0.4])
def test_sound_keeps_step_in_a_file_that_counts_from_its_first_frame(name, sound_first, delay):
    with libnut.encode(name, [MONO, libnut.Video(64, 48, "gray", 25)], args=["-q:v", "3"]) as writer:
        frames = [(1, flat(200 * (n >= 20)), 1000 + n / 25) for n in range(30)]
        frames.insert(0 if sound_first else 30, (0, LOUD, 1000 + delay))
        for stream, data, time in frames:
            writer.write(stream, data, time=time)
    times, pictures, _ = decoded(name)
    flash = next(time for time, value in zip(times, pictures[:: 64 * 48], strict=True) if value > 100)
    assert times[-1] < 4 and heard(name)[0] - flash == pytest.approx(delay - 0.8, abs=0.045)


def test_a_first_frame_that_comes_too_late_is_a_warning():
    with pytest.warns(libnut.NutWarning, match="write the earliest frame first"):
        with libnut.encode("a.avi", [MONO, libnut.Video(64, 48, "gray", 25)], args=["-c:a", "copy"]) as writer:
            writer.write(0, bytes(65 << 20), time=1020)
            for number in range(5):
                writer.write(1, flat(0), time=1019.96 + number / 25)


@pytest.mark.parametrize(("picture", "silence"), [(980, 20), (1000, 0), (1000.2, 0), (None, 0)])
def test_sound_that_comes_first_gets_just_the_silence_that_is_due(picture, silence):
    with libnut.encode("a.avi", [MONO, libnut.Video(64, 48, "gray", 25)], args=["-c", "copy", "-t", "99"]) as writer:
        sound = LOUD.copy()
        writer.write(0, sound, time=1000)
        with pytest.raises(ValueError, match=r"time|pts"):
            writer.write(0, sound, time=999)
        writer.write(0, sound)
        sound[:] = 0
        if picture:
            writer.write(1, flat(0), time=picture)
        else:
            with pytest.warns(libnut.NutWarning, match="no pictures"):
                writer.close()
    assert ffmpeg("-i a.avi -f s16le -") == bytes(96000 * silence) + LOUD.tobytes() * 2


@pytest.mark.parametrize("first", [1.4, 20])
@pytest.mark.parametrize("args", ["-af areverse", "-af atempo=2", "-af afade=d=0.3", "-c copy", "-map 0:a -c:v copy"])
def test_filters_and_copies_get_the_sound_alone(args, first):
    with libnut.encode("a.wav", [libnut.Video(64, 48, "gray", 25), MONO], args=args.split()) as writer:
        writer.write(1, LOUD, time=first)
        writer.write(0, flat(0), time=first - 1)
        writer.write(1, LOUD // 2)
    np.concatenate([LOUD, LOUD // 2]).tofile("raw")
    ffmpeg(f"-f s16le -ar 48000 -i raw {args} plain.wav")
    found, plain = (np.frombuffer(ffmpeg(f"-i {name} -f s16le -"), np.int16) for name in ("a.wav", "plain.wav"))
    assert np.array_equal(found, plain)


@pytest.mark.parametrize("sample_format", ["u8", "u16be", "s24le", "alaw", "mulaw"])
def test_silence_is_silent_and_of_the_exact_length(sample_format):
    sound = ffmpeg(f"-f lavfi -i sine=r=8000:d=0.01 -ac 2 -f {sample_format} -")
    with libnut.encode("a.wav", [libnut.Audio(8000, 2, sample_format)], start=0) as writer:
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


@pytest.mark.parametrize(("times", "message"), [([0, 1e9], "over 600 s"), ([0, 0.2], "at 0.2 s overlaps")])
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
