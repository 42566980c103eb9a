"""Reading files within the size limit, and writing them whole or not at all."""

import codecs
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from milacnet import limits
from milacnet.display import listed
from milacnet.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]
Content: TypeAlias = Callable[[], str | bytes]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path) or not str(path):
        raise InputError(f"A file's path is needed, not {path!r:.60}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111  (Path's own raises for an unknown user)


@contextmanager
def os_errors(action: str) -> Iterator[None]:
    """Turn what the operating system refuses into a refusal of ours."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot {action}: {error.strerror or error}.") from None


def readable(path: PathLike) -> Path:
    """The path of a file that exists, holds something and is within the limit."""
    file = as_path(path)
    with os_errors(f"read {file}"):
        if not file.is_file():
            raise InputError(f"{file} {'is not a file' if file.exists() else 'does not exist'}.")
        size = file.stat().st_size
    limits.check_bytes(size, str(file))
    if not size:
        raise InputError(f"{file} is empty.")
    return file


def read_text(path: PathLike) -> str:
    """A text file in any usual encoding, with "\\n" for its line ends."""
    file = readable(path)
    with os_errors(f"read {file}"):
        data = file.read_bytes()
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and data[:200].count(0) * 3 > len(data[:200]):
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise InputError(f"{file} is cut off or damaged: it is not valid {encoding}.") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{file} is not a text file, or it is damaged.")
    return (
        text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a \t\n").lstrip("\ufeff") + "\n"
    )


def ascii_line(text: str) -> str:
    """Text on one line of printable ASCII. Anything else becomes an escape such as \\u03a9."""
    return "".join(c if " " <= c <= "~" else c.encode("unicode_escape").decode() for c in text)


def write_file(path: PathLike, content: Content) -> Path:
    """Write one file, over any that is there."""
    file = as_path(path)
    if not file.name or file.name == "..":
        raise InputError(f"{file} is a folder; give the name of a file.")
    return write_files(file.parent, {file.name: content}, force=True)[0]


def check_free(folder: PathLike, names: Iterable[str], force: bool) -> None:
    """Refuse a folder that cannot take these files, or that has them already."""
    root = as_path(folder)
    with os_errors(f"write to {root}"):
        targets = [root / name for name in names]
        for path in {root, *root.parents, *(target.parent for target in targets)}:
            if path.exists() and not path.is_dir():
                raise InputError(f"{path} is a file, so it cannot be the folder for the output.")
        for target in filter(Path.is_dir, targets):
            raise InputError(f"{target} is a folder, so no file can be written there.")
        taken = [target.relative_to(root).as_posix() for target in targets if target.exists()]
    if taken and not force:
        raise InputError(
            f"{root.resolve() if root == Path() else root} already holds {listed(taken, most=3)}. "
            "Pass --force (force=True in Python) to overwrite, or write somewhere else."
        )


def write_files(
    folder: PathLike, files: Mapping[str, Content], force: bool, outdated: Iterable[str] = ()
) -> list[Path]:
    """Write some files and remove the outdated ones, all or nothing.

    Each is first written beside its place. If anything fails then, the earlier files come back.
    """
    root, names = as_path(folder), list(dict.fromkeys([*files, *outdated]))
    check_free(root, names, force)
    made = [path for path in (root, *root.parents) if not path.exists()]
    with os_errors(f"write to {root}"):
        # On Windows, files from a folder of `tempfile` would stay closed to other users.
        staging = root / f".milacnet-{uuid.uuid4().hex[:12]}"
        staging.mkdir(parents=True)
        try:
            for number, (name, content) in enumerate(files.items()):
                _stage(staging / f"new{number}", name, content())
            _swap(staging, [root / name for name in names])
        finally:
            shutil.rmtree(staging, ignore_errors=True)
            for path in [*{(root / name).parent for name in names} - {root}, *made]:
                with suppress(OSError):
                    path.rmdir()
    return [root / name for name in files]


def _stage(path: Path, name: str, content: str | bytes) -> None:
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    limits.check_bytes(len(data), name)
    with path.open("wb") as stream:
        stream.write(data)
        stream.flush()
        os.fsync(stream.fileno())


def _swap(staging: Path, targets: list[Path]) -> None:
    touched = []
    try:
        for number, target in enumerate(targets):
            new, old = staging / f"new{number}", staging / f"old{number}"
            if target.exists():
                _keep(target, old)
            touched.append((target, old))
            if new.exists():
                target.parent.mkdir(exist_ok=True)
                new.replace(target)
            else:
                target.unlink(missing_ok=True)
    except BaseException:
        for target, old in touched:
            with suppress(OSError):
                old.replace(target) if old.exists() else target.unlink(missing_ok=True)
        raise


def _keep(target: Path, copy: Path) -> None:
    """Keep a file's content without its name ever being absent."""
    try:
        copy.hardlink_to(target)
    except OSError:
        shutil.copy2(target, copy)
