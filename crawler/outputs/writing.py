"""Writing a file that a user asked for: whole or not at all, and never over a crawl."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...adapters.contract import InputError
from ...state.file import APPLICATION_ID, COMPANIONS

_SQLITE = b"SQLite format 3\0"
_APPLICATION = slice(68, 72)  # of SQLite's header
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """An empty file with the same extension, which becomes `path` if the block succeeds.

    An OSError in the block is taken for a failure to write, and becomes an InputError.
    """
    try:
        target = Path(os.path.realpath(path))  # a link stays a link
        _refuse_unfit(path, target)
        draft = target.with_name(f".netcensus-{secrets.token_hex(6)}{path.suffix}")
        try:
            draft.touch(exist_ok=False)
            if target.exists():
                shutil.copymode(target, draft)
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            _refuse_unfit(path, target)  # a crawl may have begun there since
            draft.replace(target)
        finally:
            with suppress(OSError):
                draft.unlink()
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        cure = "Make room on the disk, or name" if error.errno in _NO_ROOM else "Name"
        raise InputError(f"cannot write {path}: {reason}. {cure} another place with -o.") from None


def _refuse_unfit(path: Path, target: Path) -> None:
    if target.is_dir():
        problem = "it is a folder"
    elif not target.parent.is_dir():
        problem = f"there is no folder {path.parent}"
    elif target.exists() and not target.is_file():
        problem = "it is not a plain file"
    elif _belongs_to_crawl(target):
        problem = "it holds a crawl, which is never overwritten"
    elif target.exists() and not os.access(target, os.W_OK):
        problem = "it is read-only"
    else:
        return
    raise InputError(f"cannot write {path}: {problem}. Name another file with -o.")


def _belongs_to_crawl(path: Path) -> bool:
    names = {path.name.removesuffix(ending) for ending in COMPANIONS}
    return any(_is_crawl(path.parent / name) for name in names)


def _is_crawl(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        header = file.read(_APPLICATION.stop)
    return header.startswith(_SQLITE) and int.from_bytes(header[_APPLICATION]) == APPLICATION_ID
