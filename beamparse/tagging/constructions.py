"""Two stages after the parser, for constructions that a language's file of rules describes."""

from pydantic import BaseModel

from beamparse.trees.batch import GIVEN_LEMMA, GIVEN_TAG, Batch
from beamparse.trees.dependency import NO_HEAD
from beamparse.trees.words import EMPTY

_WORDS_TO_THE_VERB = 6
_ARGUMENTS = "obj", "iobj", "obl", "dep", "nsubj", "nsubj:outer", "dislocated"
_NOMINALS = "NOUN", "PROPN", "PRON"


class PerfectClitics(BaseModel):
    """Gives a clitic such as `'s` its lemma, which only the verb that it belongs to can show."""

    lemma: str
    clitics: dict[str, str]
    passive: str
    active: list[str]

    def annotate(self, batch: Batch) -> None:
        for span in batch.spans() if not self.clitics.keys().isdisjoint(batch.norms) else ():
            for place, form in enumerate(batch.norms[span], span.start):
                if form in self.clitics and not batch.given[place] & GIVEN_LEMMA:
                    other = self.clitics[form]
                    if batch.lemma_norms[place] in (self.lemma, other):
                        is_perfect = self._is_perfect(batch, span, place, other == self.passive)
                        batch.lemma_norms[place] = self.lemma if is_perfect else other

    def _is_perfect(self, batch: Batch, span: slice, place: int, may_be_passive: bool) -> bool:
        head = batch.heads[place]
        is_auxiliary = head != NO_HEAD and batch.labels[place].startswith(("aux", "cop"))
        # If the clitic is a verb by itself, any but the very next one is that of another clause.
        following = range(
            place + 1, span.start + head if is_auxiliary else min(place + 2, span.stop)
        )
        for verb in following[:_WORDS_TO_THE_VERB]:
            form, xpos, feats = batch.norms[verb].lower(), batch.xpos[verb], batch.feats[verb]
            is_verb = batch.upos[verb] in ("VERB", "AUX") or xpos.startswith("VB")
            is_own = not is_auxiliary or head in (verb - span.start + 1, batch.heads[verb])
            if form in self.active and (is_verb or not may_be_passive) and xpos != "VB":
                return True
            if is_verb and is_own:
                if xpos not in ("VBN", "VBD") and "Tense=Past" not in feats:
                    return False
                arcs = zip(batch.heads[span], batch.labels[span], strict=True)
                has_object = (verb - span.start + 1, "obj") in arcs
                return not may_be_passive or has_object or batch.labels[place] == "aux"
        return False


class Stranding(BaseModel):
    """Makes a preposition that a question has left behind the `case` of the question's word."""

    bare_times: list[str]
    not_of_time: list[str]
    tag: str
    """The XPOS of a preposition."""

    def annotate(self, batch: Batch) -> None:
        for number, span in enumerate(batch.spans()):
            is_ud = batch.has_arcs[number] and not batch.constituents[number]
            if is_ud and "PronType=Int" in "".join(batch.feats[span]):
                heads, labels = [0, *batch.heads[span]], ["", *batch.labels[span]]
                self._mend(batch, span, heads, labels)
                batch.heads[span], batch.labels[span] = heads[1:], labels[1:]

    def _mend(self, batch: Batch, span: slice, heads: list[int], labels: list[str]) -> None:
        """The lists count words from 1, as heads do."""
        forms, upos, feats = (["", *it[span]] for it in (batch.norms, batch.upos, batch.feats))
        words = range(1, len(heads))
        for asking in (word for word in words if "PronType=Int" in feats[word]):
            asked = heads[asking] if labels[asking] == "det" else asking
            verb, below = heads[asked], [(heads[word], labels[word]) for word in words]
            if not asked < verb or upos[asked] not in _NOMINALS or labels[asked] not in _ARGUMENTS:
                continue
            objects = [it for it in words if heads[it] == verb and labels[it] in ("obj", "ccomp")]
            subjects = [it for it in words if heads[it] == verb and labels[it].startswith("nsubj")]
            if (asked, "case") in below or subjects in ([], [asked]):
                continue
            is_spare = bool({*objects} - {asked})
            # A particle stays one, unless the question's word could not do without it.
            needs_one = len(objects) > 1 or labels[asked] == "obl"
            bare = (
                it for it in words[verb:] if {own for at, own in below if at == it} <= {"punct"}
            )
            for word in (
                it for it in bare if upos[it] == "ADP" or (upos[it], labels[it]) == ("PART", "obl")
            ):
                head, label = heads[word], labels[word]
                before_time = label == "case" and forms[head].lower() in self.bare_times
                is_free = head == verb and label in ("obl", "case", "advmod", "dep")
                is_free |= head == verb and label == "compound:prt" and needs_one
                is_odd = is_spare or forms[word].lower() in self.not_of_time
                if is_free or (is_odd and before_time and heads[head] == verb):
                    heads[word], labels[word], labels[asked] = asked, "case", "obl"
                    place = span.start + word - 1
                    if not batch.given[place] & GIVEN_TAG:
                        batch.upos[place] = "ADP"
                        batch.xpos[place] = self.tag if batch.xpos[place] != EMPTY else EMPTY
                    break
