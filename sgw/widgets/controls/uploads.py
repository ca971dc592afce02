"""A file that arrives from the browser in pieces (js/src/files.js)."""

from sgw.support.errors import InputError


class Upload:
    def __init__(self, most_bytes: int, remedy: str) -> None:
        self._most, self._remedy = most_bytes, remedy
        self._content = bytearray()

    def add(self, piece: memoryview, size: int, offset: int) -> bytes | None:
        """The whole file, once its last piece has come."""
        content, self._content = self._content if offset else bytearray(), bytearray()
        if max(size, offset + len(piece)) > self._most:
            raise InputError(f"The file is larger than the limit of {self._most // 10**6} MB. {self._remedy}")
        if offset != len(content):
            raise InputError("A part of the file did not arrive. Choose the file again.")
        content += piece
        if len(content) >= size:
            return bytes(content)
        self._content = content
        return None
