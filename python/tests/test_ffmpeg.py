"""Running ffmpeg: names, messages and failures."""

import io
import os
import shutil
import socket
from pathlib import Path

import pytest
from support import GRAY, LARGE, decoded, encode_at, flat, picture_times, script

import libnut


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
