"""ffmpeg and ffprobe as the judges of the tests."""

import json
import os
import subprocess
import sys
import textwrap
from fractions import Fraction
from pathlib import Path

import numpy as np

import libnut

GRAY = libnut.Video(64, 48, "gray")
# A picture of this stream is larger than any pipe.
LARGE = libnut.Video(1280, 1024, "gray", 25)


def ffmpeg(words, *more):
    command = ["ffmpeg", "-nostdin", "-v", "error", "-y", *words.split(), *more]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout


def ffprobe(path, words):
    command = ["ffprobe", "-v", "error", "-of", "json", *words.split(), f"file:{path}"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def picture_times(path):
    found = ffprobe(path, "-select_streams v:0 -show_entries frame=best_effort_timestamp:stream=time_base")
    return [float(f["best_effort_timestamp"] * Fraction(found["streams"][0]["time_base"])) for f in found["frames"]]


def pictures_of(path, pixel_format="gray"):
    return ffmpeg(f"-i {path} -map 0:v:0 -fps_mode passthrough -pix_fmt {pixel_format} -f rawvideo -")


def flat(number, video=GRAY):
    return np.full((video.height, video.width), number % 256, np.uint8)


def listed(frames):
    return [(frame.stream, frame.time, frame.key, bytes(frame.data)) for frame in frames]


def has_child():
    try:
        os.waitpid(-1, os.WNOHANG)
    except ChildProcessError:
        return False
    return True


def script(text):
    """A shell script that stands in for ffmpeg."""
    path = Path("program").absolute()
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def python(code, **options):
    """Starts another Python, whose output is text."""
    command = [sys.executable, "-c", "import libnut\n" + textwrap.dedent(code)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def output_of(code):
    with python(code) as process:
        printed, errors = process.communicate()
    assert (process.returncode, errors) == (0, "")
    return printed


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
