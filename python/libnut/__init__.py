"""Pictures and sound with their timestamps, to and from ffmpeg, as numpy arrays.

`decode` and `encode` run ffmpeg, and so take any format that it has. `open` and `create` read and write frames as they
are stored, with no ffmpeg. `repair`, `cut`, `join` and `check` work on whole files.

    with libnut.decode("in.mp4") as reader, libnut.encode("out.mp4", reader.streams) as writer:
        for frame in reader:
            writer.write(frame.stream, frame.to_numpy(), time=frame.time)
"""

from . import _native
from ._decode import decode
from ._encode import encode
from ._errors import DamageWarning, Error, FFmpegError, FFmpegNotFoundError, NutWarning
from ._native import Frame
from ._reader import Reader, open
from ._remux import check, cut, join, repair
from ._reports import Change, CheckReport, CopyReport, Finding, Join, Loss, Notice
from ._streams import Audio, Data, Stream, Subtitle, Video
from ._tags import Binary, Chapter, Tags
from ._writer import Writer, create

__version__: str = _native.VERSION

__all__ = [
    "Audio",
    "Binary",
    "Change",
    "Chapter",
    "CheckReport",
    "CopyReport",
    "DamageWarning",
    "Data",
    "Error",
    "FFmpegError",
    "FFmpegNotFoundError",
    "Finding",
    "Frame",
    "Join",
    "Loss",
    "Notice",
    "NutWarning",
    "Reader",
    "Stream",
    "Subtitle",
    "Tags",
    "Video",
    "Writer",
    "check",
    "create",
    "cut",
    "decode",
    "encode",
    "join",
    "open",
    "repair",
]

# Tracebacks then show the names that a program can catch.
for _kind in DamageWarning, Error, FFmpegError, FFmpegNotFoundError, NutWarning:
    _kind.__module__ = __name__
