import dataclasses
import io
import json
import os
import subprocess
from pathlib import Path

import pytest
from support import GRAY, ffmpeg, ffprobe, flat, listed, output_of, picture_times, pictures_of

import libnut


@pytest.fixture
def damaged(media):
    data = bytearray((media / "coded.nut").read_bytes())
    data[len(data) // 3 : len(data) // 3 + 3000] = bytes(3000)
    Path("damaged.nut").write_bytes(data)
    return "damaged.nut"


def test_the_validator_reports_as_data(media, damaged):
    libnut.cut(media / "coded.nut", "good.nut")
    good, bad = libnut.check("good.nut"), libnut.check(Path(damaged).read_bytes())
    assert good and good.intact and (good.version, good.streams, good.errors) == (3, 2, 0)
    assert (good.frames, good.size) == (
        len(ffprobe("good.nut", "-show_packets")["packets"]),
        os.path.getsize("good.nut"),
    )
    assert not bad and not bad.intact and bad.skipped_bytes >= 2000
    assert any(found.severity == "error" and abs(found.offset - bad.size // 3) < 3000 for found in bad.findings)
    assert json.loads(json.dumps(dataclasses.asdict(bad)))["findings"][0]["rule"]
    assert not libnut.check(b"no NUT")


def test_repair_saves_more_than_a_reader_and_works_in_place(media, damaged):
    with pytest.warns(libnut.DamageWarning):
        read = len(list(libnut.open(damaged)))
    with subprocess.Popen(["cat", damaged], stdout=subprocess.PIPE) as cat:
        piped = libnut.repair(cat.stdout, memory := io.BytesIO())
    report = libnut.repair(damaged, damaged)
    assert report == piped and Path(damaged).read_bytes() == memory.getvalue() and os.listdir() == [damaged]
    assert libnut.check(damaged) and report.frames == len(ffprobe(damaged, "-show_packets")["packets"]) > read
    assert report.lost_bytes == sum(loss.size for loss in report.losses) > 0
    assert 0.5 < report.losses[0].start < report.losses[0].end < 2.5
    assert "salvaged" in {change.kind for change in report.changes}
    assert listed(libnut.open(damaged))[-9:] == listed(libnut.open(media / "coded.nut"))[-9:]


def test_a_cut_starts_at_a_keyframe():
    ffmpeg("-f lavfi -i testsrc2=s=64x48:d=4 -c:v mpeg4 -g 25 -sc_threshold 1000000000 a.nut")
    assert libnut.cut("a.nut", "b.nut", 1.5, 3).frames == 50
    assert picture_times("b.nut") == [n / 25 for n in range(50)]
    assert pictures_of("b.nut") == pictures_of("a.nut")[25 * 64 * 48 : 75 * 64 * 48]
    libnut.cut(Path("a.nut").read_bytes(), "b.nut", start=3, keep_timestamps=True)
    assert picture_times("b.nut") == [n / 25 for n in range(75, 100)]


def test_the_extension_chooses_the_container(media):
    libnut.cut(media / "sound.ogg", "a.OGA")
    libnut.cut(media / "sound.ogg", "b.bin", format="ogg")
    assert Path("a.OGA").read_bytes()[:4] == Path("b.bin").read_bytes()[:4] == b"OggS"
    assert ffmpeg("-i a.OGA -f md5 -") == ffmpeg(f"-i {media / 'sound.ogg'} -f md5 -")
    with pytest.raises(ValueError, match="mp4"):
        libnut.cut(media / "sound.ogg", "a.mp4")


def test_joined_recordings_follow_each_other():
    for part in range(3):
        with libnut.create(f"{part}.nut", [dataclasses.replace(GRAY, frame_rate=10)]) as writer:
            for number in range(5):
                writer.write(0, flat(part * 5 + number))
    with open("2.nut", "rb") as third:
        report = libnut.join(["0.nut", Path("1.nut").read_bytes(), third], "all.nut")
    assert report.joins == [libnut.Join(1, 0.5, 0), libnut.Join(2, 1, 0)]
    assert picture_times("all.nut") == [n / 10 for n in range(15)]
    assert pictures_of("all.nut") == b"".join(flat(number).tobytes() for number in range(15))


def test_more_files_are_joined_than_can_be_open():
    printed = output_of("""
        import resource
        with libnut.create("part.nut", [libnut.Audio(8000, 1, "u8")]) as writer:
            writer.write(0, bytes(80))
        resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
        print(libnut.join(["part.nut"] * 1000, "all.nut").frames, libnut.open("all.nut").duration)
    """)
    assert printed == "1000 10.0\n"


def test_damage_in_a_cut_or_a_join_is_a_warning(media, damaged):
    with pytest.warns(libnut.DamageWarning):
        assert libnut.join([media / "coded.nut", damaged], "a.nut").losses[0].source == 1
    with pytest.warns(libnut.DamageWarning):
        libnut.cut(damaged, "a.nut")


def test_a_failure_names_its_source_and_keeps_the_older_file(media):
    Path("a.nut").write_bytes(b"older")
    for action, error, message in (
        (lambda: libnut.join([media / "coded.nut", media / "sound.ogg"], "a.nut"), libnut.Error, "sound.ogg"),
        (lambda: libnut.join([media / "coded.nut", "absent.nut"], "a.nut"), FileNotFoundError, "absent.nut"),
        (lambda: libnut.join([], "a.nut"), ValueError, "nothing"),
        (lambda: libnut.join("a.nut", "a.nut"), TypeError, "list"),
        (lambda: libnut.repair("a.nut", "a.nut"), libnut.Error, "a.nut"),
        (lambda: libnut.cut(media / "coded.nut", "a.nut", 99), libnut.Error, "after the last frame"),
        (lambda: libnut.cut(media / "coded.nut", "absent/b.nut"), FileNotFoundError, "absent/b.nut"),
    ):
        with pytest.raises(error, match=message):
            action()
        assert os.listdir() == ["a.nut"] and Path("a.nut").read_bytes() == b"older"
