"""The text of `--help`. Typer's own shows Python's types, and has one long list of options."""

from collections.abc import Iterable, Mapping
from typing import Any

from typer.core import TyperCommand, TyperGroup

COMMAND_GROUPS = {
    "Parse": "parse stream measure serve",
    "Train": "train crossvalidate review",
    "Score and look": "evaluate compare show explain",
    "Files and models": "convert check info models",
}
OPTION_GROUPS = {
    "Training data": "--treebank --dev --skip-invalid --partial --unlabelled --teacher --folds",
    "Input": "--from --text-field --id-field --keep-arcs --columns --encoding --gold --sentence",
    "Model": "--initial --backend --config --epochs --seed --language --beam --threshold --set",
    "Reranking": "--rescore --rescore-list",
    "Scoring": "--evaluate --preset --punctuation --system-columns --breakdown",
    "Output": (
        "--output --to --json --html --enhanced --offsets --confidence --nbest --scores --view "
        "--tags --attach-punctuation --resolve-crossing --head-rules"
    ),
    "Running": "--threads --scheduler --device",
}

_MOST_UNGROUPED = 6
_Row = tuple[str, str]


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        names = (it.metavar if it.required else f"[{it.metavar}]" for it in _arguments(self))
        return ["[OPTIONS]", *names]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        # An old Typer loses the help of arguments under a new Click.
        arguments = [(each.metavar, each.help or "") for each in _arguments(self)]
        options = _options(self, ctx)
        groups = dict(OPTION_GROUPS) if len(options) > _MOST_UNGROUPED else {}
        if groups and "--rescore" in options:
            groups |= {"Training data": "", "Reranking": f"{groups['Reranking']} --dev"}
        _write(formatter, {"Arguments": arguments} | _grouped(options, groups))


class Group(TyperGroup):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        rows = {name: (name, each.help or "") for name, each in self.commands.items()}
        _write(formatter, _grouped(rows | _options(self, ctx), COMMAND_GROUPS))


def _arguments(command: Any) -> list[Any]:
    return [each for each in command.params if each.param_type_name == "argument"]


def _options(command: Any, context: Any) -> dict[str, _Row]:
    """Return the row of each option, by its long name."""
    rows = {}
    for each in (it for it in command.get_params(context) if it.param_type_name == "option"):
        names, text = sorted(each.opts, key=len), each.help
        if not each.is_flag and each.default not in (None, "-"):
            text += f" [default: {each.default}]"
        usage = ", ".join([*names, *each.secondary_opts])
        rows[names[-1]] = usage if each.is_flag else f"{usage} {each.metavar}", text
    return rows


def _grouped(rows: Mapping[str, _Row], groups: Mapping[str, str]) -> dict[str, list[_Row]]:
    rest = dict(rows)
    found = {
        title: [rest.pop(name) for name in names.split() if name in rest]
        for title, names in groups.items()
    }
    return found | {"Other options" if groups else "Options": list(rest.values())}


def _write(formatter: Any, sections: Mapping[str, Iterable[_Row]]) -> None:
    for title, rows in sections.items():
        if rows:
            with formatter.section(title):
                formatter.write_dl(rows)
