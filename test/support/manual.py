"""The project's Markdown pages, and what is in them."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [
    path.relative_to(ROOT).as_posix()
    for pattern in ("README.md", "docs/*.md", "examples/README.md", "benchmarks/README.md")
    for path in sorted(ROOT.glob(pattern))
]
_FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def prose(page):
    return _FENCE.sub("", text_of(page))


def steps(page):
    """In order: `("sh", words)` for each command, and `(language, text)` for each other block."""
    for language, text in _FENCE.findall(text_of(page)):
        if language in ("", "sh", "bash"):
            lines = (shlex.split(line, True) for line in text.replace("\\\n", " ").splitlines())
            yield from (("sh", words) for words in lines if words)
        else:
            yield language, text
