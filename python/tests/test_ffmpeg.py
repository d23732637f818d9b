import io
import os
import shutil
import socket
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from support import GRAY, LARGE, ffmpeg, ffprobe, flat, picture_times, pictures_of, script

import libnut

VARIABLE = [n / 10 for n in range(20)] + [n / 50 for n in range(100, 150)] + [3.001, 3.002, 3.5, 9]


def decoded(path, **options):
    """The times of the pictures, their bytes, and the sound's frames."""
    with libnut.decode(path, **{"pixel_format": "gray", "sample_format": "s16le"} | options) as reader:
        frames = list(reader)
    pictures = [frame for frame in frames if frame.description.kind == "video"]
    sound = [frame for frame in frames if frame.description.kind == "audio"]
    return [frame.time for frame in pictures], b"".join(frame.data for frame in pictures), sound


def encode_at(times, path, video=GRAY, **options):
    with libnut.encode(path, [video], **options) as writer:
        for number, time in enumerate(times):
            writer.write(0, flat(number, video), time=time)


@pytest.mark.parametrize("name", ["lossless.mkv", "movie.mp4", "broadcast.ts", "late.mkv"])
def test_decoding_gives_ffmpegs_pictures_and_sound_at_the_files_times(media, name):
    times, pictures, sound = decoded(media / name)
    assert times == picture_times(media / name) and pictures == pictures_of(media / name)
    assert b"".join(frame.data for frame in sound) == ffmpeg(f"-i {media / name} -f s16le -")


@pytest.mark.parametrize("name", ["yuvj420p", "gbrpf32le", "gbrpf32be", "pal8"])
def test_a_format_that_ffmpeg_would_mislabel_has_its_name(media, name):
    with libnut.decode(media / "movie.mp4", pixel_format=name, end=0.04, args=["-an"]) as reader:
        assert reader.streams[0].pixel_format == name
        assert next(reader).to_numpy()[0].shape == (48, 64)


def test_the_defaults_and_what_the_reader_tells(media):
    with libnut.decode(media / "lossless.mkv") as reader:
        video, audio = reader.streams
        assert (video.pixel_format, video.width, video.frame_rate) == ("rgb24", 64, 25)
        assert (audio.sample_format, audio.sample_rate, audio.channels) == ("f32le", 48000, 2)
        assert (reader.tags["title"], reader.start_time, reader.duration) == ("Été", 0, 4)
    with libnut.decode(media / "movie.mp4", pixel_format=None, start=1, args=["-an"]) as reader:
        assert [stream.pixel_format for stream in reader.streams] == ["yuv420p"]
        assert reader.chapters == [libnut.Chapter(1, 1.5, "A"), libnut.Chapter(1.5, 4, "B")]


@pytest.mark.parametrize(
    ("name", "args"),
    [("a.mkv", "-c:v ffv1"), ("a.mp4", "-c:v libx264 -qp 0"), ("a.mov", "-c:v mpeg4"), ("a.webm", "-c:v libvpx")],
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
    with pytest.warns(libnut.NutWarning, match=r"dropped \d pictures"):
        with libnut.encode(name, [libnut.Video(64, 48, "gray", 25)], args=["-q:v", "5"]) as writer:
            for time in times:
                writer.write(0, flat(200 if time >= 1 else 0), time=time)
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


def test_a_format_that_nut_cannot_name_is_refused():
    ffmpeg("-f lavfi -i testsrc=s=32x24:d=0.04 -pix_fmt yuv440p10le -c:v ffv1 a.mkv")
    with pytest.raises(libnut.Error, match="give a pixel_format"):
        libnut.decode("a.mkv", pixel_format=None)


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


@pytest.mark.parametrize(
    ("name", "start", "end"),
    [
        ("movie.mp4", 1.52, 3),
        ("movie.mp4", None, 0.5),
        ("movie.mp4", 3.5, None),
        ("coded.avi", 2.49, 3.01),
        ("broadcast.ts", 2.5, 4),
        ("late.mkv", 91, 92),
    ],
)
def test_a_range_has_exactly_its_pictures_and_samples(media, name, start, end):
    all_times, all_pictures, _ = decoded(media / name)
    times, pictures, sound = decoded(media / name, start=start, end=end)
    assert times == [time for time in all_times if (start or 0) <= time < (end or 99)]
    assert pictures == all_pictures[all_times.index(times[0]) * 64 * 48 :][: len(times) * 64 * 48]
    assert sound[0].time == pytest.approx(start or 0, abs=0.001)
    if end:
        assert sum(len(frame.to_numpy()) for frame in sound) == round((end - (start or 0)) * 48000)


def test_the_callers_filter_does_not_move_the_range(media):
    assert decoded(media / "coded.avi", start=1.01, end=1.13, args=["-vf", "scale=16:12"])[0] == [1.04, 1.08, 1.12]


def test_pictures_that_lead_a_keyframe_are_not_lost_by_a_seek():
    settings = "open-gop=1:keyint=8:scenecut=0:bframes=3:b-adapt=0"
    ffmpeg(f"-f lavfi -i testsrc2=s=64x48:r=2:d=10 -c:v libx264 -x264-params {settings} open.mp4")
    times, pictures, _ = decoded("open.mp4")
    assert decoded("open.mp4", start=3.5)[:2] == (times[7:], pictures[7 * 64 * 48 :])


def test_a_file_that_cannot_seek_has_its_range_too(media):
    ffmpeg(f"-i {media / 'movie.mp4'} -an -c copy bare.h264")
    assert decoded("bare.h264", start=1, end=2)[1] == decoded(media / "movie.mp4", start=1, end=2)[1]


def test_a_range_past_the_end_is_empty(media):
    assert decoded(media / "movie.mp4", start=10) == ([], b"", [])


def test_an_encode_keeps_its_range_and_drops_the_rest():
    encode_at([n / 25 for n in range(5000)], "a.mkv", start=1, end=2, args=["-c:v", "ffv1"])
    assert picture_times("a.mkv") == [n / 25 for n in range(25)]
    assert pictures_of("a.mkv") == b"".join(flat(number).tobytes() for number in range(25, 50))


def test_a_decoder_seeks_to_the_very_picture(media):
    with libnut.decode(media / "movie.mp4", end=3, args=["-an"]) as reader:
        frames = list(reader)
        for number in 63, 0, 74:
            reader.seek(frames[number].time)
            frame = next(reader)
            assert (frame.time, frame.data) == (frames[number].time, frames[number].data)
        reader.seek(3.5)
        assert list(reader) == []


@pytest.mark.parametrize(
    "name", ["-y.mkv", "pipe:1.mkv", "concat:a|b.mkv", "$(x) `y` 'é'\n.mkv", "50%d.mkv", "\udcff.mkv"]
)
def test_a_name_is_only_a_name(name):
    encode_at([0, 1], name, args=["-c:v", "ffv1"])
    assert os.listdir() == [name] and decoded(Path(name))[0] == [0, 1]


def test_numbered_pictures_are_a_pattern_unless_the_file_exists():
    encode_at([0, 1, 2], "%d.png")
    assert decoded("%d.png")[1] == b"".join(flat(number).tobytes() for number in range(3))
    shutil.copy("2.png", "%d.png")
    assert decoded("%d.png")[1] == flat(1).tobytes()


def test_a_url_reaches_ffmpeg_as_it_is():
    with libnut.decode("testsrc2=s=64x48:d=1", input_args=["-f", "lavfi"], url=True) as reader:
        assert len(list(reader)) == 25 and reader.duration is None
        with pytest.raises(io.UnsupportedOperation):
            reader.seek(0)


def test_a_cover_is_no_video():
    ffmpeg("-f lavfi -i sine=d=0.2 -f lavfi -i color=d=0.04 -map 0 -map 1 -c:v png -disposition:v attached_pic a.flac")
    assert [stream.kind for stream in libnut.decode("a.flac").streams] == ["audio"]


def test_damage_that_ffmpeg_meets_is_a_warning(media):
    data = (media / "lossless.mkv").read_bytes()
    Path("cut.mkv").write_bytes(data[: len(data) // 2])
    with pytest.warns(libnut.DamageWarning, match="ended prematurely"):
        assert len(decoded("cut.mkv")[0]) > 30
    with pytest.warns(libnut.DamageWarning, match="ended prematurely"):
        decoded("cut.mkv", start=1.6)


def test_failures_carry_ffmpegs_message(media):
    with pytest.raises(libnut.FFmpegError, match=r"absent\.mp4") as caught:
        libnut.decode("absent.mp4")
    assert caught.value.returncode > 0 and "No such file" in caught.value.stderr
    with pytest.raises(libnut.FFmpegError, match="nonsense"):
        libnut.decode(media / "movie.mp4", args=["-vf", "nonsense"])
    # The first fails when it is closed, and the second in a write.
    for count in 1, 3000:
        with pytest.raises(libnut.FFmpegError, match="nonsense"):
            encode_at(range(count), "a.mkv", args=["-c:v", "nonsense"])
    with pytest.raises(libnut.FFmpegError, match="No space left"):
        encode_at([0], "/dev/full", args=["-f", "matroska"])


def test_a_failure_after_the_first_frames_is_raised(media):
    program = script(f"cat {media / 'coded.nut'}; printf 'it broke\\033[2J' >&2; exit 3")
    with libnut.decode("a", ffmpeg=program) as reader:
        assert next(reader)
        with pytest.raises(libnut.FFmpegError, match=r"it broke \[2J"):
            list(reader)


def test_an_error_that_ffmpeg_gets_over_is_a_warning():
    with pytest.warns(libnut.NutWarning, match="one was bad"):
        encode_at([0], "a.mkv", ffmpeg=script("cat >/dev/null; echo '[error] one was bad' >&2; echo chatter >&2"))


def test_a_default_timeout_for_sockets_does_not_reach_ffmpeg():
    socket.setdefaulttimeout(60)
    try:
        encode_at([None] * 9, "a.nut", LARGE, args=["-c:v", "rawvideo"])
        assert len(decoded("a.nut")[0]) == 9
    finally:
        socket.setdefaulttimeout(None)


def test_a_flood_of_messages_neither_blocks_nor_grows():
    with pytest.raises(libnut.FFmpegError, match=r"(?s)1\n2\n.*\n100000$") as caught:
        libnut.decode("a", ffmpeg=script("seq 100000 >&2; exit 1"))
    assert len(str(caught.value)) < 1000


def test_a_failed_encode_brings_the_older_file_back():
    Path("a.mp4").write_bytes(b"older")
    with pytest.raises(libnut.FFmpegError, match="divisible"):
        encode_at([0, 1], "a.mp4", libnut.Video(63, 47, "gray"), args=["-c:v", "libx264", "-pix_fmt", "yuv420p"])
    assert os.listdir() == ["a.mp4"] and Path("a.mp4").read_bytes() == b"older"
    encode_at([0, 1], "a.mp4")
    assert os.listdir() == ["a.mp4"] and picture_times("a.mp4") == [0, 1]


def test_a_missing_ffmpeg_says_how_to_get_one(monkeypatch):
    monkeypatch.setenv("PATH", "")
    Path("a.mkv").write_bytes(b"older")
    for action in lambda: libnut.decode("a.mkv"), lambda: libnut.encode("a.mkv", [GRAY]):
        with pytest.raises(FileNotFoundError, match="apt install ffmpeg") as caught:
            action()
        assert isinstance(caught.value, libnut.FFmpegNotFoundError)
    assert Path("a.mkv").read_bytes() == b"older"


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"args": "-an"}, TypeError, "list"),
        ({"start": -1}, ValueError, "start"),
        ({"start": 2, "end": 2}, ValueError, "end"),
        ({"pixel_format": "p010le"}, ValueError, "p010le"),
        ({"sample_format": "fltp"}, ValueError, "fltp"),
    ],
)
def test_wrong_arguments_start_nothing(options, error, message):
    with pytest.raises(error, match=message):
        libnut.decode("a.mp4", ffmpeg="absent", **options)
