"""beamparse beside UDPipe, and beside the other peers that you have installed, on one core.

DATA holds NAME-train.conllu.gz and NAME-dev.conllu.gz, or the same as .export.gz for constituents.
"""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import pin_to_one_core
from peers import charts, mate, own
from race import Standing, race

import beamparse

SHORT, LONG = 15, 40


def dependencies(name: str, arguments: argparse.Namespace, folder: Path) -> list[Standing]:
    train, dev = folder / f"{name}-train.conllu", arguments.data / f"{name}-dev.conllu.gz"
    beamparse.write(beamparse.read(arguments.data / f"{train.name}.gz"), train)
    entries = []
    if not arguments.no_udpipe:
        from peers import udpipe  # It needs the `bench` extra.

        entries += udpipe.entries(train, arguments.peer_iterations)
    entries += [own.entry(preset, train, ["--config", preset]) for preset in arguments.presets]
    if arguments.mate:
        entries += mate.entries(arguments.mate, train, arguments.peer_iterations)
    return race(entries, list(beamparse.read(dev))[:: arguments.every], folder, arguments.rounds)


def constituents(name: str, arguments: argparse.Namespace, folder: Path) -> list[Standing]:
    train = folder / f"{name}-train.export"
    beamparse.write(beamparse.read(arguments.data / f"{train.name}.gz"), train)
    dev = list(beamparse.read(arguments.data / f"{name}-dev.export.gz"))[:: arguments.every]
    program, pruned = arguments.discodop_program, []
    if arguments.grammar:
        rules, lexicon = arguments.grammar
        exact = [charts.discodop_exact(program, rules, lexicon, folder)] if program else []
        exact += [charts.rparse(arguments.rparse, train, SHORT)] if arguments.rparse else []
        exact += [
            own.entry("plcfrs exact", rules, ["--config=plcfrs-paper"], "export", search="exact")
        ]
        # With a bare grammar, disco-dop stops at a sentence that has no parse.
        parser = beamparse.load(exact[-1].model, search="exact")
        short = [each for each in dev if len(each) <= SHORT and not parser.parse(each).fallback]
        print(f"{len(short)} sentences that the grammar derives\n")
        race(exact, short, folder, arguments.rounds)
        print()
    if program:
        pruned = [charts.discodop_pruned(program, arguments.discodop_home, train)]
    presets = "plcfrs", "plcfrs-paper", "default"
    pruned += [own.entry(each, train, ["--config", each], "export") for each in presets]
    return race(pruned, [each for each in dev if len(each) <= LONG], folder, arguments.rounds)


def plot(results: Mapping[str, Sequence[Standing]], path: Path) -> None:
    from matplotlib import pyplot

    figure, panels = pyplot.subplots(
        1, len(results), figsize=(4.2 * len(results), 3.4), squeeze=False, layout="constrained"
    )
    for panel, (treebank, standings) in zip(panels[0], results.items(), strict=True):
        for name, accuracy, speed in standings:
            is_peer = name.startswith(("UDPipe", "mate", "disco", "rparse"))
            panel.scatter(speed, accuracy, color="grey" if is_peer else "tab:blue")
            panel.annotate(name, (speed, accuracy), (0, 6), textcoords="offset points", ha="center")
        panel.set(title=treebank, xscale="log", xlabel="words a second", ylabel="dev LAS or F1")
        panel.tick_params(which="minor", labelbottom=False)
        panel.xaxis.set_major_formatter("{x:,.0f}")
        panel.margins(0.3, 0.15)
    figure.savefig(path, dpi=100)


def main(arguments: argparse.Namespace, folder: Path) -> None:
    pin_to_one_core()
    results = {}
    for name in arguments.treebanks:
        print(f"\n**{name}**\n")
        has_arcs = (arguments.data / f"{name}-train.conllu.gz").exists()
        results[name] = (dependencies if has_arcs else constituents)(name, arguments, folder)
    if arguments.plot:
        plot(results, arguments.plot)


if __name__ == "__main__":
    command = argparse.ArgumentParser(description=__doc__)
    command.add_argument("data", type=Path, metavar="DATA")
    command.add_argument("treebanks", nargs="+", metavar="NAME")
    command.add_argument("--presets", nargs="+", default=["fast", "default", "paper"])
    command.add_argument("--peer-iterations", type=int, default=10, help="the peers' own default")
    command.add_argument("--rounds", type=int, default=3)
    command.add_argument("--every", type=int, default=1, help="take every Nth dev sentence")
    command.add_argument("--plot", type=Path, help="draw accuracy against speed")
    command.add_argument("--no-udpipe", action="store_true")
    command.add_argument("--mate", type=Path, metavar="JAR")
    command.add_argument("--rparse", metavar="CLASSPATH")
    command.add_argument("--discodop-program", type=Path)
    command.add_argument("--discodop-home", type=Path, help="its checkout")
    command.add_argument("--grammar", type=Path, nargs=2, metavar=("RULES.gz", "LEXICON.gz"))
    with TemporaryDirectory() as scratch:
        main(command.parse_args(), Path(scratch))
