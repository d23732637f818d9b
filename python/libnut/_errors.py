"""The package's exceptions and warnings."""


class Error(Exception):
    """The input cannot be read, or the work cannot be done.

    A wrong argument is a `ValueError` or a `TypeError` instead, and a failure of the system an `OSError`.
    """


class FFmpegError(Error):
    """ffmpeg has failed, and the text ends with its own message. Or it has made a file with no frames."""

    returncode: int | None = None
    """Its exit status, or the negative number of the signal that ended it."""
    stderr: str = ""
    """The first and the last lines that it printed."""
    command: tuple[str, ...] = ()
    """The program and its arguments."""


class FFmpegNotFoundError(FFmpegError, FileNotFoundError):
    """There is no ffmpeg to start. The text says how to get one."""


class NutWarning(UserWarning):
    """Something was left out, or is likely to be misread."""


class DamageWarning(NutWarning):
    """Part of the input is damaged or missing, and was passed over."""
