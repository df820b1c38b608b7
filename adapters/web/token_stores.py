"""Where crawls that share an OAuth credential keep its tokens, and take turns to renew them.

They share the access token too, because many services revoke it when they issue the next.
"""

import errno
import hashlib
import json
import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from ..contract import Blocked
from .secret_files import read_token
from .settings import SecretSource

_RESERVED_BYTES = 16 * 1024  # for the next refresh token


@dataclass(frozen=True)
class AccessToken:
    text: str = field(repr=False)
    renew_at: float | None  # None if the service did not say when it expires
    issued_for: str  # a hash of the endpoint, client and scope


class MemoryStore:
    """For the client-credentials grant. The jobs of a daemon share one."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._access: AccessToken | None = None

    def try_lock(self) -> bool:
        return self._lock.acquire(blocking=False)

    def unlock(self) -> None:
        self._lock.release()

    def access_token(self) -> AccessToken | None:
        return self._access

    def share(self, access: AccessToken) -> None:
        self._access = access


class RefreshTokenFile:
    """The user's file. Beside it are a lock, the access token, and the next version's draft."""

    def __init__(self, path: Path) -> None:
        self.path = Path(os.path.realpath(path))  # a link stays a link
        self._lock = FileLock(self._beside("lock"), thread_local=False)
        self._access, self._draft = self._beside("access"), self._beside("draft")

    def try_lock(self) -> bool:
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            return False
        except OSError as error:
            raise self._unwritable(error) from None
        return True

    def unlock(self) -> None:
        self._lock.release()

    def read(self) -> str:
        return read_token(SecretSource.model_construct(file=self.path), "refresh token")

    def was_renewed_here(self) -> bool:
        """False if the user has put in a token that no crawl has used yet."""
        return self._shared() is not None

    def access_token(self) -> AccessToken | None:
        """The one that came with the refresh token, unless the user has put in another since."""
        try:
            return AccessToken(**self._shared() or {})
        except TypeError:
            return None

    def share(self, access: AccessToken | None) -> None:
        # If this fails, the next crawl only has to ask for a token of its own.
        with suppress(OSError), _private_file(self._access) as file:
            file.write(json.dumps({self._fingerprint(): asdict(access) if access else {}}).encode())

    @contextmanager
    def room_for_next(self) -> Iterator[None]:
        """Proves that `save` can work, and holds its disk space, before the token is spent."""
        try:
            if self._draft_is_whole() and self._draft.stat().st_mtime >= self.path.stat().st_mtime:
                self._install_draft()  # a run ended in the middle of `save`
            self.path.open("rb+").close()
            with _private_file(self._draft) as draft:
                _write(draft, bytes(_RESERVED_BYTES))
        except OSError as error:
            self._drop_unused_draft()
            raise self._unwritable(error) from None
        try:
            yield
        finally:
            self._drop_unused_draft()

    def save(self, token: str) -> None:
        try:
            with self._draft.open("rb+") as draft:
                _write(draft, f"{token}\n".encode())
            self._install_draft()
        except OSError as error:
            raise Blocked(
                f"the service replaced the refresh token, and the new one could not be saved in "
                f"{self.path}: {error.strerror}. Mend that and run again. If the token is then "
                "refused, authorize the application again"
            ) from None
        self.share(None)

    def _beside(self, role: str) -> Path:
        # It ends as the user's file does, so that a pattern in .gitignore covers both.
        return self.path.parent / f".netcensus-{role}.{self.path.name}"

    def _shared(self) -> dict[str, Any] | None:
        try:
            return json.loads(self._access.read_bytes())[self._fingerprint()]
        except (OSError, ValueError, LookupError, TypeError, Blocked):
            return None

    def _install_draft(self) -> None:
        try:
            old, new = self.path.stat(), self._draft.stat()
            if (old.st_uid, old.st_gid) != (new.st_uid, new.st_gid):
                os.chown(self._draft, old.st_uid, old.st_gid)
            shutil.copymode(self.path, self._draft)
            self._draft.replace(self.path)
        except OSError:  # another user's file, or one mounted into a container
            with self.path.open("rb+") as file:
                _write(file, self._draft.read_bytes())
            self._draft.unlink()
        with suppress(OSError):  # Windows cannot sync a folder
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def _draft_is_whole(self) -> bool:
        return self._draft.exists() and self._draft.read_bytes().endswith(b"\n")

    def _drop_unused_draft(self) -> None:
        with suppress(OSError):
            if not self._draft_is_whole():
                self._draft.unlink()

    def _fingerprint(self) -> str:
        return hashlib.sha256(self.read().encode()).hexdigest()

    def _unwritable(self, error: OSError) -> Blocked:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        cure = "Make room on the disk" if is_full else "Make the file and its folder writable"
        return Blocked(
            f"the refresh token in {self.path} was not used, because a new one could not be saved "
            f"there: {error.strerror}. {cure}"
        )


def _private_file(path: Path) -> BinaryIO:
    path.unlink(missing_ok=True)
    return open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))


def _write(file: BinaryIO, content: bytes) -> None:
    file.write(content)
    file.truncate()
    file.flush()
    os.fsync(file.fileno())
