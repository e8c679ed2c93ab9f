"""What the tagger knows of a form before it looks at the sentence."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Self

from pydantic import BaseModel

from beamparse.tagging.affixes import LONGEST_ENDING, SHORTEST_STEM, Guesser
from beamparse.tagging.tagset import Tags, main_tag
from beamparse.trees.words import CACHED_TYPES, EMPTY, Word, is_private, shared_start

_MIN_SHARE_OF_CLASS = 0.1
# Rarer rules mostly come from misspellings, and each would cost time for every new form.
_MIN_SHARE_OF_ENDING = 0.001
_SHORTEST_WORD_PART = 4
_SURPRISES_THAT_COUNT = 3
_FORMS_TO_JUDGE, _FEWEST_JUDGED, _WORDS_JUDGED = 5000, 5, 120
_NOT_NATIVE = frozenset({"X", "PROPN", "FW", "NNP", "NNPS", "GW"})
_SHORT_WORD, _SHORT_KNOWN = 4, 0.75

# The garbage collector passes over tuples of strings, but would visit every member of a list.
_Groups = dict[str, tuple[str, ...]]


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

    lexicon: _Groups
    """The forms, in lower case, by their ambiguity class."""
    likeliest: _Groups
    lemmas: _Groups
    """The lemmas, by the main tags that they have."""
    endings: dict[str, list[tuple[str, str, int, int]]]
    """For a form's ending: its lemma's ending, the main tag, the combination and a count."""
    is_coarse: bool = False
    """Whether ambiguity classes are of UPOS and not XPOS, so that treebanks share them."""


class Lexicon:
    def __init__(self, tables: _Tables) -> None:
        self.tables = tables
        self.classes, self.likeliest = _by_member(tables.lexicon), _by_member(tables.likeliest)
        self._guesser = Guesser(_by_member(tables.lemmas), tables.endings)
        self.entry = lru_cache(CACHED_TYPES)(self._entry)

    @classmethod
    def learn(
        cls, counts: Mapping[Word, int], numbers: Mapping[Tags, int], *, is_coarse: bool
    ) -> Self:
        """Learn from counted words. `numbers` are those of the whole combinations of tags."""
        classes: defaultdict[str, Counter[str]] = defaultdict(Counter)
        combinations: defaultdict[str, Counter[int]] = defaultdict(Counter)
        lemmas: defaultdict[str, set[str]] = defaultdict(set)
        rules: Counter[tuple[str, str, str, int]] = Counter()
        for word, count in counts.items():
            number = numbers.get(Tags.of(word))
            if number is None or is_private(word.form):
                continue
            form, lemma = word.form.lower(), word.lemma.lower()
            classes[form][_class_tag(word, is_coarse)] += count
            combinations[form][number] += count
            if lemma != EMPTY:
                main = main_tag(word)
                lemmas[lemma].add(main)
                stem = shared_start(form, lemma)
                if stem >= max(SHORTEST_STEM, len(form) - LONGEST_ENDING):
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
            is_coarse=is_coarse,
        )
        return cls(tables)

    def extended(self, new: "Lexicon", counts: Mapping[Word, int]) -> "Lexicon":
        """Add what a lexicon of these words knows.

        A few sentences say less about a known form than the whole of an earlier treebank. So its
        entry is replaced only if they often give it a tag that it did not have.
        """
        surprises = Counter[str]()
        for word, count in counts.items():
            form = word.form.lower()
            if _class_tag(word, self.tables.is_coarse) not in self.classes.get(form, "").split():
                surprises[form] += count
        taken = [
            form
            for form in new.classes
            if form not in self.classes or surprises[form] >= _SURPRISES_THAT_COUNT
        ]
        lemmas = _by_member(self.tables.lemmas)
        for lemma, tags in _by_member(new.tables.lemmas).items():
            lemmas[lemma] = " ".join(sorted({*tags.split(), *lemmas.get(lemma, "").split()}))
        tables = _Tables.model_construct(
            lexicon=_grouped((self.classes | {it: new.classes[it] for it in taken}).items()),
            likeliest=_grouped((self.likeliest | {it: new.likeliest[it] for it in taken}).items()),
            lemmas=_grouped(lemmas.items()),
            endings=new.tables.endings | self.tables.endings,
            is_coarse=self.tables.is_coarse,
        )
        return Lexicon(tables)

    def knows(self, form: str) -> bool:
        return form.lower() in self.classes

    def is_foreign(self, forms: Sequence[str]) -> bool:
        """Tell whether most distinct words are unknown. Capitalised names do not count."""
        words = {it for it in forms[:_WORDS_JUDGED] if it.isalpha() and not it[0].isupper()}
        if len(self.classes) < _FORMS_TO_JUDGE or len(words) < _FEWEST_JUDGED:
            return False
        unknown = [word for word in words if not self._is_native(word)]
        # The short words of a language are all known, however technical its long ones are.
        short = [self._is_native(word) for word in words if len(word) <= _SHORT_WORD]
        return 2 * len(unknown) > len(words) and sum(short) <= _SHORT_KNOWN * len(short)

    def _is_native(self, word: str) -> bool:
        """A lexicon also has the names and foreign words that its text has quoted."""
        return not _NOT_NATIVE.issuperset(self.classes.get(word, "").split())

    @classmethod
    def restore(cls, manifest: Mapping[str, Any]) -> Self:
        return cls(_Tables.model_validate(manifest))

    def manifest(self) -> dict[str, Any]:
        return dict(self.tables)

    def _entry(self, form: str) -> TaggerInput:
        lowered, likeliest, last_part = form.lower(), self.likeliest.get, None
        tail = lowered[-30:]
        for start in range(2, len(tail) - _SHORTEST_WORD_PART + 1):
            if last_part := likeliest(tail[start:]):
                break
        known = form, self.classes.get(lowered, ""), likeliest(lowered, "")
        return TaggerInput(*known, *self._guesser.guess(lowered), last_part or "")


def _class_tag(word: Word, is_coarse: bool) -> str:
    return word.upos if word.xpos == EMPTY or (is_coarse and word.upos != EMPTY) else word.xpos


def _ambiguity_class(tags: Counter[str]) -> str:
    return " ".join(sorted(tag for tag in tags if tags[tag] >= _MIN_SHARE_OF_CLASS * tags.total()))


def _grouped(pairs: Iterable[tuple[str, str]]) -> _Groups:
    groups = defaultdict(list)
    for member, group in pairs:
        groups[group].append(member)
    return {group: tuple(sorted(members)) for group, members in groups.items()}


def _by_member(groups: _Groups) -> dict[str, str]:
    return {member: group for group, members in groups.items() for member in members}
