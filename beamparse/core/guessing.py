"""Guessing a value from ever more specific contexts, by majority."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence


def guess(table: Mapping[str, str], contexts: Sequence[str], default: str) -> str:
    """Return the value of the last known context. `contexts` go from general to specific."""
    return next((table[key] for key in reversed(contexts) if key in table), default)


def learn_guesses(cases: Iterable[tuple[tuple[str, ...], str]], default: str) -> dict[str, str]:
    """Learn a table for `guess`, keeping only the contexts that correct more general ones."""
    counts = Counter(cases)
    table: dict[str, str] = {}
    for level in range(max((len(contexts) for contexts, _ in counts), default=0)):
        values: defaultdict[str, Counter[str]] = defaultdict(Counter)
        right_already: Counter[str] = Counter()
        for (contexts, value), count in counts.items():
            values[contexts[level]][value] += count
            if guess(table, contexts, default) == value:
                right_already[contexts[level]] += count
        for key, seen in values.items():
            [(value, count)] = seen.most_common(1)
            if count > right_already[key]:
                table[key] = value
    return table
