import faulthandler
import gc

import pytest
from support import ffmpeg, has_child


@pytest.fixture(autouse=True)
def alone(tmp_path, monkeypatch):
    """Each test has a folder of its own, may not hang, and must leave no process."""
    monkeypatch.chdir(tmp_path)
    faulthandler.dump_traceback_later(300, exit=True)
    yield
    faulthandler.cancel_dump_traceback_later()
    if has_child():
        gc.collect()
        pytest.fail("a child process is left")


@pytest.fixture(scope="session")
def media(tmp_path_factory):
    """Four seconds of pictures at 25 a second, with a keyframe each second, and of sound, in several containers."""
    folder = tmp_path_factory.mktemp("media")
    chapters = folder / "chapters.txt"
    chapter = "[CHAPTER]\nTIMEBASE=1/10\nSTART={}\nEND={}\ntitle={}\n"
    chapters.write_text(
        ";FFMETADATA1\ntitle=Été\nartist=Us\n" + chapter.format(0, 15, "A") + chapter.format(15, 40, "B")
    )
    keys = "-g 25 -sc_threshold 1000000000"
    outputs = {
        "coded.nut": f"-c:v mpeg4 {keys} -c:a mp2 -metadata:s:a language=deu -disposition:a dub",
        "reordered.nut": "-c:v libx264 -g 25 -sc_threshold 0 -c:a aac",
        "coded.avi": f"-c:v mpeg4 {keys} -c:a pcm_s16le",
        "coded.rm": "-c:v rv10 -g 25 -c:a ac3",
        "sound.ogg": "-vn -c:a libvorbis",
        "lossless.mkv": "-c:v ffv1 -pix_fmt bgr0 -c:a flac",
        "movie.mp4": "-c:v libx264 -g 25 -c:a aac",
        "broadcast.ts": "-c:v libx264 -g 50 -c:a aac",
        "late.mkv": "-c:v ffv1 -c:a flac -output_ts_offset 90",
    }
    inputs = f"-f lavfi -i testsrc2=s=64x48:d=4 -f lavfi -i sine=r=48000:d=4 -i {chapters}"
    ffmpeg(inputs + "".join(f" -map_metadata 2 -ac 2 {words} {folder / name}" for name, words in outputs.items()))
    return folder
