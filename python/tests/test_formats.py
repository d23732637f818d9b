"""Ordinary files, decoded and encoded again, come out as from plain ffmpeg."""

import itertools
import os
from fractions import Fraction

import numpy as np
import pytest
from support import decoded, encode_at, ffmpeg, ffprobe, flat, picture_times

import libnut


def copy(source, destination, args=(), **options):
    with libnut.decode(source, **options) as reader, libnut.encode(destination, reader.streams, args=args) as writer:
        for frame in reader:
            writer.write(frame)


def contents(path):
    streams = ffprobe(path, "-count_frames -show_streams")["streams"]
    return [(stream["codec_name"], stream["nb_read_frames"] if "width" in stream else None) for stream in streams]


@pytest.mark.parametrize("name", ["a.gif", "a%d.png", "a.h264", "a.wav", "a.opus", "a.aac"])
def test_a_format_for_one_kind_takes_that_kind(media, name):
    copy(media / "movie.mp4", name, end=0.4)
    ffmpeg(f"-i {media / 'movie.mp4'} -t 0.4 -pix_fmt yuv420p plain-{name}")
    assert contents(name) == contents(f"plain-{name}") and len(contents(name)) == 1


def test_a_stream_that_a_rare_format_cannot_hold_names_the_remedy(media):
    with pytest.raises(libnut.FFmpegError, match="-an, -vn"):
        copy(media / "movie.mp4", "a.voc", end=0.1)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv"])
def test_the_cover_of_a_song_is_left_out(name):
    ffmpeg("-f lavfi -i sine=d=3 -f lavfi -i color=s=32x32:d=0.04 -map 0 -map 1 -c:v mjpeg song.mp3")
    encode_at([None] * 25, name, libnut.Video(64, 48, "gray", 25), args=["-i", "song.mp3", "-shortest"])
    video, _ = contents(name)
    assert video == ("h264", "25")


@pytest.mark.parametrize("start", [590, 610.0001])
@pytest.mark.parametrize("name", ["a.wav", "a.flac"])
def test_an_excerpt_of_sound_begins_at_once(name, start):
    ffmpeg("-f lavfi -i sine=r=1000:d=620 whole.wav")
    copy("whole.wav", name, start=start, end=start + 5, sample_format="s16le")
    assert ffmpeg(f"-i {name} -f s16le -") == ffmpeg("-i whole.wav -f s16le -")[int(start) * 2000 :][:10000]


def test_a_copy_of_an_mp3_gains_no_samples():
    ffmpeg("-f lavfi -i sine=d=1 a.mp3")
    copy("a.mp3", "b.mp3")
    copy("b.mp3", "c.wav")
    assert len(ffmpeg("-i c.wav -f s16le -")) == 2 * 44100


def test_coded_sound_that_begins_late_is_copied_whole():
    ffmpeg("-f lavfi -i sine=d=1 -c:a mp2 -output_ts_offset 700.1234 a.nut")
    with libnut.open("a.nut") as reader, libnut.encode("a.mp2", reader.streams, args=["-c", "copy"]) as writer:
        for frame in reader:
            writer.write(frame)
    assert ffmpeg("-i a.mp2 -c copy -f mp2 -") == ffmpeg("-i a.nut -c copy -f mp2 -")


@pytest.mark.parametrize("name", ["a.mp4", "a.webm", "a.avi"])
@pytest.mark.parametrize(
    ("source", "pictures"),
    [
        ("in.webm", "r=1000:d=0.5 -vf select=not(mod(n\\,37)*mod(n\\,101)) -c:v libvpx -live 1"),
        ("in.mp4", "r=120:d=0.5 -vf settb=1/90000,setpts=PTS+random(0)*400 -enc_time_base 1/90000 -bf 0"),
    ],
)
def test_a_time_base_is_not_taken_for_a_rate(source, pictures, name):
    ffmpeg(f"-f lavfi -i testsrc2=s=64x48:{pictures} -fps_mode passthrough {source}")
    with libnut.decode(source) as reader:
        assert (reader.streams[0].frame_rate or 0) <= 240
    copy(source, name, ["-q:v", "5"] if name == "a.avi" else [])
    assert picture_times(name) == pytest.approx(picture_times(source), abs=0.009 if name == "a.avi" else 0.001)


def test_a_true_rate_of_a_thousand_is_told_and_keeps_every_picture():
    ffmpeg("-f lavfi -i testsrc2=s=64x48:r=1000:d=0.02 in.mp4")
    with libnut.decode("in.mp4") as reader:
        assert reader.streams[0].frame_rate == 1000
    copy("in.mp4", "a.mp4")
    assert picture_times("a.mp4") == [n / 1000 for n in range(20)]


def test_a_rate_that_ffmpeg_ignores_loses_no_picture():
    encode_at([0, 0.03, 0.07], "a.mp4", libnut.Video(64, 48, "gray", 1000, time_base=Fraction(1, 18_000_000)))
    assert picture_times("a.mp4") == [0, 0.03, 0.07]


def test_one_jpeg_has_no_bit_rate_to_miss(media):
    copy(media / "movie.mp4", "a.jpg", ["-frames:v", "1"])
    assert contents("a.jpg") == [("mjpeg", "1")]


def test_a_glob_finds_pictures_in_any_folder(monkeypatch):
    os.mkdir("a [1]{2}")
    monkeypatch.chdir("a [1]{2}")
    ffmpeg("-f lavfi -i testsrc2=s=64x48 -frames 5 ./a:%d.png")
    for pattern in "*.png", "a:?.png":
        assert len(decoded(pattern, input_args=["-pattern_type", "glob"])[0]) == 5


def gif_times(path):
    """As players show them, which take a delay under 0.02 s for 0.1 s."""
    delays = [float(packet["duration_time"]) for packet in ffprobe(path, "-show_packets")["packets"]]
    return [0, *itertools.accumulate(0.1 if delay < 0.02 else delay for delay in delays[:-1])]


def test_uneven_times_do_not_stretch_a_gif():
    encode_at([0, 0.03, 0.035, 0.04, 0.11, 0.5], "a.gif")
    assert gif_times("a.gif") == pytest.approx([0, 0.03, 0.05, 0.07, 0.11, 0.5])


@pytest.mark.parametrize("times", [[None] * 60, [n / 60 for n in range(60)]])
def test_a_gif_that_is_too_fast_is_a_warning(times):
    video = libnut.Video(64, 48, "gray", 60)
    with pytest.warns(libnut.NutWarning, match="fps=50"):
        encode_at(times, "a.gif", video)
    encode_at(times, "a.gif", video, args=["-vf", "fps=50"])
    assert gif_times("a.gif") == pytest.approx([n / 50 for n in range(50)])


def test_a_gif_that_a_filter_makes_too_fast_is_a_warning():
    times, video = [90 + n / 30 for n in range(30)], libnut.Video(64, 48, "gray", 30)
    with pytest.warns(libnut.NutWarning, match="fps=50"):
        encode_at(times, "a.gif", video, args=["-vf", "setpts=PTS/4"])
    encode_at(times, "a.gif", video, args=["-vf", "setpts=PTS/1.25"])
    assert gif_times("a.gif") == pytest.approx([n / 37.5 for n in range(30)], abs=0.011)


def test_numbers_of_numpy_are_numbers():
    single, small = np.float32, np.uint8
    video = libnut.Video(small(64), small(48), "gray", single(29.97), sample_aspect=single(1.5), color_matrix=small(1))
    assert video == libnut.Video(64, 48, "gray", Fraction(30000, 1001), sample_aspect=Fraction(3, 2), color_matrix=1)
    assert libnut.Video(64, 48, frame_rate=small(25), time_base=single(0.001)).time_base == Fraction(1, 1000)
    assert libnut.Video(64, 48, frame_rate=single(12.3)).frame_rate == Fraction(123, 10)
    audio = libnut.Audio(single(8000), small(2), "s16le")
    assert audio == libnut.Audio(np.int16(8000), 2, "s16le") == libnut.Audio(8000, 2, "s16le")
    chapters = [libnut.Chapter(single(0), single(0.5), "One")]
    with libnut.create("a.nut", [video, audio], chapters=chapters, tags={"n": small(3)}) as writer:
        for number in range(4):
            writer.write(small(0), flat(number), time=single(number / 2))
            writer.write(small(1), np.zeros((4000, 2), np.int16), pts=np.int16(4000 * number))
    assert decoded("a.nut", start=single(0.5), end=single(1.5))[0] == [0.5, 1]
    with libnut.open("a.nut") as reader:
        assert (reader.tags["n"], reader.chapters[0].end) == (3, 0.5)
        reader.seek(single(1))
        assert next(reader).time == 1
    assert libnut.cut("a.nut", "b.nut", start=single(0.5), end=single(1.5)).frames == 4
    encode_at([single(0), single(0.5), single(1)], "a.mkv", start=single(0.5), end=small(2))
    assert picture_times("a.mkv") == [0, 0.5]
