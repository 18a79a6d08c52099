"""Superscripts and primes that belong to a name, as in S^h and β'. They become subscripts."""

import re
from collections.abc import Collection
from dataclasses import replace

from epicheck.formats.names import SUBSCRIPT, WORD, spelling
from epicheck.formats.normalise import LETTER
from epicheck.formats.source import Source
from epicheck.formats.statements import Statement, is_number

_BASE = rf"(?:(?<![{LETTER}_])|(?<=\^[{LETTER}]))(?P<base>{WORD})"
_RAISED = rf"{_BASE}\^(?:\{{ *\x03?(?P<braced>[{LETTER}]+) *(?P<star>\*)?\}}|(?P<bare>[{LETTER}]))"
_RAISED += rf"(?P<below>{SUBSCRIPT}|_[0-9{LETTER}])?"
_ENDS_LEFT_SIDE = r"\}?'?(?:\((?:t|0)\))?\s*(?:\}*\s*\{\s*d\s*t\s*\}|/\s*dt)?\s*="
_STARTS_LEFT_SIDE = r"(?:^|[\n;,\t])\s*(?:\\frac\s*\{\s*d?|\\dot\s*\{?|\\frac\{d\}\{dt\})?\s*$"
_PRIMED = rf"{_BASE}'(?!')(?P<below>{SUBSCRIPT}|_[0-9{LETTER}])?"


def _endings(match: re.Match[str]) -> list[str]:
    """Letters multiply, so a mark may belong to any ending of the run of letters before it."""
    word = match["base"] + (match["below"] or "")
    return [spelling(word[i:]) for i in range(len(word)) if re.fullmatch(WORD, word[i:]) and "_" not in word[:i][-1:]]


def _marked(match: re.Match[str], *marks: str) -> str:
    before, after = (
        match.string[max(0, match.start() - 200) : match.start()],
        match.string[match.start() : match.end() + 200],
    )
    line = before.rpartition("\n")[2] + after.partition("\n")[0]
    is_spelt = line.isascii() and "{" not in line  # there a name is whole, and braces would split it
    name = match["base"] + (match["below"] or "")
    return name + "".join(f"_{mark}" if is_spelt else f"_{{{mark}}}" for mark in marks)


def with_labels(source: Source, notes: list[str], known: Collection[str] = ()) -> Source:
    """A superscript is a label if it makes a known name, or if some left side carries the same one."""
    if "^" not in source.text:
        return source
    source = source.sub(rf"(\\dot *\{{{WORD})\}}((?:{SUBSCRIPT}|_\w)?\^(?:\{{[{LETTER}]+\}}|[{LETTER}]))", r"\1\2}")
    text = source.text

    def label_of(match: re.Match[str]) -> str:
        return match["braced"] or match["bare"]

    def names_of(match: re.Match[str]) -> set[str]:
        return {spelling(f"{x}_{{{label_of(match)}}}") for x in _endings(match)}

    on_left = [
        match
        for match in re.finditer(rf"{_RAISED}(?={_ENDS_LEFT_SIDE})", text)
        if re.search(_STARTS_LEFT_SIDE, text[max(0, match.start() - 20) : match.start()])
    ]
    labels, declared = set(map(label_of, on_left)), set().union(*map(names_of, on_left))

    with_values = set(re.findall(rf"(?m)(?:^|[;,]) *([{LETTER}]+) *=", text))
    subscripted = {(x, a or b) for x, a, b in re.findall(rf"([{LETTER}])_(?:\{{(\w+)\}}|(\w))(?![_^])", text)}

    def lowered(match: re.Match[str]) -> str:
        label, base = label_of(match), match["base"]
        is_power_too = spelling(label) in known and any(name in known for name in _endings(match))
        if label not in labels and (is_power_too or names_of(match).isdisjoint(known)):
            return match[0]
        if label in labels and names_of(match).isdisjoint(declared) and label in with_values:
            mend = f"write {base}_{label} for a label, or {base}^({label}) for a power"
            raise source.error(f"this superscript can be read two ways; {mend}", match.end("base"))
        if (base[-1], label) in subscripted:
            raise source.error(
                f"{label} is a superscript here and a subscript elsewhere; rename one", match.end("base")
            )
        notes.append(f"The superscript {spelling(label)} was read as a label, and is written as a subscript.")
        return _marked(match, label, *(["star"] if match["star"] else []))

    return source.sub(_RAISED, lowered)


def with_primed_names(source: Source, known: Collection[str]) -> Source:
    """In a printed formula, β' is the model's parameter of that name."""

    def named(match: re.Match[str]) -> str:
        names = {spelling(f"{name}_{{prime}}") for name in _endings(match)}
        return match[0] if names.isdisjoint(known) else _marked(match, "prime")

    return source.sub(_PRIMED, named) if known and "'" in source.text else source


def with_primed_parameters(found: list[Statement], notes: list[str]) -> list[Statement]:
    """A prime is a derivative on whatever varies, and part of the name on anything else."""
    primed = [statement.right.text for statement in found if "'" in statement.right.text]
    used = {name for text in primed for match in re.finditer(_PRIMED, text) for name in _endings(match)}
    if not used:
        return found
    rates = [statement for statement in found if statement.kind == "rate"]
    has_other_form = any("'" not in statement.left.text for statement in rates)
    defined = {statement.name for statement in found if statement.kind == "plain"}

    def is_parameter(s: Statement) -> bool:
        is_primed = s.kind == "rate" and "'" in s.left.text and s.name in used
        return is_primed and (is_number(s) or has_other_form and s.name in defined)

    named = {statement.name for statement in found if is_parameter(statement)}
    varying = {s.name for s in found if not is_parameter(s) and (s.kind == "rate" or not is_number(s))} - named

    def renamed(match: re.Match[str]) -> str:
        if not varying.isdisjoint(_endings(match)):
            return match[0]
        notes.append("A prime on a parameter was read as part of its name.")
        return _marked(match, "prime")

    found = [replace(s, kind="plain", name=spelling(f"{s.name}_{{prime}}")) if is_parameter(s) else s for s in found]
    return [replace(statement, right=statement.right.sub(_PRIMED, renamed)) for statement in found]
