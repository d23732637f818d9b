"""What `decode` gives."""

import warnings
from pathlib import Path

import pytest
from support import decoded, encode_at, ffmpeg, picture_times, pictures_of

import libnut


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


def test_a_format_that_nut_cannot_name_is_refused():
    ffmpeg("-f lavfi -i testsrc=s=32x24:d=0.04 -pix_fmt yuv440p10le -c:v ffv1 a.mkv")
    with pytest.raises(libnut.Error, match="give a pixel_format"):
        libnut.decode("a.mkv", pixel_format=None)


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


def test_a_decoder_seeks_to_the_very_picture(media):
    with libnut.decode(media / "movie.mp4", end=3, args=["-an"]) as reader:
        frames = list(reader)
        for number in 63, 0, 74:
            reader.seek(frames[number].time)
            frame = next(reader)
            assert (frame.time, frame.data) == (frames[number].time, frames[number].data)
        reader.seek(3.5)
        assert list(reader) == []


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


@pytest.mark.parametrize(
    "args",
    [
        "-vf scale=16:12[out]",
        "-filter:v:0 scale=16:12",
        "-filter:0 scale=16:12",
        "-filter_complex [0:v]scale=16:12[v];[0:a]volume=1[a] -map [a] -map [v]",
        "-filter_complex [0:v]fps=2[v] -map [v] -map 0:a",
        "-vf fps=5",
        "-vf setpts=2*PTS",
        "-vf setpts=PTS/2 -af volume=1",
        "-vf select=not(mod(n\\,3))",
        "-vf crop=16:12:n:0",
    ],
)
def test_a_range_and_a_seek_go_by_the_times_that_filters_give(media, args):
    def pictures(reader):
        return [(frame.time, frame.data) for frame in reader if frame.description.kind == "video"]

    path, args = media / "coded.avi", args.split()
    whole = pictures(libnut.decode(path, args=args))
    with libnut.decode(path, start=1.01, end=1.69, args=args) as reader:
        frames = list(reader)
        assert pictures(frames) == [one for one in whole if 1.01 <= one[0] < 1.69] != []
        assert sum(len(frame.to_numpy()) for frame in frames if frame.description.kind == "audio") == 32640
        reader.seek(1.45)
        assert pictures(reader) == [one for one in whole if 1.45 <= one[0] < 1.69]


def test_a_range_goes_by_the_times_that_the_input_is_moved_to(media):
    assert decoded(media / "coded.avi", start=7, end=7.1, input_args=["-itsoffset", "5"])[0] == [7, 7.04, 7.08]


def test_a_graphs_range_ends_though_a_stream_is_endless():
    source = "testsrc2=s=16x12:r=5[out0];sine=d=0.1[out1]"
    options = {"input_args": ["-f", "lavfi"], "args": ["-filter_complex", "[0:v]null", "-map", "0:a"], "url": True}
    assert decoded(source, end=0.41, **options)[0] == [0, 0.2, 0.4]


def test_a_seek_keeps_the_formats_of_a_file_that_changes_them():
    def part(size, rate, options):
        sources = f"-f lavfi -i testsrc=s={size}:r=2:d=20 -f lavfi -i sine=r={rate}:d=20"
        return ffmpeg(f"{sources} -c:v libx264 -preset ultrafast -g 2 -c:a mp2 {options} -f mpegts -")

    first = part("32x24", 32000, "-pix_fmt yuv420p")
    Path("a.ts").write_bytes(first + part("64x48", 48000, "-pix_fmt yuv444p -ac 2 -output_ts_offset 20.1"))
    ffmpeg("-i a.ts -c copy -map 0:v a.mkv")
    for name, expected in ("a.ts", [(32, "yuv420p"), (32000, 1)]), ("a.mkv", [(32, "yuv420p")]):
        with warnings.catch_warnings(), libnut.decode(name, pixel_format=None) as reader:
            warnings.simplefilter("ignore", libnut.DamageWarning)
            streams = reader.streams
            reader.seek(39)
            frames = list(reader)
        assert all(frame.description is reader.streams[frame.stream] for frame in frames)
        for found in streams, reader.streams:
            assert [
                (one.width, one.pixel_format) if one.kind == "video" else (one.sample_rate, one.channels)
                for one in found
            ] == expected
        assert next(frame for frame in frames if frame.stream == 0).to_numpy()[0].shape == (24, 32)


@pytest.mark.parametrize(("name", "start"), [("a.mkv", 90), ("a.nut", 1), ("a.mp4", 1), ("a.ts", 90)])
def test_the_duration_is_from_the_first_frame_to_the_end_of_the_last(name, start):
    ffmpeg(f"-f lavfi -i testsrc=s=32x24:r=5:d=3 -c:v libx264 -g 5 -bf 0 -output_ts_offset {start} -muxdelay 0 {name}")
    with libnut.decode(name) as reader:
        assert (reader.start_time, reader.duration) == (start, 3)
    if name == "a.nut":
        with libnut.open(name) as reader:
            assert (reader.start_time, reader.duration) == (start, 3)


@pytest.mark.parametrize("times", [[*range(23), 200, 201], [0, 1, 2, 100, 200, 201]])
def test_the_duration_of_an_mp4_with_b_frames_and_pauses_is_whole(times):
    encode_at([n / 25 for n in times], "a.mp4", libnut.Video(64, 48, "gray", 25))
    with libnut.decode("a.mp4") as reader:
        assert [frame.time for frame in reader] == [n / 25 for n in times]
        assert reader.duration == pytest.approx(8.08, abs=0.04)


@pytest.mark.parametrize("pixel_format", [None, "yuv420p"])
def test_yuv_tells_its_full_range(media, pixel_format):
    ffmpeg("-f lavfi -i color=0x202020:s=32x24:d=0.04 -pix_fmt yuvj444p a.jpg")
    with libnut.decode("a.jpg", pixel_format=pixel_format) as reader:
        frame = next(reader)
    # FFmpeg 5.1 limits the range when it converts, and 9 does not.
    assert frame.description.full_range or pixel_format
    assert frame.data[0] == pytest.approx(32 if frame.description.full_range else 43, abs=1)
    with libnut.encode("a.mkv", reader.streams, args=["-c:v", "ffv1"]) as writer:
        writer.write(frame)
    assert pictures_of("a.mkv", "rgb24")[0] == pytest.approx(32, abs=2)
    assert not libnut.decode(media / "movie.mp4", pixel_format=pixel_format).streams[0].full_range
