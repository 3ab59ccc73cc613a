"""The suffix tree of an index."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass, field

from psidex import _native, _queries
from psidex._arguments import Text, to_bytes
from psidex._errors import UsageError
from psidex._index import Index
from psidex._types import ReadCounts, SuffixRange

_Values = tuple[int, int, int]
_ALL = (1 << 64) - 1
#: A node has a further child for each document that ends there.
_FEW_CHILDREN = 1024


@dataclass(frozen=True, slots=True)
class Node:
    """A node, whose leaves are `rows` of the suffix array and whose label has `depth` bytes."""

    rows: SuffixRange
    depth: int
    _index: object = field(repr=False, compare=False)

    @property
    def leaf_count(self) -> int:
        """The number of occurrences of its label."""
        return self.rows.end - self.rows.start

    @property
    def is_leaf(self) -> bool:
        """Whether it stands for one suffix."""
        return self.leaf_count == 1

    def is_ancestor_of(self, other: "Node") -> bool:
        """A node is its own ancestor."""
        ours, theirs = self.rows, other.rows
        within = ours.start <= theirs.start and theirs.end <= ours.end
        return within and ours.shard == theirs.shard


class SuffixTree:
    """The suffix tree of one shard's documents, for an index built with lcp=True.

    Each document is taken to end in a symbol of its own, which no label shows. Threads
    take turns at a tree, so make one for each; they may exchange nodes.
    """

    def __init__(self, index: Index, shard: int = 0) -> None:
        self._index = index._handle.get()
        self._shard = _number("shard", shard)
        self._tree = _native.Tree(self._index, self._shard)

    def root(self) -> Node:
        """The node with the empty label."""
        return self._node(self._tree.root())

    def leaf(self, row: int) -> Node:
        """The leaf of a row of the suffix array."""
        return self._node(self._tree.leaf(_number("row", row)))

    def find(self, pattern: Text) -> Node | None:
        """The highest node whose label starts with the pattern, if that occurs."""
        return self._any(self._tree.find(to_bytes(pattern, "the pattern")))

    def parent(self, node: Node) -> Node | None:
        """None for the root."""
        return self._any(self._tree.parent(self._values(node)))

    def child(self, node: Node, byte: int | Text) -> Node | None:
        """The child whose edge starts with that byte."""
        letters = bytes([byte]) if isinstance(byte, int) else to_bytes(byte, "byte")
        if len(letters) != 1:
            raise UsageError(f"{byte!r} is not one byte")
        return self._any(self._tree.child(self._values(node), letters[0]))

    def children(self, node: Node) -> Iterator[Node]:
        """The children in row order, lazily."""
        start, end, depth = self._values(node)
        few = self._tree.few_children((start, end, depth), _FEW_CHILDREN)
        if few is not None:
            return map(self._node, few)
        rows = {"shard": self._shard, "start": start, "end": end, "depth": depth}
        return _queries.start(
            self._index, "children", lambda *values: self._node(values), {}, rows
        )

    def lowest_common_ancestor(self, left: Node, right: Node) -> Node:
        """The deepest node that is an ancestor of both."""
        both = self._values(left), self._values(right)
        return self._node(self._tree.lowest_common_ancestor(*both))

    def suffix_link(self, node: Node) -> Node | None:
        """The node of the label without its first byte. None for the root."""
        return self._any(self._tree.suffix_link(self._values(node)))

    def label(self, node: Node, offset: int = 0, length: int | None = None) -> bytes:
        """What the path from the root spells, from `offset` on and cut to `length` bytes."""
        most = _ALL if length is None else _number("length", length)
        return self._tree.label(self._values(node), _number("offset", offset), most)

    def edge_label(self, node: Node, length: int | None = None) -> bytes:
        """The label of the edge from the parent, cut to `length` bytes."""
        return self.label(node, node.depth - self.edge_length(node), length)

    def edge_length(self, node: Node) -> int:
        """The length of that label."""
        return self._tree.edge_length(self._values(node))

    def place(self, node: Node) -> tuple[int, int]:
        """The document and offset of the first leaf. Index.suffixes(node.rows) gives all."""
        return self._tree.place(self._values(node))

    def reads(self) -> ReadCounts:
        """This tree's reads so far."""
        return ReadCounts(*self._tree.reads())

    def _node(self, values: _Values) -> Node:
        start, end, depth = values
        return Node(SuffixRange(self._shard, start, end), depth, self._index)

    def _any(self, values: _Values | None) -> Node | None:
        return self._node(values) if values else None

    def _values(self, node: Node) -> _Values:
        if not isinstance(node, Node):
            raise TypeError(f"{node!r} is not a Node")
        if node._index is not self._index or node.rows.shard != self._shard:
            raise UsageError("the node belongs to the tree of another index or shard")
        return node.rows.start, node.rows.end, node.depth


def _number(name: str, value: int) -> int:
    if not 0 <= operator.index(value) <= _ALL:
        raise UsageError(f"{name} takes a whole number from 0, not {value}")
    return operator.index(value)
