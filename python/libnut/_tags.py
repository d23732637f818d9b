"""Tags and chapters."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Self, TypeAlias

from . import _native


class Binary(bytes):
    """The value of a tag that is no text, such as a cover."""

    kind: str
    """What the bytes are, such as `PNG`."""

    def __new__(cls, data: bytes, kind: str = "bin") -> Self:
        self = super().__new__(cls, data)
        self.kind = kind
        return self

    def __repr__(self) -> str:
        return f"<{len(self)} bytes of {self.kind!r}>"


Single: TypeAlias = str | int | Fraction | bytes
TagValue: TypeAlias = Single | list[Single]


class Tags(dict[str, Any]):
    """A `dict` of tags, under the names that the file has.

    Looking one up ignores case and knows synonyms, so `tags["artist"]` finds `Author`. A value is a `str`, an `int`, a
    `Fraction` or a `Binary`, or a list of them if the name is repeated.
    """

    def _stored_name(self, name: object) -> str | None:
        if not isinstance(name, str):
            return None
        return next((stored for stored in reversed(self) if _native.same_tag_name(stored, name)), None)

    def __missing__(self, name: str) -> Any:
        stored = self._stored_name(name)
        if stored is None:
            raise KeyError(name)
        return self[stored]

    def __contains__(self, name: object) -> bool:
        return self._stored_name(name) is not None

    def get(self, name: str, default: Any = None, /) -> Any:
        """The value of the tag that means `name`, or else `default`."""
        try:
            return self[name]
        except KeyError:
            return default


def gather(fields: Iterable[tuple[str, Single]]) -> Tags:
    """The tags of a list of fields, in which names may be repeated."""
    lists: dict[str, list[Single]] = {}
    for name, value in fields:
        lists.setdefault(name, []).append(value)
    return Tags({name: values if len(values) > 1 else values[0] for name, values in lists.items()})


@dataclass(frozen=True)
class Chapter:
    """A span of the file, from `start` to `end` in seconds."""

    start: float
    end: float
    title: str | None = None
    tags: Mapping[str, TagValue] = field(default_factory=Tags, repr=False, compare=False)
