"""disco-dop and rparse. Both read a word and its tag as `word/tag`."""

import gzip
from pathlib import Path

from measure import CACHE, training_cost

import beamparse
from beamparse.trees.conversion import reshaped
from peers import Entry

TAGGED_LINES, TAGGED_WORDS = "a sentence a line", "a word a line"

_PRUNED = """
stages=[
    dict(name="pcfg", mode="pcfg", split=True, markorigin=True),
    dict(name="plcfrs", mode="plcfrs", prune="pcfg", k=50, splitprune=True),
],
corpusfmt="export", punct="move", postagging=None, evalparam="{home}/proper.prm", verbosity=1,
traincorpus=dict(path="{train}", encoding="utf-8", maxwords=999, numsents=10**6),
testcorpus=dict(path="{train}", encoding="utf-8", maxwords=9, numsents=9, skiptrain=False, skip=0),
binarization=dict(
    method="default", factor="right", headrules="{home}/alpino.headrules", h=1, v=1, markhead=True
),
"""


def discodop_exact(program: Path, rules: Path, lexicon: Path, folder: Path) -> Entry:
    plain = [folder / "rules", folder / "lexicon"]
    for packed, path in zip((rules, lexicon), plain, strict=True):
        path.write_bytes(gzip.decompress(packed.read_bytes()))
    options = "parser", "--simple", "--tags", "--fmt=discbracket", "-s", "ROOT", *plain
    return Entry(
        "disco-dop, exact", plain[0], None, lambda *files: (program, *options, *files), TAGGED_LINES
    )


def discodop_pruned(program: Path, home: Path, treebank: Path) -> Entry:
    """`home` is its checkout, which has its head rules."""
    model = CACHE / f"{treebank.name.partition('.')[0]}-discodop"
    settings = model.with_suffix(".prm")
    settings.write_text(_PRUNED.format(home=home.resolve(), train=treebank))
    cost = training_cost((program, "runexp", settings), model)
    run = '"$0" parser --tags --fmt=discbracket "$1" "$2" > "$3"'
    return Entry(
        "disco-dop, pruned",
        model,
        cost,
        lambda *files: ("sh", "-c", run, program, model, *files),
        TAGGED_LINES,
    )


def rparse(classpath: str, treebank: Path, max_length: int) -> Entry:
    model = CACHE / f"{treebank.name.partition('.')[0]}.rparse"
    java = "java", "-Xmx6g", "-cp", classpath, "de.tuebingen.rparse.ui.Rparse"
    estimate = "-estType", "ln", "-estMaxlen", max_length, "-vMarkov", 1, "-hMarkov", 2
    # It wants its punctuation attached, heads marked as in NeGra, and no label that ends in 1.
    prepared = treebank.with_suffix(".rparse")
    attached = (reshaped(each, resolve=False) for each in beamparse.read(treebank))
    beamparse.write(attached, prepared, "export3")
    text = prepared.read_text().replace("\thd\t", "\tHD\t")
    prepared.write_text(text.replace("\tSV1\t", "\tSVI\t"))
    training = "-doTrain", "-train", prepared, "-trainMaxlen", 999, "-headFinder", "negra"
    cost = training_cost((*java, *training, *estimate, "-saveModel", model), model)
    parsing = *java, "-doParse", "-readModel", model, "-testMaxlen", max_length
    return Entry(
        "rparse, LN",
        model,
        cost,
        lambda source, output: (*parsing, "-test", source, "-saveParses", output),
        TAGGED_WORDS,
    )
