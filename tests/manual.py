"""The manual's pages as the tests see them: links, anchors, code blocks and shell commands."""

import re
import shlex
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from pathlib import Path

from markdown_it import MarkdownIt

from orchestration.manual import GENERATED

REPOSITORY = Path(__file__).parents[1]


@dataclass(frozen=True)
class Block:
    language: str
    code: str
    runs: bool
    """False after the line `<!-- not run: REASON -->`."""
    place: str


class Page:
    def __init__(self, path):
        self.path, self.text = path, path.read_text(encoding="utf-8")
        self.name = path.relative_to(REPOSITORY).as_posix()

    @cached_property
    def _tokens(self):
        return MarkdownIt().enable("table").parse(self.text)

    def _inline(self, *types):
        return [c for token in self._tokens for c in token.children or () if c.type in types]

    @property
    def links(self):
        """The targets of its links and images, but for those on the web."""
        targets = (
            t.attrGet("href") or t.attrGet("src") for t in self._inline("link_open", "image")
        )
        return [target for target in targets if "://" not in target]

    @property
    def spans(self):
        """Its code within sentences and tables."""
        return [token.content for token in self._inline("code_inline")]

    @cached_property
    def anchors(self):
        """As GitHub makes them from the headings."""
        slugs = Counter(
            re.sub(r"[^\w -]", "", "".join(c.content for c in text.children).lower())
            for opening, text in pairwise(self._tokens)
            if opening.type == "heading_open"
        )
        return {
            slug.replace(" ", "-") + f"-{k}" * (k > 0)
            for slug, n in slugs.items()
            for k in range(n)
        }

    def blocks(self, *languages):
        return [
            Block(
                token.info,
                token.content,
                not re.fullmatch(r"<!-- not run: .+ -->\n", before.content),
                f"{self.name}, line {token.map[0] + 1}",
            )
            for before, token in pairwise(self._tokens)
            if token.type == "fence" and (token.info in languages or not languages)
        ]


PAGES = {
    path: Page(path)
    for path in sorted([*REPOSITORY.glob("*.md"), *(REPOSITORY / "docs").rglob("*.md")])
}
WRITTEN = [page for page in PAGES.values() if not page.text.startswith(GENERATED)]


def blocks(*languages):
    """Those of all pages that are not generated."""
    return [block for page in WRITTEN for block in page.blocks(*languages)]


def commands(script):
    """A script's commands, each as its words. A line break, `&&` or `&` ends one."""
    pending = ""
    for line in script.replace("\\\n", "").splitlines():
        try:
            words = shlex.split(pending + line, comments=True)
        except ValueError:  # A quotation goes on in the next line.
            pending += f"{line}\n"
            continue
        pending = ""
        yield from (list(w) for ends, w in groupby(words, {"&&", "&"}.__contains__) if not ends)
    assert not pending, f"A quotation is not closed: {pending}"
