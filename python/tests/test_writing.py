import dataclasses
import errno
import io
import os
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from support import GRAY, LARGE, ffmpeg, ffprobe, flat, listed, output_of, picture_times, pictures_of

import libnut


def write_three(destination, first=0):
    with libnut.create(destination, [GRAY]) as writer:
        for number in range(3):
            writer.write(0, flat(first + number), time=number)


def test_every_kind_of_destination_gets_the_same():
    class Collector:
        data = b""

        def write(self, data):
            self.data += data

    class Slow(Collector):
        def write(self, data):
            super().write(data[:100])
            return len(data[:100])

    memory, collector, slow = io.BytesIO(), Collector(), Slow()
    with open("object.nut", "wb") as file, open("descriptor.nut", "wb") as other:
        for destination in "text.nut", Path("path.nut"), file, other.fileno(), memory, collector, slow:
            write_three(destination)
        assert {path.read_bytes() for path in Path().iterdir()} == {memory.getvalue()}
    assert collector.data == slow.data and listed(libnut.open(slow.data)) == listed(libnut.open("text.nut"))
    assert libnut.check(slow.data).valid and libnut.check("text.nut").has_index
    assert pictures_of("text.nut") == b"".join(flat(number).tobytes() for number in range(3))


@pytest.mark.parametrize(
    ("given", "rate"), [(25, 25), (29.97, Fraction(30000, 1001)), (Fraction(7, 3),) * 2, (12.5,) * 2]
)
def test_pictures_follow_on_by_the_frame_rate(given, rate):
    with libnut.create("a.nut", [libnut.Video(64, 48, "gray", given)]) as writer:
        for number in range(50):
            writer.write(0, flat(number), time=100.001 if number == 40 else None)
    expected = [float(n / rate) for n in range(40)] + [100.001 + float(n / rate) for n in range(10)]
    assert picture_times("a.nut") == pytest.approx(expected, abs=1e-7)
    assert Fraction(ffprobe("a.nut", "-show_streams")["streams"][0]["r_frame_rate"]) == rate


@pytest.mark.parametrize(
    ("times", "rate"),
    [
        ([n / 60 for n in range(30)], "60/1"),
        ([7 + n / 7 for n in range(30)], "7/1"),
        ([n * 1001 / 24000 for n in range(3)], "24000/1001"),
        ([n * 0.08 for n in range(30)], "25/2"),
        ([0, 10, 20], "1/10"),
        ([round(n / 60, 3) + (n > 4) / 2 for n in range(30)], "60/1"),
        ([3], "25/1"),
    ],
)
def test_the_first_times_give_a_nominal_rate(times, rate):
    with libnut.create("a.nut", [libnut.Video(2, 2, "yuv444p")]) as writer:
        for time in times:
            writer.write(0, np.arange(12, dtype=np.uint8).reshape(3, 2, 2), time=time)
    assert ffprobe("a.nut", "-show_streams")["streams"][0]["r_frame_rate"] == rate
    assert listed(libnut.open("a.nut")) == [(0, pytest.approx(time), True, bytes(range(12))) for time in times]


def test_ffmpeg_does_not_repeat_large_pictures_that_had_only_times():
    video = libnut.Video(2048, 2048, "gray")
    with libnut.create("a.nut", [video]) as writer:
        for number in range(3):
            writer.write(0, flat(number, video), time=number / 30)
    assert ffmpeg("-i a.nut -vf crop=1:1 -frames:v 9 -f rawvideo -") == bytes(range(3))


def test_sound_follows_on_without_drift():
    with libnut.create("a.nut", [libnut.Audio(44100, 1, "u8", time_base=Fraction(1, 1000))]) as writer:
        for _ in range(441):
            writer.write(0, bytes(100))
        writer.write(0, np.zeros((0, 1), np.uint8))
        writer.write(0, bytes(441))
        writer.write(0, bytes(441), time=5)
        writer.write(0, bytes(441))
        writer.write(0, bytes(441), pts=7000)
    assert [p["pts"] for p in ffprobe("a.nut", "-show_packets")["packets"][-4:]] == [1000, 5000, 5010, 7000]


def test_streams_may_come_in_any_order():
    with libnut.create("a.nut", [GRAY, libnut.Audio(8000, 1, "u8")]) as writer:
        picture = flat(0)
        for number in range(100):
            picture[:] = number
            writer.write(0, picture, time=number / 25)
        for _ in range(40):
            writer.write(1, bytes(800))
    frames = list(libnut.open("a.nut"))
    assert [frame.time for frame in frames] == sorted(frame.time for frame in frames) and libnut.check("a.nut")
    assert [frame.data[0] for frame in frames if frame.stream == 0] == list(range(100))


def test_a_stream_that_comes_far_too_late_is_kept_with_a_warning():
    with pytest.warns(libnut.NutWarning, match="out of order"):
        with libnut.create("a.nut", [LARGE, libnut.Audio(8000, 1, "u8")]) as writer:
            for number in range(60):
                writer.write(0, flat(number, LARGE))
            writer.write(1, b"sound")
    assert [(frame.time, frame.data) for frame in libnut.open("a.nut") if frame.stream == 1] == [(0, b"sound")]
    assert libnut.repair("a.nut", "b.nut").frames == 61 and libnut.check("b.nut")


@pytest.mark.parametrize("name", ["coded.nut", "reordered.nut", "coded.avi", "sound.ogg"])
def test_coded_frames_are_copied(media, name):
    with libnut.open(media / name) as reader:
        with libnut.create("a.nut", reader.streams, tags=reader.tags, chapters=reader.chapters, version=4) as writer:
            frames = list(reader)
            for frame in frames:
                writer.write(frame)
    with libnut.open("a.nut") as copy:
        assert (copy.streams, copy.chapters) == (reader.streams, reader.chapters)
        assert (copy.tags.get("title") or copy.streams[0].title) == "Été"
        copied = list(copy)
    assert sorted(listed(copied)) == sorted(listed(frames)) and libnut.check("a.nut")
    assert copied[-1].side_data == frames[-1].side_data
    decoded = "-map 0:0 -fps_mode passthrough -f md5 -"
    assert ffmpeg(f"-i a.nut {decoded}") == ffmpeg(f"-i {media / name} {decoded}")


def test_a_frame_goes_to_another_stream_and_time(media):
    reader = libnut.open(media / "coded.nut")
    video, audio = reader.streams
    frames = [frame for frame in reader if frame.stream == 0][:2]
    with libnut.create("a.nut", [audio, dataclasses.replace(video, time_base=Fraction(1, 1000))]) as writer:
        with pytest.raises(ValueError, match=r"mp2.*mpeg4"):
            writer.write(frames[0])
        with pytest.raises(ValueError, match="key="):
            writer.write(1, frames[0].data, time=0)
        writer.write(1, frames[0])
        writer.write(1, frames[1], time=3)
        writer.write(1, frames[0].data, time=4, key=True)
    expected = [(round(frames[0].time * 1000), True), (3000, False), (4000, True)]
    assert [(frame.pts, frame.key) for frame in libnut.open("a.nut")] == expected


def test_sound_is_not_copied_to_another_rate():
    [frame] = libnut.open(ffmpeg("-f lavfi -i sine=r=8000:d=0.01 -c:a pcm_u8 -f nut -"))
    with (
        pytest.raises(ValueError, match=r"48000.*8000"),
        libnut.create("a.nut", [libnut.Audio(48000, 1, "u8")]) as writer,
    ):
        writer.write(frame)


def test_a_frame_can_be_pickled(media):
    names = [name for name in dir(libnut.Frame) if not name.startswith(("_", "to_"))]
    for name in "sound.ogg", "coded.avi":
        frame = list(libnut.open(media / name))[-1]
        copy = pickle.loads(pickle.dumps(frame))
        assert [getattr(copy, name) for name in names] == [getattr(frame, name) for name in names]
    assert np.array_equal(copy.to_numpy(), frame.to_numpy())


def test_side_data_is_not_dropped_in_silence(media):
    reader = libnut.open(media / "sound.ogg")
    with pytest.warns(libnut.NutWarning, match="version=4"), libnut.create("a.nut", reader.streams) as writer:
        for frame in reader:
            writer.write(frame)
    assert frame.side_data["SkipEnd"] > 0


def test_details_tags_and_chapters_are_stored():
    colour = {"color_matrix": 9, "color_primaries": 9, "color_transfer": 16, "full_range": False, "max_cll": 1000}
    streams = [
        libnut.Video(4, 2, "yuv420p10", 50, sample_aspect=Fraction(4, 3), rotation=90, field_order="tff", **colour),
        libnut.Audio(8000, 3, "s16", channel_mask=0b1011, language="fin", title="Ääni", disposition={"comment"}),
        libnut.Subtitle(codec="text"),
        libnut.Data(fourcc=b"JSON"),
    ]
    tags = {
        "Title": "T",
        "X-Count": -3,
        "X-Gain": Fraction(1, 3),
        "Cover": libnut.Binary(b"\0\1", "PNG"),
        "X-Two": ["a", "b"],
    }
    with libnut.create("a.nut", streams, tags=tags, chapters=[libnut.Chapter(0.5, 2, "One")]) as writer:
        writer.write(2, b"Hello", time=1)
        writer.write(3, b"{}", time=2)
    reader = libnut.open("a.nut")
    for given, found in zip(streams, reader.streams, strict=True):
        stated = {name: value for name, value in vars(given).items() if value and name[0] != "_"}
        assert stated == {name: getattr(found, name) for name in stated} and type(found) is type(given)
    assert reader.tags == tags and pickle.loads(pickle.dumps(reader.tags))["cover"].kind == "PNG"
    assert pickle.loads(pickle.dumps(reader.streams)) == reader.streams
    assert listed(reader) == [(2, 1, True, b"Hello"), (3, 2, True, b"{}")]
    found = ffprobe("a.nut", "-show_streams -show_chapters")
    assert found["streams"][0]["sample_aspect_ratio"] == "4:3" and found["streams"][1]["disposition"]["comment"]
    assert (found["chapters"][0]["start_time"], found["chapters"][0]["end_time"]) == ("0.500000", "2.000000")


def test_a_stream_that_was_read_can_change_its_format():
    with libnut.create("a.nut", [libnut.Video(4, 2), libnut.Audio(8000, 2, "s16le")]):
        video, audio = libnut.open(
            ffmpeg("-f lavfi -i color=d=0.04 -f lavfi -i sine=d=0.04 -c:v rawvideo -c:a pcm_s16le -f nut -")
        ).streams
    streams = [dataclasses.replace(video, pixel_format="gray"), dataclasses.replace(audio, sample_format="f32le")]
    libnut.create("b.nut", streams).close()
    video, audio = libnut.open("b.nut").streams
    assert (video.pixel_format, audio.codec, audio.bits_per_sample) == ("gray", "pcm_f32le", 32)


@pytest.mark.parametrize(
    ("streams", "message"),
    [
        (lambda: [], "from 1 to"),
        (lambda: [libnut.Video(4, 2, "p010le")], "p010le"),
        (lambda: [libnut.Video(0, 2)], "width or height"),
        (lambda: [libnut.Video(4.5, 2)], "width cannot be 4.5"),
        (lambda: [libnut.Video(4, 2, frame_rate=0)], "frame rate"),
        (lambda: [libnut.Video(4, 2, "rgb24", codec="h264")], "h264"),
        (lambda: [libnut.Video(4, 2, codec="nothing")], "codec cannot be 'nothing'"),
        (lambda: [libnut.Audio(0, 2)], "sample rate"),
        (lambda: [libnut.Audio(8000, 2, "fltp")], "fltp"),
        (lambda: [libnut.Audio(8000, 2, disposition={"loud"})], "loud"),
    ],
)
def test_wrong_streams_are_refused_before_the_file_is_touched(streams, message):
    with pytest.raises(ValueError, match=message):
        libnut.create("a.nut", streams())
    assert os.listdir() == []


def test_a_refused_frame_leaves_the_writer_usable():
    with libnut.create("a.nut", [GRAY]) as writer:
        writer.write(0, flat(0), time=1)
        for error, message, stream, options in (
            (ValueError, "needs a time", 0, {}),
            (ValueError, "must rise", 0, {"time": 1}),
            (ValueError, "from 0 up", 0, {"time": -1}),
            (ValueError, "NaN", 0, {"time": float("nan")}),
            (ValueError, "not both", 0, {"time": 2, "pts": 2}),
            (IndexError, "no stream 1", 1, {"time": 2}),
            (IndexError, "no stream -1", -1, {"time": 2}),
        ):
            with pytest.raises(error, match=message):
                writer.write(stream, flat(1), **options)
        writer.write(np.int64(0), flat(2), time=Fraction(5, 2))
    assert picture_times("a.nut") == [1, 2.5] and writer.closed
    with pytest.raises(ValueError, match="closed"):
        writer.write(0, flat(3), time=3)


def test_a_full_disk_is_an_error():
    with pytest.raises(OSError) as caught:
        write_three("/dev/full")
    assert caught.value.errno == errno.ENOSPC


def test_the_file_is_finished_after_an_exception_or_when_forgotten():
    with pytest.raises(KeyError), libnut.create("raised.nut", [GRAY]) as writer:
        writer.write(0, flat(0), time=0)
        raise KeyError
    libnut.create("dropped.nut", [GRAY]).write(0, flat(0), time=0)
    output_of("""
        import os, sys
        writer = libnut.create("exit.nut", [libnut.Video(1, 1, "gray")])
        writer.write(0, b"a", time=0)
        if os.fork() == 0:
            sys.exit()
        os.wait()
    """)
    for name in "raised.nut", "dropped.nut", "exit.nut":
        report = libnut.check(name)
        assert (report.valid, report.frames) == (True, 1)


def test_a_file_can_be_replaced_while_it_is_read(media):
    Path("a.nut").write_bytes((media / "coded.nut").read_bytes())
    os.chmod("a.nut", 0o600)
    os.symlink("a.nut", "link.nut")
    with libnut.open("a.nut") as reader, libnut.create("link.nut", reader.streams, tags={"title": "New"}) as writer:
        for frame in reader:
            writer.write(frame)
    assert sorted(listed(libnut.open("a.nut"))) == sorted(listed(libnut.open(media / "coded.nut")))
    assert libnut.open("a.nut").tags["title"] == "New" and os.stat("a.nut").st_mode & 0o777 == 0o600
    assert sorted(os.listdir()) == ["a.nut", "link.nut"]


def test_an_exception_before_any_frame_keeps_the_older_file():
    Path("a.nut").write_bytes(b"older")
    with pytest.raises(ValueError), libnut.create("a.nut", [GRAY]) as writer:
        writer.write(0, b"too short", time=0)
    assert os.listdir() == ["a.nut"] and Path("a.nut").read_bytes() == b"older"
