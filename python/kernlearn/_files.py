"""Writes a file whole or not at all."""

import os
import secrets
import shutil
from pathlib import Path

PathLike = str | os.PathLike[str]


def write(path: PathLike, contents: bytes) -> None:
    target = Path(path).resolve()
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        # A device is written as it is, and anything else raises what `open` does.
        Path(path).write_bytes(contents)
        return
    draft = target.with_name(f".kernlearn-{secrets.token_hex(6)}")
    try:
        draft.write_bytes(contents)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)
