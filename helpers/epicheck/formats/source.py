"""Text that remembers where each of its characters came from."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from epicheck.errors import InputError


@dataclass(frozen=True)
class Source:
    text: str
    offsets: Sequence[int]
    original: str

    @staticmethod
    def of(text: str) -> "Source":
        return Source(text, range(len(text)), text)

    def __getitem__(self, span: slice) -> "Source":
        return Source(self.text[span], self.offsets[span], self.original)

    def sub(self, pattern: str, replacement: str | Callable[[re.Match[str]], str]) -> "Source":
        parts: list[str] = []
        offsets: list[int] = []
        done = 0
        for match in re.finditer(pattern, self.text):
            new = match.expand(replacement) if isinstance(replacement, str) else replacement(match)
            if new != match[0]:
                parts += [self.text[done : match.start()], new]
                offsets += [*self.offsets[done : match.start()], *[self._offset(match.start())] * len(new)]
                done = match.end()
        if not parts:
            return self
        return Source("".join(parts) + self.text[done:], [*offsets, *self.offsets[done:]], self.original)

    def strip(self, characters: str = " \t\n") -> "Source":
        start = len(self.text) - len(self.text.lstrip(characters))
        return self[start : max(start, len(self.text.rstrip(characters)))]

    def _offset(self, index: int) -> int:
        if index < len(self.offsets):
            return self.offsets[index]
        return self.offsets[-1] + 1 if self.offsets else 0

    @property
    def as_typed(self) -> str:
        """The stretch of the original that this came from."""
        start, end = self._offset(0), self._offset(len(self.text))
        return self.original[start:end]

    def line(self, index: int = 0) -> int:
        return self.original.count("\n", 0, self._offset(index)) + 1

    def error(self, reason: str, index: int = 0) -> InputError:
        offset = self._offset(index)
        return InputError(reason, self.line(index), offset - self.original.rfind("\n", 0, offset), self.original)

    def refuse(self, pattern: str, reason: str) -> None:
        if match := re.search(pattern, self.text):
            raise self.error(reason, match.start())
