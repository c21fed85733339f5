"""PDDL text as nested lists in which every word and every list knows its file and line."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterator

from gnpp.base.errors import InputError, unknown

MAX_NESTING = 100
MAX_WORDS = 1_000_000

# A question mark always starts a word, so that (clear?x) is (clear ?x).
_TOKEN = re.compile(r"[()]|\??[^\s()?]+|\?")


class Word(str):
    file: str
    line: int


class Group(list["Word | Group"]):
    file: str
    line: int

    @property
    def head(self) -> str:
        """The first word, or "" if the list does not start with one."""
        return str(self[0]) if self and isinstance(self[0], Word) else ""


Node = Word | Group


def fault(node: Node, cause: str) -> InputError:
    return InputError(cause, node.file, node.line)


def render(node: Node) -> str:
    return node if isinstance(node, Word) else f"({' '.join(map(render, node))})"


def quote(node: Node) -> str:
    text = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in render(node)[:51])
    return f"'{text}'" if len(text) <= 50 else f"'{text[:46]} ...'"


def read_definition(text: str, file: str) -> Group:
    """The one `(define ...)` of a file, in lower case."""
    top = _group(file, 1)
    open_groups = [top]
    for token, line in _tokens(text, file):
        if token == "(":
            if len(open_groups) > MAX_NESTING:
                raise InputError(f"parentheses are nested deeper than the limit of {MAX_NESTING}", file, line)
            group = _group(file, line)
            open_groups[-1].append(group)
            open_groups.append(group)
        elif token == ")":
            if len(open_groups) == 1:
                raise InputError("this ')' closes nothing; there is one too many, here or earlier", file, line)
            open_groups.pop()
        else:
            word = Word(token)
            word.file, word.line = file, line
            open_groups[-1].append(word)
    if len(open_groups) > 1:
        unclosed = _first_to_swallow_a_section(open_groups[1]) or open_groups[-1]
        raise fault(unclosed, f"'({unclosed.head}' is never closed: a ')' is missing")
    forms = [form for form in top if not (isinstance(form, Group) and form.head == "in-package")]
    if not forms:
        raise InputError("holds no PDDL: expected '(define ...)'", file)
    if not isinstance(forms[0], Group) or forms[0].head != "define":
        raise fault(forms[0], f"is not PDDL: expected '(define ...)', found {quote(forms[0])}")
    if len(forms) > 1:
        raise fault(forms[1], f"{quote(forms[1])} stands after the end of '(define ...)'; is there a ')' too many?")
    return forms[0]


def _group(file: str, line: int) -> Group:
    group = Group()
    group.file, group.line = file, line
    return group


def _tokens(text: str, file: str) -> Iterator[tuple[str, int]]:
    count = 0
    for line, content in enumerate(unicodedata.normalize("NFC", text.lower()).split("\n"), 1):
        tokens = _TOKEN.findall(content.partition(";")[0].replace("\ufeff", "").replace("\u200b", ""))
        count += len(tokens)
        if count > MAX_WORDS:
            raise InputError(f"has more words and parentheses than the limit of {MAX_WORDS:,}", file, line)
        for token in tokens:
            yield token, line


def _first_to_swallow_a_section(group: Group, is_top: bool = True) -> Group | None:
    """The list that lacks its ')': a keyword stands in it that belongs further out."""
    for item in group:
        if isinstance(item, Word):
            if item.startswith(":") and not group.head.startswith(":"):
                return group
        elif item.head.startswith(":") and not is_top:
            return group
        elif inner := _first_to_swallow_a_section(item, is_top=False):
            return inner
    return None


def as_group(node: Node, expected: str) -> Group:
    if not isinstance(node, Group):
        raise fault(node, f"expected {expected} in parentheses, found {quote(node)}")
    return node


def as_name(node: Node, expected: str) -> Word:
    if not isinstance(node, Word) or node[0] in "?:-":
        raise fault(node, f"expected {expected}, found {quote(node)}")
    return node


def known(node: Node, kind: str, valid: Collection[str]) -> str:
    """The word as a plain string, if it is one of `valid`."""
    if isinstance(node, Group):
        raise fault(node, f"expected the name of the {kind}, found {quote(node)}")
    if node not in valid:
        raise fault(node, unknown(kind, node[:100], valid))
    return str(node)


def operands(group: Group, count: int) -> list[Node]:
    """What follows the first word, which must be exactly `count` items."""
    if len(group) != count + 1:
        plural = "" if count == 1 else "s"
        raise fault(group, f"'{group.head}' takes {count} argument{plural}, but {quote(group)} has {len(group) - 1}")
    return group[1:]


def typed_list(items: list[Node]) -> list[tuple[Node, Node | None]]:
    """`a b - block c` as (a, block), (b, block), (c, None)."""
    typed: list[tuple[Node, Node | None]] = []
    waiting: list[Node] = []
    stream = iter(items)
    for item in stream:
        if not (isinstance(item, Word) and item.startswith("-")):
            waiting.append(item)
            continue
        kind: Node | None
        if item == "-":
            kind = next(stream, None)
        else:  # `?b -block` is common in files that other planners accept.
            kind = Word(item[1:])
            kind.file, kind.line = item.file, item.line
        if kind is None:
            raise fault(item, "a type must follow '-'")
        typed += [(name, kind) for name in waiting]
        waiting = []
    return typed + [(name, None) for name in waiting]
