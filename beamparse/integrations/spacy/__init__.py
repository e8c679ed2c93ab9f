"""`nlp.add_pipe("beamparse")`. spaCy finds this package through an entry point."""

from functools import partial

from spacy.language import Language

from beamparse.errors import ModelError, warn
from beamparse.integrations.spacy.component import Component
from beamparse.integrations.spacy.constituents import register
from beamparse.integrations.spacy.noun_chunks import noun_chunks
from beamparse.pipeline.catalogue import MULTILINGUAL, found_model


@Language.factory(  # type: ignore[untyped-decorator]
    "beamparse",
    default_config={"model": None, "threads": 1},
    assigns=[
        *("token.head", "token.dep", "token.is_sent_start", "doc.sents"),
        *("token.pos", "token.tag", "token.morph", "token.lemma"),
    ],
)
def make_component(nlp: Language, name: str, model: str | None, threads: int = 1) -> Component:
    # The vocabulary gives this to every Doc, also to one that comes back from another process.
    nlp.vocab.get_noun_chunks = partial(
        noun_chunks, nlp.Defaults.syntax_iterators.get("noun_chunks")
    )
    register()
    return Component(_model_for(nlp.lang) if model is None else model, threads)


def _model_for(language: str) -> str:
    """Choose the installed model of the pipeline's language. With none, English has to do."""
    name = MULTILINGUAL if language in ("xx", "mul") else language
    try:
        found_model(name)
    except ModelError as error:
        warn(f"{error}; the model en is used instead")
        return "en"
    return name
