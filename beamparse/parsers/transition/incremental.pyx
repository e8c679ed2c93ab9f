"""The beam, held back to the words that have arrived."""

import numpy as np

from beamparse.linear.words cimport Words
from beamparse.parsers.transition.beam cimport Beam, hypothesis
from beamparse.parsers.transition.state cimport Cell, State, initial_cells, is_arc, total_score


cdef class IncrementalBeam(Beam):
    """Takes the steps of a whole parse, each as soon as no state would read past the input."""

    cdef Words words
    cdef Cell* last  # The end of every state's buffer, which no move has reached yet.

    def read(self, Words words not None, int lookahead):
        """Advance over `words`, which has one word more than before or begins a new sentence."""
        if words.length == 1:
            self.last = <Cell*> self.start(words, 0).buffer
        else:
            self.last.next = initial_cells(self.arena, words.length, words.length)
            self.last = <Cell*> self.last.next
            self.model.start(words.at, 0)
            self.rescorer.start(words.at, 0)
        self.words = words
        self.advance_to(words.length - lookahead)

    def begin(self, Words words not None):
        """Begin a sentence that is known to its end, and whose words may have other readings."""
        self.start(words, 0)
        self.words = words

    def advance_to(self, int horizon):
        """Go on until a word past the horizon has come to the front of some state's buffer."""
        horizon = min(horizon, self.words.length - 1)
        with nogil:
            while self.furthest() <= horizon:
                self.advance()

    def close(self):
        """End the sentence, and return its best parse."""
        with nogil:
            while self.advance():
                pass
        return hypothesis(self.states.front(), self.words)

    def arcs(self):
        """Return the states' scores, and the state, word, head and label of each of their arcs."""
        cdef const State* state
        cdef size_t each, count = 0
        cdef int[:, ::1] rows = np.empty((self.states.size() * self.words.length, 4), np.intc)
        for each in range(self.states.size()):
            state = self.states[each]
            while state:
                if is_arc(state.move.kind):
                    rows[count, 0], rows[count, 1] = each, state.dependent
                    rows[count, 2], rows[count, 3] = state.head, state.move.label
                    count += 1
                state = state.previous
        return np.array([total_score(state) for state in self.states]), rows.base[:count]

    cdef int furthest(self) noexcept nogil:
        cdef const State* state
        cdef int furthest = 0
        for state in self.states:
            furthest = max(furthest, state.furthest)
        return furthest
