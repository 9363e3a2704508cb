"""The parts of a formula with ~, each with its place."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeAlias

from bayesx.base.errors import Span, Word
from bayesx.base.frozen import frozen


@frozen
class Symbol:
    text: str
    span: Span


@frozen
class Constant:
    value: float | str
    span: Span


@frozen
class Application:
    """`function(arguments, name=value)`"""

    function: Word
    arguments: tuple[Node, ...]
    named: tuple[tuple[Word, Node], ...]
    span: Span


@frozen
class Prefix:
    operator: str
    operand: Node
    span: Span


@frozen
class Infix:
    """Operators of one level, which apply from the left."""

    first: Node
    steps: tuple[tuple[str, Node], ...]
    span: Span

    @property
    def operator(self) -> str:
        return self.steps[0][0]

    @property
    def operands(self) -> list[Node]:
        return [self.first, *(operand for _, operand in self.steps)]


@frozen
class Brackets:
    inner: Node
    span: Span


Node: TypeAlias = Symbol | Constant | Application | Prefix | Infix | Brackets


@frozen
class TildeEquation:
    left: Node
    right: Node

    @property
    def text(self) -> str:
        return " ".join(self.left.span.to(self.right.span).text.split())


def unbracketed(node: Node) -> Node:
    while isinstance(node, Brackets):
        node = node.inner
    return node


def function_of(node: Node) -> str:
    """Returns the name of the function that a node calls. It is empty for other nodes."""
    return node.function.text if isinstance(node, Application) else ""


def entries_of(node: Node) -> tuple[Node, ...]:
    """Returns the entries of c(...), or else the node itself."""
    if isinstance(node, Application) and function_of(node) == "c" and node.arguments:
        return node.arguments
    return (node,)


def is_bar(node: Node) -> bool:
    return isinstance(node, Infix) and node.operator in ("|", "||")


def spelling(node: Node) -> str:
    """Returns a text that two nodes share if they differ only in blanks."""
    return node.text if isinstance(node, Symbol) else "".join(node.span.text.split())


def symbols_in(node: Node) -> Iterator[Symbol]:
    """Yields the names that may be variables. Of named arguments only `by` holds such."""
    children: list[Node] = []
    match node:
        case Symbol():
            yield node
        case Application(_, arguments, named):
            children = [*arguments, *(value for name, value in named if name.text == "by")]
        case Prefix(_, inner) | Brackets(inner):
            children = [inner]
        case Infix():
            children = node.operands
    for child in children:
        yield from symbols_in(child)
