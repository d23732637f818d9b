"""Options in `args` that bear on times, and the checks of the finished file."""

import os
from pathlib import Path

import pytest
from support import GRAY, decoded, encode_at, ffmpeg, ffprobe, flat, picture_times, pictures_of

import libnut

RATED = libnut.Video(64, 48, "gray", 25)
LATE = [1000 + n / 25 for n in range(50)]


@pytest.mark.parametrize(
    ("name", "args"), [("a.ts", ""), ("a.y4m", ""), ("a.mp4", "-r 25"), ("a.mkv", "-fps_mode cfr -vf setpts=PTS")]
)
def test_a_fixed_rate_begins_with_the_first_frame(name, args):
    encode_at(LATE, name, RATED, args=args.split())
    times = picture_times(name)
    assert len(times) == 50 and times[0] < 2


def test_a_fixed_rate_keeps_a_range():
    encode_at(LATE, "a.y4m", RATED, end=1001)
    assert pictures_of("a.y4m") == b"".join(flat(number).tobytes() for number in range(25))
    encode_at(LATE, "a.y4m", RATED, start=999)
    assert len(picture_times("a.y4m")) == 75


@pytest.mark.parametrize(("args", "kept"), [("-t 1", (0, 25)), ("-ss 1", (25, 50)), ("-ss 0.4 -to 1", (10, 25))])
def test_a_range_in_args_counts_from_the_first_frame(args, kept):
    expected = [n / 25 for n in range(kept[1] - kept[0])], b"".join(flat(n).tobytes() for n in range(*kept))
    encode_at(LATE, "part.mkv", RATED, args=["-c:v", "ffv1", *args.split()])
    assert (picture_times("part.mkv"), pictures_of("part.mkv")) == expected
    encode_at(LATE, "whole.mkv", RATED, args=["-c:v", "ffv1"])
    assert decoded("whole.mkv", args=args.split())[:2] == expected
    assert decoded("whole.mkv", input_args=args.split())[1] == expected[1]


def test_a_range_of_sound_in_args_counts_from_its_first_sample():
    with libnut.encode("a.wav", [libnut.Audio(8000, 1, "u8")], args=["-t", "0.5"]) as writer:
        writer.write(0, bytes([200]) * 8000, time=90)
    assert ffmpeg("-i a.wav -f u8 -") == bytes([200]) * 4000


def test_decoding_at_a_constant_rate_begins_with_the_first_frame(media):
    assert len(decoded(media / "late.mkv", args=["-fps_mode", "cfr"])[0]) == 100


@pytest.mark.parametrize(("args", "remedy"), [("-t 1", "use start and end"), ("-r 1", "fps=")])
def test_a_seek_that_would_give_other_frames_is_refused(media, args, remedy):
    with pytest.raises(ValueError, match=remedy):
        libnut.decode(media / "movie.mp4", start=1, args=args.split())
    with libnut.decode(media / "movie.mp4", args=args.split()) as reader:
        with pytest.raises(ValueError, match=remedy):
            reader.seek(0.5)
        assert next(reader).time == 0


@pytest.mark.parametrize("call", [libnut.decode, lambda name, **options: libnut.encode(name, [GRAY], **options)])
def test_two_ranges_or_two_outputs_are_refused(call):
    with pytest.raises(ValueError, match="use start and end"):
        call("a.mp4", end=2, args=["-t", "1"])
    for args in "b.mp4", "-an b.mp4", "-crf 20 b.mp4":
        with pytest.raises(ValueError, match="further output"):
            call("a.mp4", args=args.split())
    assert os.listdir() == []


def test_a_further_output_that_passes_for_a_value_is_a_warning():
    with pytest.warns(libnut.NutWarning, match="further output"):
        encode_at([None], "a.mp4", RATED, args=["-bitexact", "b.mp4"])


@pytest.mark.parametrize(
    "options", [{"start": 5}, {"args": ["-ss", "5", "-v", "quiet"]}, {"args": ["-vf", "select=0"]}]
)
def test_an_empty_file_replaces_none(options):
    Path("a.mp4").write_bytes(b"older")
    with pytest.raises(libnut.FFmpegError, match="empty file"):
        encode_at([0, 1], "a.mp4", **options)
    assert os.listdir() == ["a.mp4"] and Path("a.mp4").read_bytes() == b"older"


@pytest.mark.parametrize("name", ["a.m4a", "a.ts"])
def test_an_end_before_the_first_frame_replaces_no_file(name):
    Path(name).write_bytes(b"older")
    with pytest.raises(libnut.FFmpegError, match="first frame is at 1000 s"):
        with libnut.encode(name, [libnut.Audio(48000, 1, "s16le")], end=5) as writer:
            writer.write(0, bytes(9600), time=1000)
    assert os.listdir() == [name] and Path(name).read_bytes() == b"older"


def test_sound_that_is_left_without_pictures_is_a_warning(media):
    with pytest.warns(libnut.NutWarning, match="no pictures"):
        encode_at([0, 1], "a.mp4", start=2, args=["-i", media / "sound.ogg"])


def test_a_chosen_stream_keeps_its_times():
    times = [n * 13 / 1000 for n in range(6)]
    with libnut.encode("a.mp4", [RATED, RATED], args=["-map", "0:1"]) as writer:
        for time in times:
            writer.write(0, flat(0))
            writer.write(1, flat(0), time=time)
    assert picture_times("a.mp4") == times


@pytest.mark.parametrize(("first", "start", "cue"), [(5, None, 6), (0, 0.4, 0.6), (5, 5, 1)])
@pytest.mark.parametrize("codec", ["copy", "ass"])
def test_subtitles_keep_step_or_else_a_warning_tells(recwarn, first, start, cue, codec):
    Path("a.srt").write_text("1\n00:00:01,000 --> 00:00:01,500\nhi\n")
    encode_at([first, first + 2], "a.mkv", start=start, args=["-i", "a.srt", "-c:v", "ffv1", "-c:s", codec])
    [packet] = ffprobe("a.mkv", "-select_streams s -show_packets")["packets"]
    is_in_step = float(packet["pts_time"]) == cue
    assert is_in_step or (codec != "copy" and first != start)
    assert ["out of step" in str(warning.message) for warning in recwarn] == ([] if is_in_step else [True])


@pytest.mark.parametrize("names", ["bt709 bt709 bt709", "bt2020nc bt2020 smpte2084", "bt709 unknown unknown"])
def test_yuv_keeps_its_colours_both_ways(names):
    tags = "setparams=colorspace={}:color_primaries={}:color_trc={}".format(*names.split())
    ffmpeg(f"-f lavfi -i color=0x20c040:64x48:d=0.04 -vf {tags} -c:v libx264 a.mp4")
    with libnut.decode("a.mp4", pixel_format="yuv420p") as reader:
        with libnut.encode("b.mp4", reader.streams, args=["-qp", "0"]) as writer:
            writer.write(next(reader))
    [found] = ffprobe("b.mp4", "-show_streams")["streams"]
    assert [found.get(f"color_{name}", "unknown") for name in ("space", "primaries", "transfer")] == names.split()
    assert pictures_of("b.mp4", "rgb24") == pictures_of("a.mp4", "rgb24")


def test_the_name_of_a_colour_is_answered_with_its_number():
    with pytest.raises(TypeError, match="1 for bt709"):
        libnut.Video(64, 48, "yuv420p", color_matrix="bt709")
