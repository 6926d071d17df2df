"""Markdown tables, printed row by row, so that a long run shows its progress."""


def head(*cells, title=""):
    """Begin a table."""
    print(f"\n{title}\n" if title else "")
    row(*cells)
    row(*["---"] * len(cells))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
