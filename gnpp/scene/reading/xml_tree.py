"""XML as a tree that remembers its lines."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

import numpy as np

from gnpp.base.arrays import Array
from gnpp.base.errors import InputError

MAX_NUMBER = 1e30


@dataclass(eq=False)
class Element:
    tag: str
    attributes: dict[str, str]
    file: Path
    line: int | None
    children: list[Element] = field(default_factory=list, repr=False)

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.file, self.line)

    def all(self, tag: str) -> list[Element]:
        return [child for child in self.children if child.tag == tag]

    def first(self, tag: str) -> Element:
        """The child with this tag, or else an empty one, whose attributes take their defaults."""
        return next(iter(self.all(tag)), None) or Element(tag, {}, self.file, self.line)

    def text(self, attribute: str) -> str:
        if not self.attributes.get(attribute):
            raise self.error(f"<{self.tag} {attribute}=...> is missing")
        return self.attributes[attribute]

    def numbers(self, attribute: str, count: int, default: float | None = None) -> Array:
        if default is not None and attribute not in self.attributes:
            return np.full(count, default, float)
        text = self.text(attribute)
        try:
            numbers = np.array([float(word) for word in text.split()])
        except ValueError:
            numbers = np.zeros(0)
        if len(numbers) != count or not (np.abs(numbers) <= MAX_NUMBER).all():
            amount = "a finite number" if count == 1 else f"{count} finite numbers"
            raise self.error(f"<{self.tag} {attribute}> needs {amount}, not '{text[:60]}'")
        return numbers

    def number(self, attribute: str, default: float | None = None) -> float:
        return float(self.numbers(attribute, 1, default)[0])


def parse_xml(text: str, file: Path) -> Element:
    parser = expat.ParserCreate()
    open_elements = [Element("", {}, file, None)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag, attributes, file, parser.CurrentLineNumber)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def refuse_entity(*_: object) -> None:
        raise InputError("XML entities are not supported", file, parser.CurrentLineNumber)

    parser.StartElementHandler, parser.EntityDeclHandler = start, refuse_entity
    parser.EndElementHandler = lambda _: open_elements.pop()
    try:
        # The text is decoded already, and many real files have a blank line before their declaration.
        parser.Parse(re.sub(r"<\?xml [^>\n]*\?>", "", text, count=1), True)
    except expat.ExpatError as fault:
        raise InputError(f"is not valid XML: {expat.ErrorString(fault.code)}", file, fault.lineno) from None
    return open_elements[0].children[0]
