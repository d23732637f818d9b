"""The files that `encode` makes."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from support import (
    GRAY,
    LARGE,
    decoded,
    encode_at,
    ffmpeg,
    ffprobe,
    flat,
    has_child,
    picture_times,
    pictures_of,
    script,
)

import libnut

VARIABLE = [n / 10 for n in range(20)] + [n / 50 for n in range(100, 150)] + [3.001, 3.002, 3.5, 9]
RATED = libnut.Video(64, 48, "gray", 25)
MONO = libnut.Audio(8000, 1, "s16le")


@pytest.mark.parametrize(
    ("name", "args"),
    [
        ("a.mkv", "-c:v ffv1"),
        ("a.mp4", "-c:v libx264 -qp 0"),
        ("a.mov", "-c:v mpeg4 -q:v 3"),
        ("a.webm", "-c:v libvpx"),
    ],
)
def test_a_variable_rate_survives_both_ways(name, args):
    encode_at(VARIABLE, name, args=args.split())
    assert picture_times(name) == VARIABLE
    assert decoded(name)[0] == VARIABLE


@pytest.mark.parametrize("times", [[0], [0, 1], [0, 0.013, 0.2, 0.21, 0.5]])
def test_an_mp4_keeps_its_last_picture(times):
    encode_at(times, "a.mp4")
    assert picture_times("a.mp4") == times
    assert ffprobe("a.mp4", "-show_streams")["streams"][0]["level"] < 30


def test_a_late_first_picture_keeps_its_time():
    encode_at([5, 5.5, 7], "a.mkv", libnut.Video(64, 48, "gray", 25), args=["-c:v", "ffv1"])
    assert picture_times("a.mkv") == decoded("a.mkv")[0] == [5, 5.5, 7]


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.avi", "a.mpg", "a.y4m"])
def test_a_fixed_rate_is_the_files_rate(name):
    encode_at([None] * 30, name, libnut.Video(64, 48, "gray", Fraction(24000, 1001)))
    [stream] = ffprobe(name, "-count_frames -show_streams")["streams"]
    assert (stream["r_frame_rate"], stream["nb_read_frames"]) == ("24000/1001", "30")


def test_the_caller_can_ask_for_a_constant_rate(media):
    assert decoded(media / "movie.mp4", args=["-vf", "fps=5"])[0] == [n / 5 for n in range(20)]
    assert decoded(media / "movie.mp4", args=["-r", 50, "-fps_mode", "cfr"])[0][:100] == [n / 50 for n in range(100)]
    encode_at([0, 0.1, 0.5, 0.6], "a.mkv", args=["-r", "10", "-fps_mode", "cfr"])
    assert picture_times("a.mkv")[:7] == [n / 10 for n in range(7)]


@pytest.mark.parametrize("name", ["a.ogv", "a.ts", "a.avi"])
def test_a_format_with_a_fixed_rate_rounds_times_and_warns_of_what_it_drops(name):
    times = [0, 0.04, 0.041, 0.042, 0.043, 0.044, 0.2, 1, 1.04]
    with pytest.warns(libnut.NutWarning, match=r"dropped \d pictures|are repeats") as caught:
        with libnut.encode(name, [libnut.Video(64, 48, "gray", 25)], args=["-q:v", "5"]) as writer:
            for time in times:
                writer.write(0, flat(200 if time >= 1 else 0), time=time)
    assert "dropped" in str(caught[0].message)
    frames = list(libnut.decode(name, pixel_format="gray"))
    assert next(frame.time for frame in frames if frame.data[0] > 100) - frames[0].time == pytest.approx(1, abs=0.05)


def test_a_very_high_rate_keeps_its_last_picture():
    encode_at([None] * 20, "a.mp4", libnut.Video(64, 48, "gray", 1000))
    assert picture_times("a.mp4") == [n / 1000 for n in range(20)]


@pytest.mark.parametrize("name", ["a.flac", "a.oga"])
@pytest.mark.parametrize("lengths", [[96000], [10], [10, 9000, 3]])
def test_sound_of_any_length_makes_flac(lengths, name):
    parts = [np.random.default_rng(1).integers(-99, 99, (length, 2), np.int16) for length in lengths]
    with libnut.encode(name, [libnut.Audio(48000, 2, "s16le")]) as writer:
        for part in parts:
            writer.write(0, part)
    assert ffmpeg(f"-i {name} -f s16le -") == np.concatenate(parts).tobytes()


def test_ffmpeg_is_told_the_colours():
    video = libnut.Video(64, 48, "yuv444p", 25, full_range=True, color_matrix=1, color_primaries=9, color_transfer=16)
    with libnut.encode("a.mkv", [video], args=["-c:v", "ffv1"]) as writer:
        writer.write(0, [flat(5), flat(128), flat(128)])
    [found] = ffprobe("a.mkv", "-show_streams")["streams"]
    colours = [found[f"color_{name}"] for name in ("space", "primaries", "transfer")]
    assert colours == ["bt709", "bt2020", "smpte2084"] and pictures_of("a.mkv", "rgb24")[:3] == bytes([5] * 3)


def test_an_encode_that_cannot_work_says_why():
    with pytest.raises(libnut.FFmpegError, match="no frame was written"):
        encode_at([], "a.mp4")
    with pytest.raises(ValueError, match="also be an input"):
        encode_at([0], "b.mp4", args=["-i", "./b.mp4"])


def test_all_streams_are_encoded_with_tags_and_chapters():
    sound = np.random.default_rng(1).integers(-9999, 9999, (48000, 2), np.int16)
    streams = [GRAY, libnut.Audio(48000, 2, "s16le"), libnut.Audio(8000, 1, "s16le", language="fin")]
    options = {"tags": {"title": "T"}, "chapters": [libnut.Chapter(0, 1, "One")]}
    with libnut.encode("a.mkv", streams, args=["-c:v", "ffv1", "-c:a", "flac"], **options) as writer:
        writer.write(1, sound)
        writer.write(2, sound[:8000, 0])
        for number in range(25):
            writer.write(0, flat(number), time=number / 25)
    assert ffmpeg("-i a.mkv -map 0:1 -f s16le -") == sound.tobytes()
    assert ffmpeg("-i a.mkv -map 0:2 -f s16le -") == sound[:8000, 0].tobytes()
    assert pictures_of("a.mkv") == b"".join(flat(number).tobytes() for number in range(25))
    found = ffprobe("a.mkv", "-show_format -show_streams -show_chapters")
    assert (found["format"]["tags"]["title"], found["chapters"][0]["tags"]["title"]) == ("T", "One")
    assert found["streams"][2]["tags"]["language"] == "fin"


def test_sound_may_come_after_all_the_pictures():
    sound = np.random.default_rng(1).integers(-9999, 9999, 8000 * 6, np.int16)
    with libnut.encode(
        "a.mkv", [LARGE, libnut.Audio(8000, 1, "s16le")], args=["-s", "64x48", "-c:a", "flac"]
    ) as writer:
        for number in range(150):
            writer.write(0, flat(number, LARGE))
        writer.write(1, sound)
    times, _, frames = decoded("a.mkv")
    assert times == [n / 25 for n in range(150)] and frames[0].time == 0
    assert b"".join(frame.data for frame in frames) == sound.tobytes()


def test_a_further_input_joins_the_encode(media):
    encode_at([0, 1], "a.mkv", args=["-i", media / "sound.ogg", "-c:v", "ffv1", "-c:a", "copy"])
    assert [stream["codec_name"] for stream in ffprobe("a.mkv", "-show_streams")["streams"]] == ["ffv1", "vorbis"]


def test_a_further_input_replaces_no_written_stream():
    ffmpeg("-f lavfi -i color=s=640x480:d=0.2 -f lavfi -i sine=d=0.2 -c:v ffv1 -c:a flac larger.mkv")
    encode_at([0, 1], "a.mkv", args=["-i", "larger.mkv", "-c:v", "ffv1", "-c:a", "copy"])
    assert [stream.get("width") for stream in ffprobe("a.mkv", "-show_streams")["streams"]] == [64, 640, None]
    assert pictures_of("a.mkv") == flat(0).tobytes() + flat(1).tobytes()


def test_coded_frames_are_copied_into_another_container(media):
    with libnut.open(media / "reordered.nut") as reader:
        with libnut.encode("a.mp4", reader.streams, args=["-c", "copy"]) as writer:
            for frame in reader:
                writer.write(frame)
    assert pictures_of("a.mp4") == pictures_of(media / "reordered.nut")


def test_an_encode_keeps_its_range_and_drops_the_rest():
    encode_at([n / 25 for n in range(5000)], "a.mkv", start=1, end=2, args=["-c:v", "ffv1"])
    assert picture_times("a.mkv") == [n / 25 for n in range(25)]
    assert pictures_of("a.mkv") == b"".join(flat(number).tobytes() for number in range(25, 50))


@pytest.mark.parametrize(
    ("name", "rate", "args"),
    [
        ("a.mp4", "25", "-c:v mpeg4 -b:v 50k"),
        ("a.mp4", "30000/1001", "-c:v libx264 -b:v 50k"),
        ("a.flv", "25", ""),
        ("a.wmv", "25/2", ""),
        ("a.h264", "60000/1001", ""),
        ("a.mkv", "25", "-c:v libx264"),
        ("a.mkv", "25", "-c:v libx264 -vf fps=60"),
        ("a.ivf", "30", "-c:v libvpx"),
    ],
)
def test_pictures_that_go_by_their_rate_make_ffmpegs_own_file(name, rate, args):
    pictures = np.random.default_rng(1).integers(0, 256, (20, 48 * 64 * 3 // 2), np.uint8)
    pictures.tofile("raw.yuv")
    args += " -threads 1 -fflags +bitexact"
    ffmpeg(f"-f rawvideo -s 64x48 -framerate {rate} -i raw.yuv {args} plain-{name}")
    with libnut.encode(name, [libnut.Video(64, 48, "yuv420p", Fraction(rate))], args=args.split()) as writer:
        for picture in pictures:
            writer.write(0, picture.tobytes())
    assert Path(name).read_bytes() == Path(f"plain-{name}").read_bytes()


def test_a_stated_rate_does_not_move_pictures_that_have_times():
    encode_at(VARIABLE, "a.mp4", RATED)
    assert picture_times("a.mp4") == VARIABLE
    encode_at([0, None, 0.5, None], "a.mp4", RATED)
    assert picture_times("a.mp4") == [0, 0.04, 0.5, 0.54]


def test_after_a_first_picture_with_no_time_only_times_at_the_rate_are_kept():
    encode_at([None, None, 1, None], "a.mp4", RATED)
    assert picture_times("a.mp4") == [0, 0.04, 1, 1.04]
    with pytest.warns(libnut.NutWarning, match="1.01 s were rounded"):
        encode_at([None, 1.01], "a.mp4", RATED)
    assert picture_times("a.mp4") == [0, 1]


@pytest.mark.parametrize("start", [0.5, 0.52])
def test_a_range_of_pictures_that_go_by_their_rate_has_them_all(start):
    encode_at([None] * 50, "a.mkv", RATED, start=start, end=1.01, args=["-c:v", "ffv1"])
    assert pictures_of("a.mkv") == b"".join(flat(number).tobytes() for number in range(13, 26))


def test_sound_may_come_before_the_picture_that_starts_ffmpeg(tmp_path, monkeypatch):
    ffmpeg("-f lavfi -i sine=d=0.1 more.wav")
    with libnut.encode("a.mkv", [RATED, MONO], args=["-i", "more.wav", "-c:v", "mpeg4", "-c:a", "flac"]) as writer:
        monkeypatch.chdir("/")
        writer.write(1, bytes(8 << 20))
        writer.write(0, flat(0))
    assert len(ffmpeg(f"-i {tmp_path / 'a.mkv'} -map 0:1 -f s16le -")) == 8 << 20


def test_what_waits_for_a_first_picture_is_bounded():
    with libnut.encode("a", [RATED, MONO], ffmpeg=script("cat >/dev/null")) as writer:
        writer.write(1, bytes(64 << 20))
        assert not has_child()
        writer.write(1, bytes(2))
        assert has_child()


@pytest.mark.parametrize(("name", "args"), [("a.flv", ""), ("a.wmv", ""), ("a.mp4", "-c:v mpeg4 -b:v 50k")])
def test_a_bit_rate_that_own_times_spoil_is_a_warning(name, args):
    with pytest.warns(libnut.NutWarning, match="misses its bit rate"):
        encode_at([0, 0.013, 0.5], name, RATED, args=args.split())
    assert picture_times(name) == [0, 0.013, 0.5]
    encode_at([0, 0.04, 0.08], name, RATED, args=[*args.split(), "-r", "25"])


def test_bare_video_states_its_rate_and_fills_a_pause():
    with pytest.warns(libnut.NutWarning, match="7 of the 10 pictures are repeats"):
        encode_at([0, 0.04, 0.36], "a.h264", RATED)
    [stream] = ffprobe("a.h264", "-count_frames -show_streams")["streams"]
    assert (stream["r_frame_rate"], stream["nb_read_frames"]) == ("25/1", "10")


def test_times_may_be_days_apart():
    encode_at([200_000, 200_001, 500_000], "a.mkv", args=["-c:v", "ffv1"])
    assert picture_times("a.mkv") == [200_000, 200_001, 500_000]


@pytest.mark.parametrize(("further", "first"), [("-ss 1 -i late.mkv", 5), ("-i broadcast.ts", 0)])
def test_a_further_input_begins_with_the_first_frame(media, further, first):
    *options, name = further.split()
    maps = ["-map", "0", "-map", "1:a", "-c:v", "ffv1", "-c:a", "pcm_s16le"]
    chapters = [libnut.Chapter(first, first + 1, "One")]
    encode_at([first, first + 1], "a.mkv", args=[*options, media / name, *maps], chapters=chapters)
    assert float(ffprobe("a.mkv", "-show_chapters")["chapters"][0]["start_time"]) == first
    times, _, sound = decoded("a.mkv")
    assert times == [first, first + 1] and sound[0].time == pytest.approx(first, abs=0.001)
    assert b"".join(frame.data for frame in sound) == ffmpeg(f"{' '.join(options)} {media / name} -f s16le -")


def test_a_further_input_can_keep_its_times(media):
    encode_at([91, 92], "a.mkv", args=["-i", media / "late.mkv", "-copyts", "-c:v", "ffv1", "-c:a", "flac"])
    times, _, sound = decoded("a.mkv")
    assert (times, sound[0].time) == ([91, 92], 90)


def test_a_further_input_that_cannot_begin_late_is_a_warning(media):
    with pytest.warns(libnut.NutWarning, match="further input begins at 0"):
        encode_at([1, 1.04], "a.wmv", RATED, start=0, args=["-i", media / "sound.ogg", "-q:v", "3"])
    encode_at([1, 1.04], "a.wmv", RATED, args=["-i", media / "sound.ogg", "-q:v", "3"])
    times, _, sound = decoded("a.wmv")
    assert times[0] == pytest.approx(sound[0].time, abs=0.05)
