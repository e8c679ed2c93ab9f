"""What abbreviations, quotations and numbers say about the ends of tokens and sentences."""

from collections.abc import Sequence

from beamparse.linear.labeller import Choices
from beamparse.tagging.languages import Language
from beamparse.tagging.tokeniser.abbreviations import Found
from beamparse.tagging.tokeniser.hints import INSIDE, SENTENCE_END, STRONG, TOKEN_END, WEAK
from beamparse.tagging.tokeniser.segments import (
    ANYWHERE,
    BETWEEN_TOKENS,
    LOWER,
    ONLY,
    OPENER,
    WITHIN_SENTENCE,
    Chunk,
    Segment,
)

_LONGEST_NAME = 4


def keep_from_ending(choices: list[Choices], start: int, end: int) -> None:
    choices[start:end] = [
        WITHIN_SENTENCE if it == ANYWHERE else ONLY[TOKEN_END] for it in choices[start:end]
    ]


def apply_abbreviation(
    chunk: Chunk, found: Found, following: Chunk | None, language: Language, *, keeps_stop: bool
) -> Sequence[Choices]:
    """Return a chunk's choices, given the abbreviation in it and the chunk that follows."""
    choices, stop = list(chunk.choices), found.end - 1
    segments = following.segments if following else ()
    word = next((each for each in segments if each.form[0].isalnum()), None)
    if found.kind == "before a number":
        if stop + 1 < len(choices) or not (word and word.form.isdigit()):
            return choices
        may_end = False
    elif stop + 1 < len(choices):  # A comma or a bracket follows, and the model knows those.
        may_end = chunk.segments[-1].form not in ",;:" and (word is None or word.form[0].isupper())
    else:
        may_end = word is None or _opens_sentence(word, found, chunk, segments, language)
    if keeps_stop:
        choices[found.start : stop] = [ONLY[INSIDE]] * (stop - found.start)
        # At the end of a sentence, treebanks give the stop to the sentence.
        if may_end and stop + 1 == len(choices):
            choices[stop - 1] = WITHIN_SENTENCE
    if not may_end:
        keep_from_ending(choices, stop, len(choices))
    elif (
        word
        and word.usual == OPENER
        and stop + 1 == len(choices)
        and word.form not in language.always_capitalised
    ):
        choices[stop] = ONLY[SENTENCE_END]
    if choices[stop] in (ANYWHERE, WITHIN_SENTENCE):
        choices[stop] = BETWEEN_TOKENS if may_end else ONLY[TOKEN_END]
    return choices


def _opens_sentence(
    word: Segment, found: Found, chunk: Chunk, following: Sequence[Segment], language: Language
) -> bool:
    is_initial = len(word.form) == 1 and following[-1].form == "."
    if not word.form[0].isupper() or is_initial:
        return False
    if found.kind == "leading":
        return word.usual == OPENER and chunk.segments[found.start].form[0].isupper()
    if found.kind == "initial":
        return (
            word.usual == OPENER or chunk.segments[found.start].form in language.always_capitalised
        )
    return word.usual in (OPENER, LOWER)


def end_evidence(chunk: Chunk, following: Sequence[Chunk], language: Language) -> float:
    """Say how much a chunk's `ending` and the next few chunks speak for the end of a sentence."""
    words = [next((it for it in each.segments if it.form[0].isalnum()), None) for each in following]
    if not words or words[0] is None:
        return 0
    first, is_capital = words[0], words[0].form[0].isupper()
    if chunk.ending == "stop and note":
        return STRONG if is_capital else 0
    is_name = is_capital and (first.usual != OPENER or first.form in language.always_capitalised)
    if chunk.ending == "number":
        return -WEAK if is_capital and first.usual != OPENER else 0
    if following[0].segments[0] is not first:  # Another quotation opens.
        return 0
    if first.form.islower():
        return -STRONG
    for place, word in enumerate(words[1:_LONGEST_NAME], 1) if is_name else ():
        before = following[place - 1]
        if word is None or not (before.segments[-1].form.isalpha() or before.abbreviation):
            break
        if word.form.islower():
            return -2 * STRONG if _reports(following[place:], language) else 0
    return 0


def _reports(chunks: Sequence[Chunk], language: Language) -> bool:
    """Tell whether these begin with a verb of saying, whose object is the quotation before it."""
    verb, *rest = (chunk.segments[0].form for chunk in chunks)
    ends_soon = not all(chunk.segments[-1].form.isalpha() for chunk in chunks[:_LONGEST_NAME])
    has_object = bool(rest) and rest[0] in language.reported_objects
    return verb in language.reporting_verbs.split() and (ends_soon or not has_object)
