"""Between the bytes of raw frames and numpy's arrays. numpy is imported only when an array is used."""

import math
import re
import sys
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from . import _native
from ._streams import Audio, Stream, Video

# The items that make up a pixel in a row, for formats whose pixels share them. Elsewhere the row's length tells.
_ITEMS_OF_A_PIXEL = {
    **dict.fromkeys(("yuyv422", "yvyu422", "uyvy422", "y210", "y216"), 2),
    **dict.fromkeys(("monow", "monob", "rgb4", "bgr4", "uyyvyy411"), 1),
}


def _numpy() -> ModuleType:
    try:
        import numpy
    except ImportError as error:
        raise ImportError("arrays need numpy: pip install numpy", name="numpy") from error
    return numpy


def _plain_bytes(data: object) -> bytes | bytearray | memoryview | None:
    """`data` in one piece, if it is bytes with no shape or type."""
    if isinstance(data, memoryview) and data.ndim == 1 and data.format == "B":
        return data if data.contiguous else data.tobytes()
    return data if isinstance(data, bytes | bytearray) else None


def _contiguous(data: object, dtype: str, shape: tuple[int | None, ...], what: str) -> Any:
    """`data` as an array in one piece. `None` in `shape` is any length, and a last axis of 1 is optional."""
    numpy = _numpy()
    array, wanted = numpy.asarray(data), numpy.dtype(dtype)
    found = array.shape
    if len(found) == len(shape) + 1 and found[-1] == 1:
        found = found[:-1]
    elif len(found) == len(shape) - 1 and shape[-1] == 1:
        found += (1,)
    has_shape = len(found) == len(shape) and all(n in (None, m) for n, m in zip(shape, found, strict=True))
    has_type = numpy.can_cast(array.dtype, wanted, "equiv")
    if not (has_shape and has_type):
        axes = str(shape).replace("None", "samples")
        given = f"shape {array.shape} and type {array.dtype.name}" if array.ndim else type(data).__name__
        raise (TypeError if has_shape or not array.ndim else ValueError)(
            f"{what} needs an array of shape {axes} and type {wanted.name}, not {given}"
        )
    return numpy.ascontiguousarray(array.reshape(found), wanted)


class Arrays:
    """The arrays of one stream's frames. This base is for streams that have none, such as coded ones."""

    is_raw = False

    def __init__(self, reason: str = "") -> None:
        self._reason = reason

    def view(self, data: bytearray) -> Any:
        """The array, or the arrays, that show `data`."""
        raise ValueError(self._reason)

    def parts(self, data: object) -> list[Any]:
        """Contiguous buffers that make up the frame `data`. There are none for a frame that holds nothing."""
        if (plain := _plain_bytes(data)) is not None:
            return [plain]
        numpy = sys.modules.get("numpy")
        if numpy and isinstance(data, numpy.ndarray) and data.ndim == 1 and data.dtype == numpy.uint8:
            return [numpy.ascontiguousarray(data)]
        raise TypeError(f"this stream takes bytes, not {type(data).__name__}: {self._reason}")


@dataclass(frozen=True)
class _Plane:
    shape: tuple[int, ...]
    size: int


class _Pictures(Arrays):
    is_raw = True

    def __init__(self, pixel_format: str, width: int, height: int, rows: list[tuple[int, int]]) -> None:
        self._name = f"a {width}x{height} picture in {pixel_format}"
        self._has_palette = pixel_format == "pal8"
        stem = re.sub("[lb]e$", "", pixel_format)
        order = ">" if pixel_format.endswith("be") else "<"
        kind = {"f16": "f2", "f32": "f4", "30x": "u4", "v30": "u4"}.get(stem[-3:], "u2")
        self._dtype = "u1" if stem == pixel_format else order + kind
        item = int(self._dtype[-1])
        if len(rows) == 1:
            depths = [_ITEMS_OF_A_PIXEL.get(stem) or rows[0][1] // item // width]
        else:
            depths = [1, 2] if stem in ("nv12", "nv21") else [1] * len(rows)
        self._planes = [
            _Plane((count, length // item // depth, depth)[: 2 if depth == 1 else 3], count * length)
            for (count, length), depth in zip(rows, depths, strict=True)
        ]
        if self._has_palette:
            self._planes[1] = _Plane((256, 4), 1024)
        self._size = sum(plane.size for plane in self._planes)

    def view(self, data: bytearray) -> Any:
        whole = _numpy().frombuffer(data, "u1")
        pieces = self._split(whole) if len(data) == self._size else self._split_unusual(whole)
        arrays = [
            piece.view(self._dtype).reshape(-1, *plane.shape[1:])
            for piece, plane in zip(pieces, self._planes, strict=True)
        ]
        return arrays[0] if len(arrays) == 1 else tuple(arrays)

    def _split(self, whole: Any) -> list[Any]:
        pieces = []
        for plane in self._planes:
            pieces.append(whole[: plane.size])
            whole = whole[plane.size :]
        return pieces

    def _split_unusual(self, whole: Any) -> list[Any]:
        """FFmpeg also reads a palette that is short or absent, and rows that are padded to four bytes."""
        if self._has_palette and self._size - len(whole) in range(0, 1025, 4):
            return self._split(whole)
        pieces, rest = [], whole
        for plane in self._planes:
            rows = plane.shape[0]
            padded = math.ceil(plane.size / rows / 4) * 4 * rows
            if len(rest) >= padded:
                pieces.append(rest[:padded].reshape(rows, -1)[:, : plane.size // rows])
            rest = rest[padded:]
        if len(rest) or len(pieces) < len(self._planes):
            raise self._wrong_size(len(whole))
        return pieces

    def _wrong_size(self, size: int) -> ValueError:
        return ValueError(f"{self._name} has {self._size} bytes, not {size}")

    def parts(self, data: object) -> list[Any]:
        if (plain := _plain_bytes(data)) is not None:
            if len(plain) != self._size:
                raise self._wrong_size(len(plain))
            return [plain]
        if len(self._planes) == 1:
            return [_contiguous(data, self._dtype, self._planes[0].shape, self._name)]
        planes: Any = data
        is_stack = getattr(data, "ndim", 0) == 3
        if not (is_stack or isinstance(data, tuple | list)) or len(planes) != len(self._planes):
            shapes = ", ".join(str(plane.shape) for plane in self._planes)
            raise ValueError(
                f"{self._name} needs a tuple of {len(self._planes)} arrays, "
                f"of shapes {shapes} and type {_numpy().dtype(self._dtype).name}"
            )
        return [
            _contiguous(planes[number], self._dtype, plane.shape, f"plane {number} of {self._name}")
            for number, plane in enumerate(self._planes)
        ]


class Sound(Arrays):
    """PCM. `block` is the bytes of one sample of every channel."""

    is_raw = True

    def __init__(self, sample_format: str, channels: int) -> None:
        super().__init__(f"numpy has no type for {sample_format}; use s32le for arrays")
        self._name = f"sound in {sample_format} with {channels} channel{'s' * (channels != 1)}"
        self._channels = channels
        self._is_planar = sample_format.endswith("_planar")
        # A-law and mu-law match nothing, and stay the bytes that they are.
        match = re.match(r"([suf])(\d+)(be)?", sample_format)
        kind, bits, big = match.groups() if match else ("u", "8", None)
        size = int(bits) // 8
        self.block = size * channels
        self._dtype = None if size == 3 else f"{'>' if big else '<'}{kind.replace('s', 'i')}{size}"
        zero = {"alaw": 0xD5, "mulaw": 0xFF}.get(sample_format, 1 << (size * 8 - 1) if kind == "u" else 0)
        self._zero = zero.to_bytes(size, "big" if big else "little")

    def silence(self, samples: int) -> bytes:
        """A frame of silence."""
        return self._zero * (samples * self._channels)

    def head(self, data: bytearray, samples: int) -> bytearray:
        """A frame of the first `samples` of `data`."""
        planes = self._channels if self._is_planar else 1
        length = samples * self.block // planes
        return bytearray().join(data[at : at + length] for at in range(0, len(data), len(data) // planes))

    def _check_size(self, size: int) -> None:
        if size % self.block:
            raise ValueError(f"{self._name} has a multiple of {self.block} bytes, not {size}")

    def view(self, data: bytearray) -> Any:
        if self._dtype is None:
            return super().view(data)
        self._check_size(len(data))
        samples = _numpy().frombuffer(data, self._dtype)
        return samples.reshape(self._channels, -1).T if self._is_planar else samples.reshape(-1, self._channels)

    def parts(self, data: object) -> list[Any]:
        if self._dtype is None or _plain_bytes(data) is not None:
            [part] = super().parts(data)
            self._check_size(len(part))
            return [part] if len(part) else []
        array = _contiguous(data, self._dtype, (None, self._channels), self._name)
        return [array.T.copy() if self._is_planar else array] if len(array) else []


def arrays_of(stream: Stream) -> Arrays:
    """What makes and takes the arrays of `stream`."""
    if isinstance(stream, Audio) and stream.sample_format and stream.channels:
        return Sound(stream.sample_format, stream.channels)
    if isinstance(stream, Video) and stream.pixel_format:
        rows = _native.picture_planes(stream.pixel_format, stream.width, stream.height)
        if rows:
            return _Pictures(stream.pixel_format, stream.width, stream.height, rows)
    return Arrays(
        f"frames of {stream.codec or 'an unknown codec'} are not in a pixel format or a sample format; "
        "libnut.decode() and libnut.encode() have ffmpeg convert them"
    )
