"""The colours of pictures, which FFmpeg neither writes to NUT nor reads from it."""

import re


def _numbered(names: str) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split()) if name != "-"}


# FFmpeg's names for the numbers of H.273, in the order in which it prints the three details.
NUMBERS = {
    "color_matrix": _numbered(
        "- bt709 - - fcc bt470bg smpte170m smpte240m ycgco bt2020nc bt2020c smpte2085 chroma-derived-nc "
        "chroma-derived-c ictcp"
    ),
    "color_primaries": _numbered(
        "- bt709 - - bt470m bt470bg smpte170m smpte240m film bt2020 smpte428 smpte431 smpte432"
    ),
    "color_transfer": _numbered(
        "- bt709 - - bt470m bt470bg smpte170m smpte240m linear log100 log316 iec61966-2-4 bt1361e iec61966-2-1 "
        "bt2020-10 bt2020-12 smpte2084 smpte428 arib-std-b67"
    ),
}


def check(detail: str, value: object) -> None:
    """Refuses a value that is no number."""
    if value is not None and not hasattr(value, "__index__"):
        known = ", ".join(f"{number} for {name}" for name, number in NUMBERS[detail].items())
        raise TypeError(f"{detail} must be a number of H.273, not {value!r}: {known}")


def described(description: str) -> dict[str, object]:
    """The details in ffmpeg's description of a stream, such as `yuv420p(pc, bt709/unknown/unknown, progressive)`."""
    details: dict[str, object] = {}
    found = re.search(r", \w+\((.*)", description)
    for word in re.split(r", |\)", found[1]) if found else ():
        if word == "pc":
            details["full_range"] = True
        # One name stands for all three if they are alike.
        for (detail, numbers), name in zip(NUMBERS.items(), word.split("/") * 3, strict=False):
            if name in numbers:
                details[detail] = numbers[name]
    return details
