import gc
import io
import subprocess

import numpy as np
import pytest
from support import ffmpeg, output_of

import libnut

# An odd size, so that subsampled planes round up.
W, H = 35, 21
PICTURES = {
    "gray": ("u1", [(H, W)]),
    "gray16be": (">u2", [(H, W)]),
    "ya8": ("u1", [(H, W, 2)]),
    "rgb24": ("u1", [(H, W, 3)]),
    "bgra": ("u1", [(H, W, 4)]),
    "rgb48le": ("<u2", [(H, W, 3)]),
    "rgba64be": (">u2", [(H, W, 4)]),
    "rgb565le": ("<u2", [(H, W)]),
    "yuyv422": ("u1", [(H, 36, 2)]),
    "monob": ("u1", [(H, 5)]),
    "yuv420p": ("u1", [(H, W), (11, 18), (11, 18)]),
    "yuv410p": ("u1", [(H, W), (6, 9), (6, 9)]),
    "yuv422p10le": ("<u2", [(H, W), (H, 18), (H, 18)]),
    "yuva420p": ("u1", [(H, W), (11, 18), (11, 18), (H, W)]),
    "nv12": ("u1", [(H, W), (11, 18, 2)]),
    "gbrp": ("u1", [(H, W)] * 3),
    "gbrp16le": ("<u2", [(H, W)] * 3),
    "pal8": ("u1", [(H, W), (256, 4)]),
}
SOUNDS = {"u8": "u1", "s16le": "<i2", "s16be": ">i2", "s32le": "<i4", "f32le": "<f4", "f64be": ">f8", "mulaw": "u1"}


def planes_of(frame):
    arrays = frame.to_numpy()
    return arrays if isinstance(arrays, tuple) else (arrays,)


def round_trip(stream, data):
    file = io.BytesIO()
    with libnut.create(file, [stream]) as writer:
        writer.write(0, data, time=0)
    [frame] = libnut.open(file.getvalue())
    return frame


def test_pictures_that_ffmpeg_wrote_have_their_shapes_and_types():
    outputs = "".join(f" -map 0 -pix_fmt:{n} {name}" for n, name in enumerate(PICTURES))
    data = ffmpeg(f"-f lavfi -i testsrc=s={W}x{H}:d=0.04{outputs} -c:v rawvideo -f nut -")
    frames = {frame.description.pixel_format: frame for frame in libnut.open(data)}
    for name, (dtype, shapes) in PICTURES.items():
        planes = planes_of(frames[name])
        assert [(plane.dtype, plane.shape) for plane in planes] == [(np.dtype(dtype), shape) for shape in shapes], name
        assert b"".join(plane.tobytes() for plane in planes) == frames[name].data
    rgb = frames["rgb24"].to_numpy()
    assert np.array_equal(frames["bgra"].to_numpy()[..., 2::-1], rgb)
    assert np.array_equal(np.dstack(frames["gbrp"].to_numpy())[..., [2, 0, 1]], rgb)
    assert np.abs(frames["rgba64be"].to_numpy()[..., :3] / 257 - rgb).mean() < 2


def test_ffmpeg_reads_pictures_of_any_strides():
    random, pictures = np.random.default_rng(1), []
    with libnut.create("all.nut", [libnut.Video(W, H, name) for name in PICTURES]) as writer:
        for number, (dtype, shapes) in enumerate(PICTURES.values()):
            # Each is backwards, transposed, and every other item of a larger array.
            planes = [random.integers(0, 256, (*shape[::-1], 2)).astype(dtype)[..., 0].T[::-1] for shape in shapes]
            writer.write(number, planes if len(planes) > 1 else planes[0], time=0)
            pictures.append(b"".join(plane.tobytes() for plane in planes))
    ffmpeg("-i all.nut" + "".join(f" -map 0:{n} -c copy -f rawvideo {n}.raw" for n in range(len(pictures))))
    for number, picture in enumerate(pictures):
        with open(f"{number}.raw", "rb") as file:
            assert file.read() == picture
    command = ["ffprobe", "-v", "error", "-show_entries", "stream=pix_fmt", "-of", "csv=p=0", "all.nut"]
    assert subprocess.check_output(command, text=True).split() == list(PICTURES)


@pytest.mark.parametrize(
    ("name", "dtype", "shapes"),
    [
        ("gbrpf32le", "<f4", [(2, 4)] * 3),
        ("gbrapf16be", ">f2", [(2, 4)] * 4),
        ("xv30le", "<u4", [(2, 4)]),
        ("y210le", "<u2", [(2, 4, 2)]),
        ("bayer_rggb16le", "<u2", [(2, 4)]),
        ("rgb4_byte", "u1", [(2, 4)]),
    ],
)
def test_formats_that_not_every_ffmpeg_writes(name, dtype, shapes):
    size = sum(np.zeros(shape, dtype).nbytes for shape in shapes)
    planes = planes_of(round_trip(libnut.Video(4, 2, name), bytes(size)))
    assert [(plane.dtype, plane.shape) for plane in planes] == [(np.dtype(dtype), shape) for shape in shapes]


def test_sound_is_samples_by_channels():
    names = [*SOUNDS, "s16le_planar"]
    outputs = "".join(f" -map 0 -c:{n} pcm_{name}" for n, name in enumerate(names))
    data = ffmpeg(f"-f lavfi -i aevalsrc=0.5|-0.25|0:d=0.01:s=8000{outputs} -f nut -")
    arrays = {frame.description.sample_format: frame.to_numpy() for frame in libnut.open(data)}
    assert {name: (array.shape, array.dtype) for name, array in arrays.items()} == {
        name: ((80, 3), np.dtype(SOUNDS.get(name, "<i2"))) for name in names
    }
    assert (arrays["u8"] == [192, 96, 128]).all() and (arrays["f64be"] == [0.5, -0.25, 0]).all()
    for name in "s16le", "s16be", "s16le_planar":
        assert (arrays[name] == [16384, -8192, 0]).all()
        # The other byte order is the same type.
        assert np.array_equal(round_trip(libnut.Audio(8000, 3, name), arrays["s16be"]), arrays[name])


def test_an_axis_of_one_may_be_left_out_or_added():
    assert round_trip(libnut.Audio(8000, 1), np.zeros(7, np.float32)).to_numpy().shape == (7, 1)
    assert round_trip(libnut.Video(4, 2, "gray"), np.zeros((2, 4, 1), np.uint8)).to_numpy().shape == (2, 4)
    assert round_trip(libnut.Video(1, 1, "rgb24"), np.zeros((1, 1, 3), np.uint8)).to_numpy().shape == (1, 1, 3)
    stack = np.arange(24, dtype=np.uint8).reshape(3, 2, 4)
    assert round_trip(libnut.Video(4, 2, "yuv444p"), stack).data == stack.tobytes()
    assert round_trip(libnut.Video(4, 2, "gray"), np.broadcast_to(np.uint8(7), (2, 4))).data == b"\7" * 8


def test_the_array_is_a_writable_view_that_keeps_the_bytes():
    frame = round_trip(libnut.Video(4, 2, "gray"), bytes(8))
    array = frame.to_numpy()
    array[1, 2] = 9
    assert frame.data == b"\0\0\0\0\0\0\x09\0" and np.shares_memory(array, np.asarray(frame))
    with pytest.raises(BufferError):
        frame.data.clear()
    del frame
    gc.collect()
    assert array.sum() == 9


def test_padded_rows_are_viewed_without_their_padding():
    frame = round_trip(libnut.Video(3, 2, "gray"), bytes(6))
    frame.data[:] = b"abc-def-"
    assert frame.to_numpy().tobytes() == b"abcdef"
    frame.data[:] = b"abc-def"
    with pytest.raises(ValueError, match="6 bytes, not 7"):
        frame.to_numpy()


@pytest.mark.parametrize(
    ("stream", "data", "error", "message"),
    [
        (
            libnut.Video(4, 2),
            np.zeros((4, 2, 3), "u1"),
            ValueError,
            r"\(2, 4, 3\) and type uint8, not shape \(4, 2, 3\)",
        ),
        (libnut.Video(4, 2), np.zeros((2, 4, 3)), TypeError, "type uint8, not .* float64"),
        (libnut.Video(4, 2), np.zeros((2, 4, 3), "i1"), TypeError, "type uint8, not .* int8"),
        (libnut.Video(4, 2), np.zeros(24, "u1"), ValueError, r"\(2, 4, 3\)"),
        (libnut.Video(4, 2), bytes(23), ValueError, "24 bytes, not 23"),
        (libnut.Video(4, 2), "text", TypeError, "not str"),
        (libnut.Video(4, 2, "yuv420p"), np.zeros((3, 4), "u1"), ValueError, r"3 arrays.*\(2, 4\), \(1, 2\), \(1, 2\)"),
        (libnut.Video(4, 2, "yuv420p"), [np.zeros((2, 4), "u1")] * 3, ValueError, r"plane 1 .* \(1, 2\)"),
        (libnut.Audio(8000, 2, "s16le"), np.zeros((2, 9), "i2"), ValueError, r"\(samples, 2\) and type int16"),
        (libnut.Audio(8000, 2, "s16le"), np.zeros(8, "i2"), ValueError, r"\(samples, 2\)"),
        (libnut.Audio(8000, 2, "s16le"), bytes(6), ValueError, "multiple of 4 bytes, not 6"),
        (libnut.Audio(8000, 2, "s24le"), np.zeros((9, 2), "i4"), TypeError, "s32le"),
        (libnut.Video(4, 2, codec="h264"), np.zeros((2, 4, 3), "u1"), TypeError, "takes bytes.*encode"),
    ],
)
def test_a_wrong_array_says_what_was_expected(stream, data, error, message):
    with pytest.raises(error, match=message):
        round_trip(stream, data)


def test_coded_frames_have_no_array(media):
    with pytest.raises(ValueError, match=r"mpeg4.*decode"):
        next(frame for frame in libnut.open(media / "coded.nut") if frame.stream == 0).to_numpy()


def test_only_arrays_need_numpy():
    printed = output_of("""
        import sys
        assert "numpy" not in sys.modules
        sys.modules["numpy"] = None
        with libnut.create("a.nut", [libnut.Video(2, 1, "yuv444p"), libnut.Audio(8000, 1, "u8")]) as writer:
            writer.write(0, b"abcdef", time=0)
            writer.write(1, memoryview(b"g-h")[::2])
        frames = list(libnut.open("a.nut"))
        print(*(frame.data.decode() for frame in frames))
        try:
            frames[0].to_numpy()
        except ImportError as error:
            print(error)
    """)
    assert printed == "abcdef gh\narrays need numpy: pip install numpy\n"
