"""Pickles that only their maker will open.

A processed line holds the steps of any plugin, so it is kept as a pickle. Opening one can run
code, and others may write in a result's folder. Each therefore begins with its HMAC, under a
secret that lies with the user's compiled kernels.
"""

import hmac
import os
import pickle
import secrets
from contextlib import suppress
from typing import Any

from macrovel.errors import MacrovelError
from macrovel.kernels import cache_folder

_BYTES = 32  # of the secret, and of a SHA-256 digest


class SealError(Exception):
    """A value cannot be sealed, or what was sealed cannot be used."""


def sealed(value: Any) -> bytes:
    """Return a value as bytes that `unsealed` takes."""
    try:
        content = pickle.dumps(value)
        return _seal_of(content) + content
    except (OSError, pickle.PicklingError, AttributeError, TypeError) as error:
        raise SealError from error


def unsealed(kept: bytes) -> Any:
    """Return what this user has sealed."""
    seal, content = kept[:_BYTES], kept[_BYTES:]
    try:
        if hmac.compare_digest(seal, _seal_of(content)):
            return pickle.loads(content)
    except (OSError, MacrovelError, ImportError, AttributeError) as error:
        raise SealError from error  # a file or a class that it needs is gone
    raise SealError


def _seal_of(content: bytes) -> bytes:
    path = cache_folder() / "secret"
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
    with suppress(FileExistsError), os.fdopen(os.open(path, flags, 0o600), "wb") as file:
        file.write(secrets.token_bytes(_BYTES))
    if len(secret := path.read_bytes()) < _BYTES:
        raise SealError
    return hmac.digest(secret, content, "sha256")
