"""`nlp.add_pipe("beamparse")`. spaCy finds this package through an entry point."""

from functools import partial

from spacy.language import Language

from beamparse.integrations.spacy.component import Component
from beamparse.integrations.spacy.noun_chunks import noun_chunks


@Language.factory(  # type: ignore[untyped-decorator]
    "beamparse",
    default_config={"model": "en", "threads": 1},
    assigns=[
        *("token.head", "token.dep", "token.is_sent_start", "doc.sents"),
        *("token.pos", "token.tag", "token.morph", "token.lemma"),
    ],
)
def make_component(nlp: Language, name: str, model: str, threads: int = 1) -> Component:
    # The vocabulary gives this to every Doc, also to one that comes back from another process.
    nlp.vocab.get_noun_chunks = partial(
        noun_chunks, nlp.Defaults.syntax_iterators.get("noun_chunks")
    )
    return Component(model, threads)
