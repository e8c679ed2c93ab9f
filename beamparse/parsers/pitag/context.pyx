"""What a choice is conditioned on: the heads of the phrases that are still open (Roark 2001).

At an open node the grammar either closes it, or chooses a tag, then the word, and then a tree with
that tag as its anchor. Each choice reads only what came before it, so the grammar stays generative.
"""

cimport cython
from libc.math cimport INFINITY

from beamparse.core.interrupts cimport note_work
from beamparse.linear.weights cimport mix

cdef enum:
    # Each of the nearest phrases has roles of its own, and the others share theirs.
    NEAR = 3
    FAR = 8
    WORDS_BACK = 8
    WORK_PER_WORD = 10000
    # Where the roles of each kind begin.
    OF_PHRASE = 0
    OF_WORDS = 10
    OF_CHOICES = 13
    OF_ANCESTORS = 16


@cython.final
cdef class Menus:
    """The choices that the grammar has, by open node, anchor or class of words."""

    def __init__(
        self, actions, trees, classes, members, openings, anchors, tag_rows, takeovers,
        int first_node_row, int words_end,
    ):
        """A choice is a value, a row and a prior. `trees` are by node and anchor together."""
        self.actions, self.classes, self.members = map(_as_menus, (actions, classes, members))
        self.anchors, self.tag_rows = anchors, tag_rows
        self.trees.resize(self.actions.size() * self.tag_rows.size())
        for (node, anchor), menu in trees.items():
            self.trees[node * self.tag_rows.size() + anchor] = _as_menus([menu])[0]
        names = "node", "label", "child", "is_site"
        self.openings = [[dict(zip(names, it)) for it in own] for own in openings]
        for label, head, child in takeovers:
            self.takeovers.insert(takeover_key(label, head, child))
        self.first_node_row, self.words_end = first_node_row, words_end
        self.words_start = first_node_row + self.actions.size()

    def follow(self, Estimator estimator not None, const int[:, ::1] steps):
        """Return the log-probability of a derivation, from which a learner also learns.

        Each word has a row: the nodes that it closes, its tree, its own row, its class and member.
        A derivation that the grammar lacks has no probability, but its beginning still teaches.
        """
        cdef vector[Phrase] phrases = [root_phrase()]
        cdef vector[Feature] features, further
        cdef vector[int] words
        cdef vector[float] total, own
        cdef Head last = Head(0, 0, 0)
        cdef Phrase phrase
        cdef Emission emission
        cdef const vector[Choice]* menu
        cdef const Choice* word_class
        cdef double score = 0
        cdef int top = 0, place = 0, closed = 0, action, tree, word, unit
        cdef float times
        cdef size_t work = 0
        with nogil:
            while top >= 0:
                note_work(&work, WORK_PER_WORD)
                if place < steps.shape[0] and steps[place, 0] == UNKNOWN_TREE:
                    break
                phrase, action = self.completed(phrases[top], last), CLOSE
                if place < steps.shape[0] and closed == steps[place, 0]:
                    action = self.anchors.at(steps[place, 1])
                menu = &self.actions[phrase.node]
                if place_of(menu, action) == menu.size():
                    break
                self.describe(phrases, phrase, words, features)
                times = estimator.thin_out(features)
                total.assign(estimator.size, 0)
                estimator.add(total.data(), features)
                for unit in range(estimator.size):
                    total[unit] *= times
                score += estimator.observe(total.data(), menu[0], place_of(menu, action))
                further.clear()
                estimator.credit(further, False)
                if action == CLOSE:
                    estimator.credit(features, True)
                    top, last, closed = phrase.below, phrase.head, closed + 1
                    continue
                tree, word = steps[place, 1], steps[place, 2]
                emission = Emission(action, steps[place, 3], steps[place, 4])
                self.check(word, emission)
                if emission.word_class != NOT_EMITTED:
                    self.for_word(action, further)
                    own = total
                    estimator.add(own.data(), further)
                    menu = &self.classes[action]
                    score += estimator.observe(own.data(), menu[0], emission.word_class)
                    word_class = &self.classes[action][emission.word_class]
                    menu = &self.members[word_class.value]
                    score += estimator.observe(own.data(), menu[0], emission.member)
                    estimator.credit(further, False)
                menu = &self.trees[phrase.node * self.tag_rows.size() + action]
                if place_of(menu, tree) == menu.size():
                    estimator.credit(features, True)
                    break
                self.for_tree(action, word, further)
                estimator.add(total.data(), further)
                score += estimator.observe(total.data(), menu[0], place_of(menu, tree))
                estimator.credit(further, False)
                estimator.credit(features, True)
                top = self.open(phrases, phrase, tree, word)
                words.push_back(word)
                last, place, closed = Head(word, self.tag_rows[action], 0), place + 1, 0
        return score if top < 0 and place == steps.shape[0] else -INFINITY

    cdef int check(self, int word, Emission emission) except -1 nogil:
        cdef const vector[Choice]* classes = &self.classes.at(emission.anchor)
        if emission.word_class != NOT_EMITTED:
            self.members[classes.at(emission.word_class).value].at(emission.member)
        if not self.words_start <= word < self.words_end:
            raise IndexError("no word has this row")
        return 0

    cdef Phrase completed(self, Phrase phrase, Head child) noexcept nogil:
        """Add the child that has just ended. It may take over as the head so far."""
        child.label = phrase.child
        phrase.earlier, phrase.sibling = phrase.sibling, child
        cdef uint64_t key = takeover_key(phrase.label, phrase.head.label, child.label)
        if not phrase.head.label or self.takeovers.count(key):
            phrase.head = child
        return phrase

    cdef int open(
        self, vector[Phrase]& phrases, Phrase parent, int tree, int word
    ) except -1 nogil:
        """Put the open nodes of a tree in the place of `parent`, and return the new top."""
        cdef Head none = Head(0, 0, 0)
        cdef int top = parent.below
        cdef bint goes_on = True
        cdef Phrase phrase
        cdef Opening it
        for it in self.openings[tree]:
            phrase = Phrase(it.node, top, it.is_site, it.label, word, it.child, none, none, none)
            if goes_on:
                phrase.first_word = parent.first_word or word
            if goes_on and not it.is_site:
                phrase.head, phrase.sibling, goes_on = parent.head, parent.sibling, False
            top = phrases.size()
            phrases.push_back(phrase)
        return top

    cdef int describe(
        self, const vector[Phrase]& phrases, Phrase phrase, const vector[int]& words,
        vector[Feature]& features,
    ) except -1 nogil:
        cdef int depth = 0, role, back
        features.clear()
        describe_phrase(phrase, self.first_node_row, OF_PHRASE, features)
        note(features, OF_PHRASE + 8, phrase.earlier.word)
        note(features, OF_PHRASE + 9, phrase.earlier.label)
        for back in range(min(<int> words.size(), <int> WORDS_BACK)):
            note(features, OF_WORDS + min(back, 2), words[words.size() - 1 - back])
        while phrase.below >= 0 and depth < FAR:
            phrase, role = phrases[phrase.below], OF_ANCESTORS + 8 * min(depth, <int> NEAR)
            if phrase.is_site:
                continue
            if depth < NEAR:
                describe_phrase(phrase, self.first_node_row, role, features)
            else:
                note(features, role, self.first_node_row + phrase.node)
                note(features, role + 1, phrase.sibling.word)
                note(features, role + 2, phrase.sibling.label)
            depth += 1
        return 0

    cdef int for_word(self, int anchor, vector[Feature]& features) except -1 nogil:
        features.assign(1, Feature(OF_CHOICES, self.tag_rows[anchor]))
        return 0

    cdef int for_tree(self, int anchor, int word, vector[Feature]& features) except -1 nogil:
        features.assign(1, Feature(OF_CHOICES + 1, self.tag_rows[anchor]))
        return note(features, OF_CHOICES + 2, word)


cdef int describe_phrase(
    const Phrase& phrase, int first_node_row, int role, vector[Feature]& features
) except -1 nogil:
    note(features, role, first_node_row + phrase.node)
    note(features, role + 1, phrase.first_word)
    note(features, role + 2, phrase.sibling.word)
    note(features, role + 3, phrase.sibling.tag)
    note(features, role + 4, phrase.sibling.label)
    note(features, role + 5, phrase.head.word)
    note(features, role + 6, phrase.head.tag)
    return note(features, role + 7, phrase.label)


cdef inline int note(vector[Feature]& features, int role, int row) except -1 nogil:
    if row:
        features.push_back(Feature(role, row))
    return 0


cdef inline size_t place_of(const vector[Choice]* menu, int value) noexcept nogil:
    cdef size_t place = 0
    while place < menu.size() and menu[0][place].value != value:
        place += 1
    return place


cdef Phrase root_phrase() noexcept nogil:
    return Phrase(0, -1, False, 0, 0, 0, Head(0, 0, 0), Head(0, 0, 0), Head(0, 0, 0))


cdef inline uint64_t takeover_key(int label, int head, int child) noexcept nogil:
    # Two small numbers must not meet in one round, which would keep only their XOR.
    return mix(mix(mix(0, label), head), child)


cdef uint64_t hash_of(const Phrase& phrase) noexcept nogil:
    """Hash all that the phrase hands on to the nodes that take its place."""
    cdef uint64_t key = mix(mix(mix(0, phrase.node + 1), phrase.child), phrase.first_word)
    key = mix(mix(mix(key, phrase.head.word), phrase.head.tag), phrase.head.label)
    return mix(mix(mix(key, phrase.sibling.word), phrase.sibling.tag), phrase.sibling.label)


def _as_menus(menus):
    return [[{"value": it[0], "row": it[1], "prior": it[2]} for it in menu] for menu in menus]
