"""Writing a file so that a failure changes nothing."""

from __future__ import annotations

import itertools
import os
import shutil
import stat
import sys
import uuid
from pathlib import Path

from cellstack.importers.files import refusal

_LOCKED = "The file is open in another program, or read-only. Close it, or choose another name with --out."


def check_writable(path: Path) -> None:
    """Called before a run too, so that nobody waits for a result that cannot be saved."""
    try:
        if not path.parent.is_dir():
            raise refusal(str(path), f"There is no folder {path.parent}.")
        if not path.exists():
            return
        if not path.is_file():
            raise refusal(str(path), "This is a folder or a device; expected a file name.")
    except OSError as error:
        raise refusal(str(path), f"The file cannot be written: {error.strerror}.") from error
    for marker in (f"~${path.name}", f".~lock.{path.name}#"):  # Excel's and LibreOffice's
        if path.with_name(marker).exists():
            raise refusal(str(path), f"{_LOCKED} If it is not open, delete the lock file {marker}.")
    if not path.stat().st_mode & stat.S_IWUSR or _is_held(path):
        raise refusal(str(path), _LOCKED)


def write_atomically(path: Path, content: bytes) -> None:
    check_writable(path)
    path = path.resolve()
    draft = path.with_name(f".cellstack-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    except OSError as error:
        raise refusal(str(path), f"The file cannot be written: {error.strerror}.") from error
    finally:
        if draft.exists():
            draft.unlink()


def unused_name(wanted: Path) -> Path:
    """`wanted`, numbered if it is taken: an earlier result may have been worked on."""
    numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in itertools.count(2))
    return next(path for path in itertools.chain([wanted], numbered) if not path.exists())


def _is_held(path: Path) -> bool:
    try:
        with path.open("r+b") as file:
            if sys.platform != "win32":
                import fcntl

                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (PermissionError, BlockingIOError):
        return True
    except OSError:
        pass  # a file system without locks
    return False
