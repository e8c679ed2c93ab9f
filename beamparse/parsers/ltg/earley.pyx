"""Phase two: an agenda-driven stochastic Earley parser over the triggered trees.

The items that end at a word leave the agenda by the best score of a sentence prefix that they
are part of (Stolcke 1995), counting what their tree may still cost. So the first derivation of an
item is its best, and the rest can be cut off as a beam. For n-best lists an item is finished
several times.
"""

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from beamparse.core.interrupts cimport note_work

cdef int NONE = -1
cdef size_t WORK_PER_ATTEMPT = 20


cdef struct Edge:
    int child, target


cdef struct Expectation:
    int goal
    int target  # NONE for an inner goal, whose subtrees lead to different states.


cdef struct Entity:
    int goal
    bint is_symbol
    int completes
    double score
    vector[Edge] edges  # Sorted by child.
    vector[Expectation] expects


cdef struct Derivation:
    # A state continues `previous` with `child`; a symbol is completed by the state `previous`.
    int entity, start, previous, child
    double inside


cdef struct Item:
    bint is_known
    int finished
    double best


cdef struct Link:
    int derivation, next


cdef struct Match:
    int terminal
    double score


@cython.final
cdef class Network:
    cdef vector[Entity] entities
    cdef vector[int] initial_states
    cdef int start

    def __init__(self, automaton):
        self.initial_states, self.start = automaton.initial_states, automaton.start
        self.entities.resize(len(automaton.goal_of))
        cdef Entity* entity
        for number, goal in enumerate(automaton.goal_of):
            entity = &self.entities[number]
            entity.goal, entity.completes = goal, NONE
        for state, (symbol, score) in automaton.completions.items():
            entity = &self.entities[state]
            entity.completes, entity.score = symbol, score
            self.entities[symbol].is_symbol = True
        expected = set()
        for (state, child), target in sorted(automaton.edges.items()):
            entity, goal = &self.entities[state], automaton.goal_of[child]
            entity.edges.push_back(Edge(child, target))
            if goal != NONE and (state, goal) not in expected:
                expected.add((state, goal))
                is_whole = goal in automaton.wholes
                entity.expects.push_back(Expectation(goal, target if is_whole else NONE))

    cdef inline int follow(self, int state, int child) noexcept nogil:
        cdef const Edge* edges = self.entities[state].edges.data()
        cdef size_t low = 0, high = self.entities[state].edges.size(), middle
        while low < high:
            middle = (low + high) // 2
            if edges[middle].child == child:
                return edges[middle].target
            low, high = (middle + 1, high) if edges[middle].child < child else (low, middle)
        return NONE


@cython.final
cdef class Earley:
    """The chart of one sentence, which is filled when it is made."""

    cdef Network network
    cdef vector[vector[Match]] words
    cdef const double[::1] potentials
    cdef size_t goal_count, width, work
    cdef int per_item, position
    cdef double margin, floor
    cdef vector[Derivation] derivations
    cdef vector[double] forward  # By position and goal: the best prefix that predicts it.
    cdef vector[int] waiting  # By position and goal: a list of the states that expect it.
    cdef vector[Link] links
    cdef unordered_map[uint64_t, Item] items  # Those that end here.
    cdef priority_queue[pair[double, int]] agenda, predictions
    cdef vector[int] states  # Finished here.
    cdef readonly vector[int] goals  # The derivations of the sentence, best first.

    def __init__(
        self, Network network, potentials, words, size_t width, double margin, int per_item
    ):
        """`words` has, for each position, the terminals that match and their scores."""
        self.network, self.potentials = network, potentials
        self.goal_count = network.initial_states.size()
        self.width, self.margin, self.per_item = width * per_item, margin, per_item
        self.words.resize(len(words))
        for position, word in enumerate(words):
            for terminal, score in word:
                self.words[position].push_back(Match(terminal, score))
        self.forward.assign((len(words) + 1) * self.goal_count, -INFINITY)
        self.waiting.assign(self.forward.size(), NONE)
        with nogil:
            self.parse()

    def step(self, int derivation):
        """Return a derivation's symbol, its score and its children, with -1 for a word."""
        cdef Derivation found = self.derivations.at(derivation)
        cdef Derivation state = self.derivations[found.previous]
        children = []
        while state.previous != NONE:
            children.append(state.child)
            state = self.derivations[state.previous]
        return found.entity, found.inside, children[::-1]

    cdef int parse(self) except -1 nogil:
        self.floor = -INFINITY
        self.offer(self.network.entities[self.network.start].goal, 0)
        while self.position < <int> self.words.size():
            self.predict()
            self.scan(self.words[self.position])
            self.complete(self.position == <int> self.words.size())
        return 0

    cdef int predict(self) except -1 nogil:
        cdef int derivation, goal, initial
        cdef double forward
        for derivation in self.states:
            self.expect(derivation)
        while not self.predictions.empty():
            forward, goal = self.predictions.top().first, self.predictions.top().second
            self.predictions.pop()
            initial = self.network.initial_states[goal]
            if forward == self.forward[self.cell(self.position, goal)]:
                self.states.push_back(self.derivations.size())
                self.derivations.push_back(Derivation(initial, self.position, NONE, NONE, 0))
                self.expect(self.states.back())
        return 0

    cdef int expect(self, int derivation) except -1 nogil:
        cdef Derivation state = self.derivations[derivation]
        cdef double prefix = self.prefix_score(state), forward
        cdef Expectation wanted
        cdef int* first
        for wanted in self.network.entities[state.entity].expects:
            forward = prefix if wanted.target == NONE else prefix + self.potentials[wanted.target]
            if forward + self.potentials[self.network.initial_states[wanted.goal]] > self.floor:
                first = &self.waiting[self.cell(self.position, wanted.goal)]
                self.links.push_back(Link(derivation, first[0]))
                first[0] = self.links.size() - 1
                self.offer(wanted.goal, forward)
        return 0

    cdef inline int offer(self, int goal, double forward) except -1 nogil:
        if forward > self.forward[self.cell(self.position, goal)]:
            self.forward[self.cell(self.position, goal)] = forward
            self.predictions.push(pair[double, int](forward, goal))
        return 0

    cdef int scan(self, vector[Match]& word) except -1 nogil:
        cdef int derivation
        cdef Match match
        self.position += 1
        self.floor = -INFINITY
        self.items.clear()
        for derivation in self.states:
            for match in word:
                self.advance(derivation, match.terminal, NONE, match.score)
        self.states.clear()
        return 0

    cdef int complete(self, bint is_last) except -1 nogil:
        """Do the Earley completion step.

        After the last word only a whole parse counts, however far it is behind the best prefix.
        """
        cdef size_t finished = 0
        cdef Derivation found
        cdef Item* item
        cdef int derivation
        if not is_last and not self.agenda.empty():
            self.floor = self.agenda.top().first - self.margin
        while not self.agenda.empty() and self.agenda.top().first > self.floor:
            derivation = -self.agenda.top().second
            self.agenda.pop()
            found = self.derivations[derivation]
            item = &self.items[key(found)]
            if item.finished < self.per_item:
                item.finished, finished = item.finished + 1, finished + 1
                if is_last and found.entity == self.network.start and found.start == 0:
                    self.goals.push_back(derivation)
                self.pass_on(derivation, found)
            if <int> self.goals.size() == self.per_item or (finished == self.width and not is_last):
                break
        self.agenda = priority_queue[pair[double, int]]()
        return 0

    cdef int pass_on(self, int derivation, Derivation found) except -1 nogil:
        cdef const Entity* entity = &self.network.entities[found.entity]
        cdef int link
        if entity.is_symbol:
            link = self.waiting[self.cell(found.start, entity.goal)]
            while link != NONE:
                self.advance(self.links[link].derivation, found.entity, derivation, found.inside)
                link = self.links[link].next
            return 0
        self.states.push_back(derivation)
        if entity.completes != NONE:
            found.inside += entity.score
            self.push(Derivation(entity.completes, found.start, derivation, NONE, found.inside))
        return 0

    cdef inline int advance(
        self, int previous, int entity, int child, double score
    ) except -1 nogil:
        cdef Derivation state = self.derivations[previous]
        note_work(&self.work, WORK_PER_ATTEMPT)
        # A state's potential bounds those after it, and spares most of the edge look-ups.
        if self.prefix_score(state) + score + self.potentials[state.entity] <= self.floor:
            return 0
        cdef int target = self.network.follow(state.entity, entity)
        if target != NONE and self.potentials[target] > -INFINITY and self.can_go_on(target):
            self.push(Derivation(target, state.start, previous, child, state.inside + score))
        return 0

    cdef inline bint can_go_on(self, int state) noexcept nogil:
        """Tell whether the next word can continue a state, since no other may set the threshold."""
        cdef const Entity* entity = &self.network.entities[state]
        cdef Match match
        if entity.completes != NONE:
            return True
        if self.position == <int> self.words.size():
            return False
        for match in self.words[self.position]:
            if self.network.follow(state, match.terminal) != NONE:
                return True
        return entity.expects.size() > 0

    cdef inline int push(self, Derivation derivation) except -1 nogil:
        cdef double priority = self.prefix_score(derivation) + self.potentials[derivation.entity]
        if priority <= self.floor:
            return 0
        cdef Item* item = &self.items[key(derivation)]
        cdef bint is_beaten = item.is_known and derivation.inside <= item.best
        if item.finished < self.per_item and not (is_beaten and self.per_item == 1):
            item.is_known, item.best = True, derivation.inside
            # Of equal scores, the earlier derivation wins.
            self.agenda.push(pair[double, int](priority, -<int> self.derivations.size()))
            self.derivations.push_back(derivation)
        return 0

    cdef inline double prefix_score(self, Derivation derivation) noexcept nogil:
        cdef int goal = self.network.entities[derivation.entity].goal
        return self.forward[self.cell(derivation.start, goal)] + derivation.inside

    cdef inline size_t cell(self, int position, int goal) noexcept nogil:
        return position * self.goal_count + goal


cdef inline uint64_t key(Derivation derivation) noexcept nogil:
    return <uint64_t> derivation.start << 32 | derivation.entity
