"""Repair, cutting, joining and the validator. Nothing is decoded, and no ffmpeg is needed."""

import contextlib
import io
import os
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from . import _native
from ._arguments import check_range
from ._errors import DamageWarning
from ._files import Destination, Source, beside, name_of, path_of, reading, replaceable, writing
from ._reports import Change, CheckReport, CopyReport, Finding, Join, Loss, Notice


@contextlib.contextmanager
def _draft_of(destination: Destination) -> Iterator[Path]:
    """A regular file to write, since headers may need a second pass. It reaches `destination` only if all goes well."""
    target = replaceable(destination)
    if target is None:
        with writing(destination) as opened, tempfile.TemporaryDirectory() as folder:
            yield Path(folder, "draft")
            with io.FileIO(Path(folder, "draft")) as file:
                _native.send(file, opened)
        return
    draft = beside(target, "draft")
    try:
        draft.touch(exist_ok=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, path_of(destination)) from None
    try:
        yield draft
        if target.exists():
            # The older file may be the source, and so the only copy.
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            with contextlib.suppress(OSError):
                shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _format_of(destination: Destination, format: str | None) -> str:
    return format or Path(path_of(destination) or "").suffix.removeprefix(".") or "nut"


def _remux(sources: Iterable[Source], destination: Destination, **request: Any) -> CopyReport:
    with _draft_of(destination) as draft, contextlib.ExitStack() as files:
        named: list[tuple[str, object]] = []
        for source in sources:
            path = path_of(source)
            # The library opens a regular file only while it reads it, so any number can be joined.
            opened = path if path and os.path.isfile(path) else files.enter_context(reading(source))
            named.append((name_of(source), opened))
        if not named:
            raise ValueError("there is nothing to join")
        found = _native.remux(named, draft, request)
    kinds: dict[str, Any] = {"losses": Loss, "changes": Change, "joins": Join, "notices": Notice}
    for name, kind in kinds.items():
        found[name] = [kind(*item) for item in found[name]]
    return CopyReport(**found)


def _warn_of_losses(report: CopyReport) -> CopyReport:
    if report.losses:
        first = report.losses[0]
        message = f"{report.lost_bytes} bytes are lost, the first at {first.start:.3f} s: {first.cause}"
        warnings.warn(message, DamageWarning, stacklevel=3)
    return report


def repair(source: Source, destination: Destination) -> CopyReport:
    """Writes all that can be saved of `source` as a valid NUT file with an index.

    It also looks for frames between damage and the next syncpoint, which a reader passes over. The damage is in the
    report, and gives no warning. `destination` may be the source: a file is replaced only by a finished one.
    """
    with contextlib.ExitStack() as files:
        path = path_of(source)
        if not (path and os.path.isfile(path)):
            # Salvage reads some bytes twice, which a pipe does not allow.
            opened: Any = files.enter_context(reading(source))
            source = opened
            if not isinstance(opened, memoryview) and not getattr(opened, "seekable", bool)():
                source = spool = files.enter_context(tempfile.TemporaryFile(buffering=0))
                _native.send(opened, spool)
                spool.seek(0)
        return _remux([source], destination, format="nut", salvage=True)


def cut(
    source: Source,
    destination: Destination,
    start: float | None = None,
    end: float | None = None,
    *,
    keep_timestamps: bool = False,
    format: str | None = None,
) -> CopyReport:
    """Copies `source` from the last keyframe at or before `start`, up to `end`. With neither, it converts all of it.

    Times then count from zero, unless `keep_timestamps` is set. `format` is `nut`, `ogg` or `rm`; by default the
    destination's extension tells. A file is replaced only by a finished one.
    """
    check_range(start, end)
    request = {"start": start, "end": end, "keep_timestamps": bool(keep_timestamps)}
    return _warn_of_losses(_remux([source], destination, format=_format_of(destination, format), **request))


def join(sources: Iterable[Source], destination: Destination, *, format: str | None = None) -> CopyReport:
    """Puts recordings with the same streams one after the other. `format` is as in `cut`."""
    if isinstance(sources, str | bytes | os.PathLike | io.IOBase):
        raise TypeError("join() takes a list of sources")
    return _warn_of_losses(_remux(sources, destination, format=_format_of(destination, format)))


def check(source: Source, *, realtime: bool = False) -> CheckReport:
    """Holds a NUT file against the specification. With `realtime`, it needs no spare headers."""
    with reading(source) as opened:
        found = _native.check(opened, bool(realtime))
    found["findings"] = [Finding(*item) for item in found["findings"]]
    return CheckReport(**found)
