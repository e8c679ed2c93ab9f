# cython: boundscheck=True, wraparound=True
"""The loops over a new form's endings, which the lemmatiser and the tagger run for each type."""

cimport cython
from libc.stdint cimport uint64_t
from libcpp cimport bool
from libcpp.vector cimport vector

from beamparse.linear.weights cimport mix


cpdef enum:
    LETTERS_OF_CONTEXT = 2
    SHORTEST_STEM = 2
    LONGEST_ENDING = 9
    FILTER_BITS = 20


cpdef str recased(given, str case):
    cdef str text = str(given)  # A user's word may be of a subclass, such as NumPy's.
    return text if case == "keep" else text.lower() if case == "lower" else text.capitalize()


cpdef str replaced(str text, str old_start, str new_start, str old_end, str new_end):
    """Replace both affixes. Return None if they do not fit, or nothing would be left."""
    cdef Py_ssize_t start = len(old_start), end = len(text) - len(old_end)
    if start <= end and text.startswith(old_start) and text.endswith(old_end):
        return (new_start + text[start:end] + new_end).strip() or None
    return None


cpdef str context(Py_ssize_t start, Py_ssize_t ending, str form):
    """Return what a rare rule must find before the ending, given its affixes' lengths."""
    cdef Py_ssize_t end = len(form) - ending, size = LETTERS_OF_CONTEXT - ending + 1
    cdef str stem = form[start:end]
    return stem[-size:] if size > 0 else "any" if stem else ""


cdef str initial_of(str text):
    """Return a key for the first letter, in whichever case. No context holds its tab."""
    return "\t" + text[:1].casefold()[:1]


@cython.final
cdef class Rules:
    """Edit scripts, and the forms that each may be applied to.

    `contexts` lists, for rare rules, the last letters of the stems that they were seen with.
    Without them, every rule fits wherever it can be applied.
    """

    cdef readonly list edits
    cdef readonly dict contexts
    cdef dict by_ending

    def __init__(self, list edits not None, dict contexts):
        self.edits, self.contexts, self.by_ending = edits, contexts, {"": {}}
        # Few rules fit a form. So that few are tried, they are indexed by their ending, and then by
        # the first letter that they replace, or else by each of their contexts.
        for number, edit in enumerate(edits):
            ending = edit.old_end.lower()
            for start in reversed(range(len(ending) + 1)):
                own = self.by_ending.setdefault(ending[start:], {})
            keys = [initial_of(edit.old_start)] if edit.old_start else (contexts or {}).get(number)
            for key in keys or (None,):
                own.setdefault(key, []).append((number, *edit))

    def fitting(self, given):
        """Return the result of each rule that fits the form, by the rule's number."""
        cdef str form = str(given), lowered = form.lower(), initial = initial_of(form), result
        cdef str case, old_start, new_start, old_end, new_end
        cdef dict own, results = {}
        cdef Py_ssize_t size
        for size in range(len(lowered) + 1):
            own = self.by_ending.get(lowered[len(lowered) - size:])
            if own is None:
                break
            for key in None, initial, context(0, size, lowered):
                for number, case, old_start, new_start, old_end, new_end in own.get(key, ()):
                    is_change = old_start or new_start or old_end or new_end
                    if not is_change or self.allows(number, len(old_start), len(old_end), lowered):
                        result = recased(form, case)
                        result = replaced(result, old_start, new_start, old_end, new_end)
                        if result or not (old_start or old_end):
                            results[number] = result or form
        return results or {0: form}

    cdef bint allows(self, number, Py_ssize_t start, Py_ssize_t ending, str lowered) except -1:
        if self.contexts is None:
            return True
        if number in self.contexts:
            return context(start, ending, lowered) in self.contexts[number]
        return ending or lowered[-1].isalpha()


@cython.final
cdef class Guesser:
    """Finds the tags that a form would have as an inflection of each known lemma.

    `lemmas` gives the main tags of each, and `endings` is the lexicon's table of that name.
    """

    cdef dict lemmas, endings
    cdef vector[bool] may_be_lemma  # By hash. Most candidates fail here, and are never spelled.

    def __init__(self, dict lemmas not None, endings):
        self.lemmas, self.endings = lemmas, {}
        for ending, rules in endings.items():
            by_lemma = {}
            for lemma_ending, main, number, count in rules:
                by_lemma.setdefault(lemma_ending, []).append((main, str(number), count))
            self.endings[ending] = list(by_lemma.items())
        self.may_be_lemma.resize(1 << FILTER_BITS)
        for lemma in lemmas:
            self.may_be_lemma[hashed(0, lemma) >> (64 - FILTER_BITS)] = True

    def guess(self, str lowered not None):
        """Return the two likeliest combinations of tags, and the main tags of all of them."""
        cdef dict counts = {}
        cdef set main_tags = set()
        cdef Py_ssize_t length = len(lowered), size
        cdef str stem, lemma_ending
        cdef list rules, known
        cdef uint64_t key
        for size in range(max(<int> SHORTEST_STEM, length - LONGEST_ENDING), length + 1):
            if (options := self.endings.get(lowered[size:])) is None:
                continue
            stem = lowered[:size]
            key = hashed(0, stem)
            for lemma_ending, rules in <list> options:
                if self.may_be_lemma[hashed(key, lemma_ending) >> (64 - FILTER_BITS)]:
                    known = self.lemmas.get(stem + lemma_ending, "").split()
                    for main, number, count in rules:
                        if main in known:
                            counts[number] = counts.get(number, 0) + count
                            main_tags.add(main)
        ranked = sorted(counts, key=counts.get, reverse=True) + ["", ""]
        return ranked[0], ranked[1], " ".join(sorted(main_tags))


cdef inline uint64_t hashed(uint64_t key, str text) except? 0:
    cdef Py_UCS4 letter
    for letter in text:
        key = mix(key, <uint64_t> letter + 1)
    return key
