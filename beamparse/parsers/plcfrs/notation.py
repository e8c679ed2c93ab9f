"""The paper's rule notation, as in `0.8 : B(aX, aY) → B(X, Y)`. docs/plcfrs.md has the details."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from urllib.parse import unquote

from beamparse.errors import InputError, warn
from beamparse.formats.text import Line
from beamparse.parsers.plcfrs.grammar import TERMINAL, Grammar, Rule, quoted
from beamparse.parsers.plcfrs.written import WrittenRule, binarised, checked_start, read_weight

_STRING = r'"(?:[^"\\]|\\.)*"'
_NAME = rf'{_STRING}|[^\s()"]+'
_PREDICATE = re.compile(rf'\s*({_NAME})\s*\(((?:{_STRING}|[^()"])*)\)')
_RULE = re.compile(rf"\s*(?:([\d.][^\s:]*)\s*:)?({_PREDICATE.pattern})\s*(?:→|-+>)(.*)")
_DIRECTIVE = re.compile(r"\s*(start|touching)\s*=\s*(\S+)\s*$")
_TOKEN = re.compile(rf'{_STRING}|,|[^\s,"]+')
_EMPTY_RHS = ("", "ε", "eps", "epsilon")

OPENING = re.compile(f"{_RULE.pattern}|{_DIRECTIVE.pattern}")


def has_content(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith("#")


def read(lines: Iterable[Line], file: str) -> Grammar:
    rules, directives = [], {"touching": "true"}
    for number, line in lines:
        if directive := _DIRECTIVE.match(line):
            directives[directive[1]] = directive[2]
            if directives["touching"].lower() not in ("true", "false"):
                raise InputError("touching must be true or false", file, number)
        elif has_content(line):
            try:
                rules.append(_read_rule(number, line))
            except ValueError as error:
                raise InputError(str(error), file, number) from None
    start = checked_start(rules, file, directives.get("start"))
    probabilities = binarised(_with_probabilities(rules, file))
    return Grammar(start, probabilities, touching=directives["touching"].lower() == "true")


def _with_probabilities(rules: Sequence[WrittenRule], file: str) -> list[WrittenRule]:
    """Give the rules that have no probability equal shares of what their symbol has left."""
    unweighted = Counter(each.rule.lhs for each in rules if not each.weight)
    totals = dict.fromkeys((each.rule.lhs for each in rules), 0.0)
    for line, rule, weight in rules:
        totals[rule.lhs] += weight
        if totals[rule.lhs] > (1 - 1e-9 if unweighted[rule.lhs] else 1 + 1e-9):
            raise InputError(f"the probabilities of {rule.lhs} add up to more than 1", file, line)
    for symbol, total in totals.items():
        if not unweighted[symbol] and not math.isclose(total, 1, abs_tol=0.02):
            warn(f"{file}: the probabilities of {symbol} add up to only {total:.3g}")
    return [
        each._replace(weight=each.weight or (1 - totals[each.rule.lhs]) / unweighted[each.rule.lhs])
        for each in rules
    ]


def _read_rule(number: int, line: str) -> WrittenRule:
    if not (parts := _RULE.fullmatch(line)):
        raise ValueError("expected a rule such as 0.5 : A(X Y) → B(X) C(Y)")
    weight, _, lhs, arguments, right = parts.groups()
    if _PREDICATE.sub("", right).strip() not in _EMPTY_RHS:
        raise ValueError(f"cannot read the right-hand side {right.strip()!r}")
    rhs: list[str] = []
    owners: dict[str, int] = {}
    for name, variables in _PREDICATE.findall(right):
        for variable in map(str.strip, variables.split(",")):
            if variable in owners or len(variable.split()) != 1:
                raise ValueError("each argument on the right must be one variable, used only there")
            owners[variable] = len(rhs)
        rhs.append(_unquoted(name))
    components = _components(arguments, list(owners))
    used = [symbol for component in components for symbol in component if symbol in owners]
    if sorted(used) != sorted(owners):
        raise ValueError("each variable must occur exactly once on each side")
    if sorted(used, key=owners.__getitem__) != list(owners):
        raise ValueError("a child's variables must have the same order on both sides")

    def child_of(symbol: str) -> int:
        if symbol not in owners:
            rhs.append(TERMINAL + quoted(_unquoted(symbol)))
        return owners.get(symbol, len(rhs) - 1)

    pattern = tuple(tuple(map(child_of, component)) for component in components)
    rule = Rule(_unquoted(lhs), tuple(rhs), pattern)
    return WrittenRule(number, rule, read_weight(weight) if weight else 0)


def _components(arguments: str, variables: list[str]) -> list[list[str]]:
    """Split arguments into symbols at spaces. Without spaces, each letter is a symbol."""
    components: list[list[str]] = [[]]
    for token in _TOKEN.findall(arguments):
        if token == ",":
            components.append([])
        else:
            components[-1].append(token)
    if not all(components) or ["ε"] in components:
        raise ValueError("a component is empty; the grammar must be free of ε")
    is_one_word = len(components) == 1 and not variables
    if is_one_word or '"' in arguments or any(len(each) > 1 for each in components):
        return components
    symbol = re.compile("|".join([*map(re.escape, sorted(variables, key=len, reverse=True)), "."]))
    return [symbol.findall(text) for [text] in components]


def _unquoted(name: str) -> str:
    return str(json.loads(name)) if name.startswith('"') else name


def write(grammar: Grammar) -> Iterator[str]:
    yield f"start = {grammar.start}"
    yield f"touching = {str(grammar.touching).lower()}"
    for rule, probability in grammar.rules.items():
        yield f"{probability!r} : {rule_text(rule)}"


def rule_text(rule: Rule) -> str:
    arguments: list[list[str]] = [[] for _ in rule.rhs]
    components = []
    for component in rule.pattern:
        symbols = []
        for child in component:
            if rule.rhs[child].startswith(TERMINAL):
                symbols.append(json.dumps(unquote(rule.rhs[child][1:]), ensure_ascii=False))
            else:
                symbols.append(f"X{sum(map(len, arguments)) + 1}")
                arguments[child].append(symbols[-1])
        components.append(" ".join(symbols))
    children = [_predicate(*each) for each in zip(rule.rhs, arguments, strict=True) if each[1]]
    return f"{_predicate(rule.lhs, components)} → {' '.join(children) or 'ε'}"


def _predicate(name: str, arguments: list[str]) -> str:
    text = json.dumps(name, ensure_ascii=False) if re.search(r'[\s()"]', name) else name
    return f"{text}({', '.join(arguments)})"
