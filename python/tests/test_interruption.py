"""Leaving early, Ctrl-C, threads and memory."""

import _thread
import contextlib
import io
import os
import select
import signal
import threading
import time
from pathlib import Path

import pytest
from support import GRAY, LARGE, ffprobe, flat, has_child, output_of, picture_times, python, script

import libnut

ENDLESS = {"source": "testsrc2", "input_args": ["-f", "lavfi"], "url": True}


@pytest.fixture(autouse=True)
def ctrl_c_raises():
    """A shell starts its background jobs with SIGINT ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@contextlib.contextmanager
def interrupted(how=lambda: os.kill(os.getpid(), signal.SIGINT), once_readable=None):
    """The block must wait until Ctrl-C comes. The thread that sends it can run only if the GIL is free."""

    def send():
        if once_readable:
            select.select([once_readable], [], [])
        time.sleep(0.3)
        how()

    thread = threading.Thread(target=send)
    with pytest.raises(KeyboardInterrupt):
        thread.start()
        yield
    thread.join()


@pytest.fixture
def pipe():
    out, into = os.pipe()
    with open(out, "rb", buffering=0) as source, open(into, "wb", buffering=0) as destination:
        yield source, destination


def recording(video, count):
    file = io.BytesIO()
    with libnut.create(file, [video], realtime=True) as writer:
        for number in range(count):
            writer.write(0, flat(number, video), time=number)
    return file.getvalue()


def test_leaving_a_decode_early_leaves_no_child():
    with libnut.decode(**ENDLESS) as reader:
        next(reader)
    assert not has_child()
    for _ in libnut.decode(**ENDLESS):
        break
    assert not has_child()
    with pytest.raises(KeyError), libnut.decode(**ENDLESS):
        raise KeyError


def test_a_blocked_read_is_interrupted_and_goes_on(pipe):
    data = recording(GRAY, 2)
    pipe[1].write(data[:-100])
    reader = libnut.open(pipe[0])
    next(reader)
    with interrupted():
        next(reader)
    with interrupted(_thread.interrupt_main):
        next(reader)
    pipe[1].write(data[-100:])
    assert next(reader).data == flat(1).tobytes()


@pytest.mark.parametrize("call", [libnut.open, libnut.check, libnut.repair, libnut.cut])
def test_any_wait_for_input_is_interrupted(pipe, call):
    with interrupted():
        call(pipe[0], *(["a.nut"] if call in (libnut.repair, libnut.cut) else []))
    assert os.listdir() == []


def test_a_blocked_write_is_interrupted_and_the_file_stays_whole(pipe):
    writer, picture, received = libnut.create(pipe[1], [LARGE]), flat(7, LARGE), []
    with interrupted(once_readable=pipe[0]):
        writer.write(0, picture)
    thread = threading.Thread(target=lambda: received.append(pipe[0].readall()))
    thread.start()
    writer.write(0, flat(8, LARGE))
    writer.close()
    pipe[1].close()
    thread.join()
    assert libnut.check(received[0]).valid and [frame.data[-1] for frame in libnut.open(received[0])] == [7, 8]


def test_ctrl_c_does_not_wait_for_a_pipe_that_is_stuck(pipe):
    with open(pipe[1].fileno(), "wb", closefd=False) as buffered:
        with interrupted(), libnut.create(buffered, [LARGE]) as writer:
            while True:
                writer.write(0, flat(0, LARGE))


def test_an_ffmpeg_that_has_read_enough_raises_no_sigpipe():
    output_of("""
        import signal
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        with libnut.encode("a.mkv", [libnut.Video(256, 256, "gray", 25)], end=0.1) as writer:
            for _ in range(500):
                writer.write(0, bytes(256 * 256))
    """)


def test_ctrl_c_ends_an_ffmpeg_that_is_stuck():
    program = script("sleep 1000")
    with interrupted():
        libnut.decode("a", ffmpeg=program)
    assert not has_child()
    with interrupted(), libnut.encode("a", [LARGE], ffmpeg=program) as writer:
        while True:
            writer.write(0, flat(0, LARGE))


def test_ctrl_c_while_closing_lets_ffmpeg_finish():
    with open("a.mkv", "wb") as file:
        file.write(b"older")
    writer = libnut.encode("a.mkv", [GRAY], ffmpeg=script('cat >input; kill -INT $PPID; exec ffmpeg "$@" <input'))
    writer.write(0, flat(0), time=0)
    with pytest.raises(KeyboardInterrupt):
        writer.close()
    assert picture_times("a.mkv") == [0]


def test_ctrl_c_at_a_terminal_leaves_a_finished_file_with_every_picture():
    code = """
        import itertools
        with libnut.encode("a.mp4", [libnut.Video(320, 240, "gray", 25)], args=["-preset", "ultrafast"]) as writer:
            for number in itertools.count(1):
                writer.write(0, bytes(320 * 240))
                print(number, flush=True)
    """
    with python(code, start_new_session=True) as process:
        while process.stdout.readline() != "50\n":
            assert process.poll() is None
        os.killpg(process.pid, signal.SIGINT)
        printed, errors = process.stdout.read(), process.stderr.read()
    written = int(["50", *printed.split()][-1])
    assert errors.rstrip().endswith("KeyboardInterrupt") and len(picture_times("a.mp4")) in (written, written + 1)


def test_an_encode_is_finished_after_an_exception_or_at_exit():
    with pytest.raises(KeyError), libnut.encode("raised.mp4", [GRAY]) as writer:
        writer.write(0, flat(0), time=0)
        raise KeyError
    output_of("""
        writer = libnut.encode("exit.mp4", [libnut.Video(16, 16, "gray")])
        writer.write(0, bytes(256), time=0)
        reader = libnut.decode("testsrc2", input_args=["-f", "lavfi"], url=True)
    """)
    assert picture_times("raised.mp4") == picture_times("exit.mp4") == [0]


@pytest.mark.parametrize("further", ["-re -f lavfi -i sine", "-re -f lavfi -i color=s=16x16 -filter_complex overlay"])
def test_ctrl_c_finishes_a_file_whose_further_input_is_endless(further):
    Path("a.mp4").write_bytes(b"older")
    with pytest.raises(KeyboardInterrupt), libnut.encode("a.mp4", [GRAY], args=further.split()) as writer:
        for number in range(5):
            writer.write(0, flat(number), time=number / 25)
        raise KeyboardInterrupt
    assert os.listdir() == ["a.mp4"] and picture_times("a.mp4")[:5] == [n / 25 for n in range(5)]


def test_a_second_ctrl_c_leaves_the_older_file_and_one_that_plays():
    Path("a.mp4").write_bytes(b"older")

    def interrupt_once_begun():
        while not (os.path.exists("a.mp4") and os.path.getsize("a.mp4")):
            time.sleep(0.05)
        time.sleep(0.3)
        os.kill(os.getpid(), signal.SIGINT)

    # The filter makes the sound endless.
    args = ["-af", "apad,arealtime", "-flush_packets", "1"]
    with interrupted(interrupt_once_begun), libnut.encode("a.mp4", [libnut.Audio(8000, 1, "u8")], args=args) as writer:
        writer.write(0, bytes(800))
        raise KeyboardInterrupt
    [unfinished] = Path().glob("a.unfinished-*")
    assert Path("a.mp4").read_bytes() == b"older" and ffprobe(unfinished, "-show_packets")["packets"]


def test_a_forked_process_does_not_hold_an_encode_open():
    output_of("""
        import os, sys, warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        out, into = os.pipe()
        with libnut.encode("a.mkv", [libnut.Video(16, 16, "gray")]) as writer:
            writer.write(0, bytes(256), time=0)
            if os.fork() == 0:
                os.read(out, 1)
                sys.exit()
        os.write(into, b"x")
        os.wait()
    """)
    assert picture_times("a.mkv") == [0]


def test_python_exits_while_a_daemon_thread_reads():
    output_of("""
        import os, threading, time
        threading.Thread(target=libnut.open, args=(os.pipe()[0],), daemon=True).start()
        time.sleep(0.1)
    """)


class Turnstile(io.BytesIO):
    """Once it is armed, it holds the thread that reads or writes it."""

    def __init__(self, data=b""):
        super().__init__(data)
        self.armed, self.entered, self.released = False, threading.Event(), threading.Event()

    def hold(self):
        if self.armed:
            self.entered.set()
            self.released.wait()

    def read1(self, size):
        self.hold()
        return super().read1(size)

    def write(self, data):
        self.hold()
        return super().write(data)

    @contextlib.contextmanager
    def holding(self, action):
        self.armed, thread = True, threading.Thread(target=action)
        thread.start()
        self.entered.wait()
        try:
            yield
        finally:
            self.released.set()
            thread.join()


def test_a_second_thread_gets_an_error_and_disturbs_nothing():
    source, frames = Turnstile(recording(LARGE, 2)), []
    reader = libnut.open(source)
    with source.holding(lambda: frames.extend(reader)):
        for action in lambda: next(reader), lambda: reader.seek(0), reader.close:
            with pytest.raises(RuntimeError, match="another thread"):
                action()
    assert len(frames) == 2

    destination = Turnstile()
    writer = libnut.create(destination, [LARGE], realtime=True)
    with destination.holding(lambda: writer.write(0, frames[0])):
        for action in lambda: writer.write(0, frames[1]), writer.flush, writer.close:
            with pytest.raises(RuntimeError, match="another thread"):
                action()
    writer.write(0, frames[1])
    writer.close()
    assert [frame.data for frame in libnut.open(destination.getvalue())] == [frame.data for frame in frames]


def test_threads_that_share_a_decoder_get_each_frame_once(media):
    reader, times = libnut.decode(media / "movie.mp4", args=["-an"]), []

    def read():
        while True:
            try:
                times.append(next(reader).time)
            except RuntimeError:
                time.sleep(0.001)
            except StopIteration:
                return

    threads = [threading.Thread(target=read) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(times) == [n / 25 for n in range(100)]


def test_an_hour_of_frames_leaves_no_objects():
    printed = output_of("""
        import sys
        streams = [libnut.Video(8, 8, "yuv420p", 25), libnut.Audio(8000, 1, "u8")]
        with libnut.create("hour.nut", streams) as writer:
            for number in range(90_000):
                if number == 1000:
                    before = sys.getallocatedblocks()
                writer.write(0, bytes(96))
                if number % 25 == 0:
                    writer.write(1, bytes(8000))
            print(sys.getallocatedblocks() - before)
        for number, frame in enumerate(libnut.open("hour.nut")):
            if number == 1000:
                before = sys.getallocatedblocks()
            frame.to_numpy()
        print(sys.getallocatedblocks() - before, round(frame.time))
    """)
    written, read, seconds = map(int, printed.split())
    assert written < 500 and read < 500 and seconds == 3600
