import dataclasses
import gzip
import hashlib
import io
import mmap
import os
import subprocess
import threading
import types
from fractions import Fraction
from pathlib import Path

import pytest
from support import GRAY, ffmpeg, ffprobe, flat, listed

import libnut


class Trickle:
    """The least that a file object can be. It gives a few bytes at a time, and at times none."""

    def __init__(self, data):
        self.file, self.calls = io.BytesIO(data), 0

    def read(self, size):
        self.calls += 1
        return None if self.calls % 100 == 0 else self.file.read(min(size, 97))


@pytest.mark.parametrize("name", ["coded.nut", "reordered.nut", "coded.avi", "sound.ogg"])
def test_frames_are_ffprobes(media, name):
    found = ffprobe(media / name, "-show_data_hash md5 -show_entries packet=stream_index,data_hash:stream=codec_name")
    with libnut.open(media / name) as reader:
        frames = list(reader)
    assert reader.format == name.split(".")[1]
    assert [stream.codec for stream in reader.streams] == [stream["codec_name"] for stream in found["streams"]]
    ours = [f"MD5:{hashlib.md5(frame.data).hexdigest()}" for frame in frames if frame.stream == 0]
    assert ours == [packet["data_hash"] for packet in found["packets"] if packet["stream_index"] == 0]


def test_a_frame_tells_its_times(media):
    packets = ffprobe(media / "reordered.nut", "-show_entries packet=stream_index,pts,dts,pts_time,flags")["packets"]
    frames = list(libnut.open(media / "reordered.nut"))
    expected = [(p["stream_index"], p["pts"], p.get("dts"), "K" in p["flags"]) for p in packets]
    assert [(frame.stream, frame.pts, frame.dts, frame.key) for frame in frames] == expected
    assert [frame.time for frame in frames] == pytest.approx([float(p["pts_time"]) for p in packets], abs=1e-6)
    assert all(frame.time == float(frame.pts * frame.time_base) for frame in frames)


def test_every_kind_of_source_gives_the_same(media):
    path = media / "coded.nut"
    data, expected = path.read_bytes(), listed(libnut.open(path))
    within = io.BytesIO(b"other" + data)
    within.seek(5)
    with open(path, "rb") as file, open(path, "rb", buffering=0) as raw, open(path, "rb") as third:
        mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        unzipped = gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(data)))
        for source in (
            str(path),
            data,
            bytearray(data),
            memoryview(data),
            mapped,
            file,
            raw,
            third.fileno(),
            within,
            unzipped,
        ):
            with libnut.open(source) as reader:
                assert listed(reader) == expected
                reader.seek(2.5, streams=[0])
                assert next(reader).time == pytest.approx(2, abs=0.02)
        assert not file.closed and os.fstat(third.fileno()) and os.fstat(raw.fileno())
    assert listed(libnut.open(Trickle(data))) == expected


@pytest.mark.parametrize("name", ["coded.nut", "coded.avi", "coded.rm", "sound.ogg"])
def test_a_pipe_gives_the_frames_of_the_file(media, name):
    with subprocess.Popen(["cat", media / name], stdout=subprocess.PIPE) as cat, libnut.open(cat.stdout) as reader:
        with pytest.raises(io.UnsupportedOperation):
            reader.seek(1)
        assert [frame.data for frame in reader] == [frame.data for frame in libnut.open(media / name)]


@pytest.mark.parametrize("kind", ["descriptor", "not blocking", "file object"])
def test_a_frame_crosses_a_pipe_before_the_next_is_written(kind):
    out, into = os.pipe()
    os.set_blocking(out, kind != "not blocking")
    with open(out, "rb") as source, open(into, "wb") as destination:
        with libnut.create(
            destination if kind == "file object" else into, [dataclasses.replace(GRAY, frame_rate=25)]
        ) as writer:
            writer.write(0, flat(0), time=0)
            reader = libnut.open(source if kind == "file object" else out)
            assert reader.duration is None
            for number in range(1, 5):
                assert next(reader).data[0] == number - 1
                writer.write(0, flat(number), time=number / 25)
        reader.close()


def test_a_named_pipe_is_read_and_written():
    os.mkfifo("fifo")

    def write():
        with libnut.create("fifo", [GRAY]) as writer:
            for number in range(100):
                writer.write(0, flat(number), time=number)

    thread = threading.Thread(target=write)
    thread.start()
    assert [frame.data[0] for frame in libnut.open("fifo")] == list(range(100))
    thread.join()


def test_details_tags_and_chapters(media):
    with libnut.open(media / "coded.nut") as reader:
        video, audio = reader.streams
    assert isinstance(video, libnut.Video) and (video.width, video.height, video.frame_rate) == (64, 48, 25)
    assert (video.kind, video.index, video.pixel_format, video.sample_aspect) == ("video", 0, None, Fraction(1))
    assert isinstance(audio, libnut.Audio) and (audio.sample_rate, audio.channels, audio.channel_mask) == (48000, 2, 3)
    assert (audio.language, audio.disposition) == ("deu", {"dub"})
    assert (reader.tags["title"], reader.tags["TITLE"], reader.tags.get("artist")) == ("Été", "Été", "Us")
    assert "Author" in reader.tags and "absent" not in reader.tags and reader.tags.get("absent") is None
    assert reader.chapters == [libnut.Chapter(0, 1.5, "A"), libnut.Chapter(1.5, 4, "B")]


def test_the_duration_takes_in_the_last_frame_and_keeps_the_position(media):
    ffmpeg("-f lavfi -i testsrc2=s=64x48:d=2 -c:v mpeg4 -output_ts_offset 90 late.nut")
    with libnut.open("late.nut") as reader:
        assert (next(reader).duration, reader.start_time, reader.duration, next(reader).time) == (0.04, 90, 2, 90.04)
    assert reader.duration == 2
    assert libnut.open(media / "coded.avi").duration == 4
    assert libnut.open(media / "sound.ogg").duration == pytest.approx(4, abs=0.003)
    assert {frame.duration for frame in libnut.open(media / "coded.nut") if frame.stream == 1} == {1152 / 48000}


def test_subtitles_do_not_hold_a_seek_back():
    with libnut.create("a.nut", [GRAY, libnut.Subtitle(codec="text")]) as writer:
        writer.write(1, b"Hello", time=1)
        for number in range(20):
            writer.write(0, flat(number), time=number)
    with libnut.open("a.nut") as reader:
        reader.seek(15.5)
        assert next(reader).time == 15
        reader.seek(15.5, streams=[1])
        assert next(reader).data == b"Hello"


def test_seeks_land_on_keyframes():
    ffmpeg("-f lavfi -i testsrc2=s=64x48:d=4 -c:v mpeg4 -g 25 -sc_threshold 1000000000 video.nut")
    with libnut.open("video.nut") as reader:
        for time, forward, landing in (
            (2.5, False, 2),
            (Fraction(1), False, 1),
            (2.5, True, 3),
            (99, False, 3),
            (-1, False, 0),
        ):
            reader.seek(time, forward=forward)
            assert next(reader).time == landing
        with pytest.raises(libnut.Error, match="no keyframe"):
            reader.seek(3.5, forward=True)
        with pytest.raises(ValueError, match="not a number"):
            reader.seek(float("nan"))
        assert next(reader).time == 0.04


def test_damage_is_a_warning_and_reading_goes_on(media):
    data, whole = bytearray((media / "coded.nut").read_bytes()), listed(libnut.open(media / "coded.nut"))
    data[len(data) // 3 : len(data) // 3 + 5000] = bytes(5000)
    with pytest.warns(libnut.DamageWarning, match="lost at byte") as caught:
        frames = list(libnut.open(data))
    assert caught[0].filename == __file__
    assert listed(frames[-20:]) == whole[-20:] and sum(frame.after_loss for frame in frames) == 1

    # The tests turn warnings into exceptions.
    reader, count = libnut.open(data), 0
    with pytest.raises(libnut.DamageWarning):
        for _ in reader:
            count += 1
    assert count + len(list(reader)) == len(frames)


def test_a_file_that_is_cut_warns_once_and_can_grow():
    with libnut.create("whole.nut", [GRAY], realtime=True) as writer:
        for number in range(3):
            writer.write(0, flat(number), time=number)
    data = Path("whole.nut").read_bytes()
    Path("cut.nut").write_bytes(data[:-1000])
    with libnut.open("cut.nut") as reader:
        with pytest.warns(libnut.DamageWarning):
            assert [frame.time for frame in reader] == [0, 1]
        assert list(reader) == []
        with open("cut.nut", "ab") as file:
            file.write(data[-1000:])
        assert next(reader).data == flat(2).tobytes()


@pytest.mark.parametrize("name", ["coded.nut", "coded.avi", "coded.rm", "sound.ogg"])
def test_an_exception_of_the_source_comes_through_and_loses_nothing(media, name):
    class Flaky(Trickle):
        fails = False

        def read(self, size):
            if self.fails and self.calls % 7 == 0:
                self.calls += 1
                raise ConnectionResetError("gone")
            return super().read(size)

    data = (media / name).read_bytes()
    source, frames, failures = Flaky(data), [], 0
    reader, source.fails = libnut.open(source), True
    while True:
        try:
            frames.append(next(reader))
        except ConnectionResetError:
            failures += 1
        except StopIteration:
            break
    assert failures > 3 and listed(frames) == listed(libnut.open(Trickle(data)))


def test_wrong_sources_are_named(media):
    with pytest.raises(FileNotFoundError, match=r"absent\.nut"):
        libnut.open("absent.nut")
    with pytest.raises(IsADirectoryError):
        libnut.open(".")
    with pytest.raises(libnut.Error, match=r"movie\.mp4.*decode"):
        libnut.open(media / "movie.mp4")
    with pytest.raises(libnut.Error):
        libnut.open(b"")
    with pytest.raises(TypeError, match="binary mode"):
        libnut.open(io.StringIO("text"))
    with pytest.raises(RuntimeError, match="StopIteration"):
        libnut.open(types.SimpleNamespace(read=lambda size: next(iter(()))))
    with pytest.raises(TypeError, match="not NoneType"):
        libnut.open(None)
    with pytest.raises(OSError, match="Bad file descriptor"):
        libnut.open(999)


def test_closing_frees_the_descriptor_and_keeps_the_frames(media):
    before = os.listdir("/dev/fd")
    with libnut.open(media / "coded.nut") as reader:
        frame, frames = next(reader), iter(reader)
    assert os.listdir("/dev/fd") == before and reader.closed and len(frame.data) > 0
    reader.close()
    for action in lambda: next(frames), lambda: reader.seek(0):
        with pytest.raises(ValueError, match="closed"):
            action()
