"""The first and last pictures of an encode, at unusual times and rates."""

from fractions import Fraction

import pytest
from support import encode_at, ffprobe, flat, picture_times, pictures_of

import libnut


@pytest.mark.parametrize("first", [1797846073.596999, 1797846073.0000021, 1800000000.0, 5.0004])
@pytest.mark.parametrize(("name", "base"), [("a.gif", 0), ("a.mp4", 0), ("a.mp4", Fraction(1, 1000))])
def test_the_picture_at_the_start_is_kept(name, base, first):
    video = libnut.Video(64, 48, "gray", time_base=base)
    encode_at([first + n / 10 for n in range(3)], name, video, start=first if name == "a.mp4" else None)
    assert picture_times(name) == [0, 0.1, 0.2]


def test_a_time_base_that_puts_a_picture_before_the_start_is_a_warning():
    with pytest.warns(libnut.NutWarning, match="finer time_base"):
        encode_at([0.41, 0.6], "a.mkv", libnut.Video(64, 48, "gray", time_base=Fraction(1, 5)), start=0.41)


@pytest.mark.parametrize("name", ["a.gif", "a.mp4", "a.mkv"])
@pytest.mark.parametrize("titles", [[0], [0, 2, 4]])
def test_titles_do_not_set_the_length_of_the_last_picture(name, titles):
    encode_at([*titles, *(5 + n / 25 for n in range(25))], name, args=["-bf", "0"])
    assert float(ffprobe(name, "-show_format")["format"]["duration"]) == pytest.approx(6, abs=0.011)


def test_many_slides_before_an_animation_are_a_warning():
    times = [*range(12), *(12 + n / 25 for n in range(25))]
    with pytest.warns(libnut.NutWarning, match="frame_rate of its fast part"):
        encode_at(times, "a.mkv", args=["-c:v", "ffv1"])
    encode_at(times, "a.mkv", libnut.Video(64, 48, "gray", 25), args=["-c:v", "ffv1"])
    assert float(ffprobe("a.mkv", "-show_format")["format"]["duration"]) == 13


def test_a_title_does_not_hide_that_a_gif_is_too_fast():
    with pytest.warns(libnut.NutWarning, match="fps=50"):
        encode_at([0, *(5 + n / 60 for n in range(60))], "a.gif")
    encode_at([0, *(5 + n / 50 for n in range(50))], "a.gif")
    assert float(ffprobe("a.gif", "-show_format")["format"]["duration"]) == 6


def test_the_last_slide_lasts_as_long_as_the_others():
    encode_at([0, 5, 10], "a.mkv", args=["-c:v", "ffv1"])
    assert float(ffprobe("a.mkv", "-show_format")["format"]["duration"]) == 15


@pytest.mark.parametrize("name", ["a.y4m", "a.mov"])
@pytest.mark.parametrize("rate", [1000, 2000])
@pytest.mark.parametrize("given", ["nothing", "time", "pts"])
def test_a_very_high_rate_with_a_fine_time_base_keeps_all_pictures(name, rate, given):
    video = libnut.Video(64, 48, "gray", rate, time_base=Fraction(1, 16000))
    with libnut.encode(name, [video], args=["-c:v", "png"] if name == "a.mov" else []) as writer:
        assert writer.streams == [video]
        for n in range(30):
            writer.write(0, flat(n), **{"time": {"time": n / rate}, "pts": {"pts": n * 16000 // rate}}.get(given, {}))
    assert picture_times(name) == [n / rate for n in range(30)]
    assert pictures_of(name) == b"".join(flat(n).tobytes() for n in range(30))
