"""Writing a user's file without ever leaving half of one."""

import os
import secrets
from pathlib import Path

from sgw.support.errors import InputError


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, not a {type(path).__name__}.")
    return Path(path).expanduser()


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> Path:
    """Replace the file in one step: a failure leaves the old one as it was."""
    target = as_path(path)
    real = Path(os.path.realpath(target))  # write through a link, not over it
    draft = real.parent / f".sgw-{secrets.token_hex(6)}.tmp"
    try:
        with draft.open("xb") as file:
            try:
                if real.is_file():
                    draft.chmod(real.stat().st_mode)
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
                file.close()
                draft.replace(real)
            finally:
                draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {str(target)!r}: {error.strerror}. "
            "Name a file in a folder that exists and is writable."
        ) from None
    return target
