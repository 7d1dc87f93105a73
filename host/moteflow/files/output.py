"""Writing files so that a failure leaves the old content or the new, never half of it."""

import os
import secrets
from itertools import count
from pathlib import Path

from moteflow.errors import InputError


def check_writable(path: Path, *inputs: Path | None) -> None:
    """Refuse, before any long work, an output that is a folder or one of the inputs."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    for source in inputs:
        if source is not None and path.exists() and source.exists() and path.samefile(source):
            raise InputError(f"{path} is also an input, and would be lost. Choose another name.")


def check_folder(folder: Path) -> None:
    """As `check_writable`, for a folder that may have yet to be made."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"cannot write into {existing}. Give --out a folder where you may write.")


def keep_copy(path: Path) -> Path:
    """Before a file is replaced. Returns the copy, NAME.1.bak or the next that is free."""
    names = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
    copy = next(name for name in names if not name.exists())
    try:
        write_file(copy, path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Choose another name.") from None
    return copy


def write_file(path: Path, content: str | bytes, mode: int = 0o666) -> None:
    data = content.encode("utf-8") if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            path.write_bytes(data)  # a pipe or a device must not be replaced by a file
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
                file.write(data)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}. Choose a place where you may write."
        ) from None
