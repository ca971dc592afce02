"""Read a table from a file, as analysts' programs really write them."""

from sgw.files.reader import read
from sgw.files.source import MAX_UPLOAD_BYTES

__all__ = ["MAX_UPLOAD_BYTES", "read"]
