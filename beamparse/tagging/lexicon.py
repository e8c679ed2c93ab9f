"""What the tagger knows of a form before it looks at the sentence."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, Self

from pydantic import BaseModel

from beamparse.tagging.edits import shared_start
from beamparse.tagging.tagset import Tags, main_tag
from beamparse.trees.words import EMPTY, Word

_MIN_SHARE_OF_CLASS = 0.1
# Rarer rules mostly come from misspellings, and each would cost time for every new form.
_MIN_SHARE_OF_ENDING = 0.001
_LONGEST_ENDING = 9
_SHORTEST_STEM = 2
_SHORTEST_WORD_PART = 4
_CACHED_FORMS = 1 << 16


class TaggerInput(NamedTuple):
    """The fields are the attributes that the tagger's templates read."""

    form: str
    usual: str
    """The form's ambiguity class: the tags that it often has. It is empty for a new form."""
    likeliest: str
    """The number of the form's commonest combination of tags."""
    guess: str
    guess2: str
    """The two likeliest combinations, if the form is a known lemma with a known ending."""
    guessed: str
    """The main tags of all such lemmas."""
    last_part: str
    """The `likeliest` of the longest other form that this one ends in, as a compound does."""


class _Tables(BaseModel):
    """The fields are file keys."""

    lexicon: dict[str, list[str]]
    """The forms, in lower case, by their ambiguity class."""
    likeliest: dict[str, list[str]]
    lemmas: dict[str, list[str]]
    """The lemmas, by the main tags that they have."""
    endings: dict[str, list[tuple[str, str, int, int]]]
    """For a form's ending: its lemma's ending, the main tag, the combination and a count."""


class Lexicon:
    def __init__(self, tables: _Tables) -> None:
        self._tables = tables
        self._classes, self._likeliest = _by_member(tables.lexicon), _by_member(tables.likeliest)
        self._lemmas = _by_member(tables.lemmas)
        self._endings: dict[str, dict[str, list[tuple[str, int, int]]]] = {}
        for ending, rules in tables.endings.items():
            own = self._endings[ending] = {}
            for lemma_ending, main, number, count in rules:
                own.setdefault(lemma_ending, []).append((main, number, count))
        self.entry = lru_cache(_CACHED_FORMS)(self._entry)

    @classmethod
    def learn(cls, counts: Mapping[Word, int], numbers: Mapping[Tags, int]) -> Self:
        """Learn from counted words. `numbers` are those of the whole combinations of tags."""
        classes: defaultdict[str, Counter[str]] = defaultdict(Counter)
        combinations: defaultdict[str, Counter[int]] = defaultdict(Counter)
        lemmas: defaultdict[str, set[str]] = defaultdict(set)
        rules: Counter[tuple[str, str, str, int]] = Counter()
        for word, count in counts.items():
            number = numbers.get(Tags.of(word))
            if number is None:
                continue
            form, lemma = word.form.lower(), word.lemma.lower()
            classes[form][word.upos if word.xpos == EMPTY else word.xpos] += count
            combinations[form][number] += count
            if lemma != EMPTY:
                main = main_tag(word)
                lemmas[lemma].add(main)
                stem = shared_start(form, lemma)
                if stem >= max(_SHORTEST_STEM, len(form) - _LONGEST_ENDING):
                    rules[form[stem:], lemma[stem:], main, number] += 1
        endings, totals = defaultdict(list), Counter[str]()
        for (ending, *_), count in rules.items():
            totals[ending] += count
        for (ending, *rule), count in rules.items():
            if count >= _MIN_SHARE_OF_ENDING * totals[ending]:
                endings[ending].append((*rule, count))
        tables = _Tables.model_construct(
            lexicon=_grouped((form, _ambiguity_class(tags)) for form, tags in classes.items()),
            likeliest=_grouped(
                (form, str(found.most_common(1)[0][0])) for form, found in combinations.items()
            ),
            lemmas=_grouped((lemma, " ".join(sorted(tags))) for lemma, tags in lemmas.items()),
            endings=dict(endings),
        )
        return cls(tables)

    @classmethod
    def restore(cls, manifest: Mapping[str, Any]) -> Self:
        return cls(_Tables.model_validate(manifest))

    def manifest(self) -> dict[str, Any]:
        return dict(self._tables)

    def _entry(self, form: str) -> TaggerInput:
        lowered = form.lower()
        guesses: dict[int, int] = {}
        main_tags = set()
        for stem in range(max(_SHORTEST_STEM, len(lowered) - _LONGEST_ENDING), len(lowered) + 1):
            start = lowered[:stem]
            for lemma_ending, rules in self._endings.get(lowered[stem:], {}).items():
                if known := self._lemmas.get(start + lemma_ending):
                    known_tags = known.split()
                    for main, number, count in rules:
                        if main in known_tags:
                            guesses[number] = guesses.get(number, 0) + count
                            main_tags.add(main)
        ranked = sorted(guesses, key=guesses.__getitem__, reverse=True)
        first, second, *_ = *map(str, ranked[:2]), "", ""
        tail = lowered[-30:]
        parts = (tail[start:] for start in range(2, len(tail) - _SHORTEST_WORD_PART + 1))
        return TaggerInput(
            form,
            self._classes.get(lowered, ""),
            self._likeliest.get(lowered, ""),
            first,
            second,
            " ".join(sorted(main_tags)),
            next(filter(None, map(self._likeliest.get, parts)), ""),
        )


def _ambiguity_class(tags: Counter[str]) -> str:
    return " ".join(sorted(tag for tag in tags if tags[tag] >= _MIN_SHARE_OF_CLASS * tags.total()))


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for member, group in pairs:
        groups[group].append(member)
    return dict(groups)


def _by_member(groups: Mapping[str, list[str]]) -> dict[str, str]:
    return {member: group for group, members in groups.items() for member in members}
