"""The examples of the manual, and what ships with the package."""

import importlib.metadata
import inspect
import re
from pathlib import Path

import libnut

MANUAL = Path(__file__).parents[2] / "docs" / "python.md"


def test_the_examples_print_what_the_manual_says(capsys):
    blocks = re.findall(r"^```(\w+)\n(.*?)^```$", MANUAL.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    names, printed = {}, ""
    for language, text in blocks:
        if language == "python":
            assert printed == ""
            exec(text, names)
            printed = capsys.readouterr().out
        else:
            assert (language, printed) == ("text", text)
            printed = ""
    assert len(blocks) > 5 and printed == ""

    pictures = [next(libnut.decode(name, args=["-an"], start=2)).to_numpy() for name in ("clip.mp4", "negative.mkv")]
    assert (pictures[0] == 255 - pictures[1]).all()


def test_every_public_name_has_a_docstring():
    for name in libnut.__all__:
        thing = getattr(libnut, name)
        assert thing.__doc__, name
        for member, value in vars(thing).items():
            if not member.startswith("_") and (inspect.isroutine(value) or inspect.isdatadescriptor(value)):
                assert value.__doc__, f"{name}.{member}"


def test_the_package_has_the_librarys_version_and_its_types():
    assert importlib.metadata.version("libnut") == libnut.__version__
    folder = Path(libnut.__file__).parent
    assert (folder / "py.typed").exists() and (folder / "_native.pyi").exists()
