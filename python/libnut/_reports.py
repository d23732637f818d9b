"""What `repair`, `cut`, `join` and `check` return. `dataclasses.asdict` makes each ready for JSON."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Loss:
    """A stretch that damage took."""

    source: int
    """The number of the source, which is 0 except in a join."""
    start: float
    end: float | None
    """When frames go on, or `None` if none follows."""
    offset: int
    """Where the bytes start that gave no frames."""
    size: int
    cause: str


@dataclass(frozen=True)
class Change:
    """Neighbouring frames of one stream with which the same was done."""

    source: int
    stream: int
    kind: str
    """`salvaged`, `moved later` or `moved earlier`; or, if left out, `proved false`, `undecodable` or `repeated`."""
    frames: int
    start: float
    end: float


@dataclass(frozen=True)
class Join:
    """A place at which one recording follows another."""

    source: int
    """The number of the source that has the later one."""
    time: float
    silence: float
    """The seconds without sound before it, which keep the sound in step with the pictures."""


@dataclass(frozen=True)
class Notice:
    """Something else to know, such as a stream that was left out."""

    source: int | None
    message: str


@dataclass(frozen=True)
class CopyReport:
    """What a repair, a cut or a join came to. Times are in seconds before any cut. Each list stops at 4,096 items."""

    frames: int
    """How many were written."""
    lost_bytes: int
    losses: list[Loss]
    changes: list[Change]
    joins: list[Join]
    notices: list[Notice]


@dataclass(frozen=True)
class Finding:
    """A place at which a file breaks a rule."""

    severity: str
    """`error`, or `warning` if it only goes against a recommendation."""
    offset: int
    rule: str
    """The rule's name, such as `back-pointer`. It does not change between releases."""
    message: str


@dataclass(frozen=True)
class CheckReport:
    """What the validator found. It is true if the file is valid."""

    valid: bool
    """Whether the file breaks no rule."""
    intact: bool
    """Whether every frame can be read. Damage inside a frame does not show."""
    errors: int
    warnings: int
    findings: list[Finding]
    """Up to 20 errors of each rule, and one warning."""
    version: int | None
    streams: int
    frames: int
    has_index: bool
    size: int
    skipped_bytes: int
    """How many bytes belong to no packet or frame."""

    def __bool__(self) -> bool:
        return self.valid
