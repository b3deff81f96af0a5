"""Text in which a keyword and a count precede rows of words, as MFEM and Netgen write it."""

import re

from hcurl_emin.files.content import CUT_SHORT


class WordSections:
    """The sections of a text by their keywords. Comments and blank lines are set aside."""

    def __init__(self, text: str) -> None:
        self.lines = [
            line for whole in text.split("\n") if (line := whole.strip()) and line[0] != "#"
        ]
        self._starts: dict[str, int] = {}
        for place, line in enumerate(self.lines):
            if keyword := line[0].isalpha() and re.fullmatch(r"(\w+)\s*(#.*)?", line):
                self._starts.setdefault(keyword[1], place + 1)

    def __contains__(self, keyword: str) -> bool:
        return keyword in self._starts

    def below(self, keyword: str) -> list[str]:
        """The lines after a keyword, up to the next one."""
        if keyword not in self._starts:
            raise ValueError(f"it has no section {keyword!r}. {CUT_SHORT}")
        start = self._starts[keyword]
        end = min((s - 1 for s in self._starts.values() if s > start), default=len(self.lines))
        return self.lines[start:end]

    def count(self, keyword: str) -> int:
        """The number that follows a keyword."""
        word = "".join(self.below(keyword)[:1]).partition("#")[0].strip()
        if not word.isdigit():
            raise ValueError(f"the section {keyword!r} does not start with a count. {CUT_SHORT}")
        return int(word)

    def counted_lines(self, keyword: str, skip: int = 0) -> list[str]:
        """The lines after the count and `skip` more, which must be as many as it announces."""
        count, lines = self.count(keyword), self.below(keyword)[1 + skip :]
        if len(lines) != count:
            raise ValueError(
                f"the section {keyword!r} announces {count:,} rows, but {len(lines):,} follow. "
                + CUT_SHORT
            )
        return lines

    def rows(self, keyword: str, skip: int = 0) -> list[list[str]]:
        """The same lines as words."""
        return [line.partition("#")[0].split() for line in self.counted_lines(keyword, skip)]
