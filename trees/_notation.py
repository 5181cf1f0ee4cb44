"""Trees in other forms: graphs, elementary differentials, and reduced trees."""

from typing import Any

from stepsmith.methods import InputError, LimitError
from stepsmith.methods._tree import (
    COLOURS,
    FAT,
    MAX_DEPTH,
    MEAGRE,
    TIME,
    Tree,
    children_of,
    joined,
    trusted,
)
from stepsmith.trees._listing import require_tree


def to_networkx(tree: Tree | str) -> Any:
    """Return a `networkx.DiGraph` whose edges point away from the root, which is node 0.

    Each node has a `colour`, and the graph has the tree's `index`.

    >>> sorted(to_networkx("y[y,y[y]]").edges)
    [(0, 1), (0, 2), (2, 3)]
    """
    import networkx as nx

    tree = require_tree(tree)
    graph, vertices = nx.DiGraph(index=tree.index), [str(tree)]
    for number, text in enumerate(vertices):
        graph.add_node(number, colour=text[0])
        for child in children_of(text):
            graph.add_edge(number, len(vertices))
            vertices.append(child)
    return graph


def from_networkx(graph: Any, *, root: Any = None) -> Tree:
    """Return the tree of a networkx graph. A node without a `colour` is meagre.

    An undirected graph needs its `root`; a directed one has edges that point away from it.

    >>> import networkx as nx
    >>> from_networkx(nx.path_graph(3), root=1)
    Tree('y[y,y]')
    """
    import networkx as nx

    if not isinstance(graph, nx.Graph) or not graph or not nx.is_tree(graph):
        raise InputError("The graph must be a networkx tree: connected, and without cycles.")
    if root is None and graph.is_directed() and nx.is_arborescence(graph):
        root = next(nx.topological_sort(graph))
    if root not in graph:
        raise InputError("Name one of the graph's nodes as the root.")
    oriented = nx.bfs_tree(graph.to_undirected(as_view=True), root)

    def written(node: Any, depth: int) -> str:
        colour = graph.nodes[node].get("colour", MEAGRE)
        if colour not in (MEAGRE, FAT, TIME, *COLOURS):
            raise InputError(f"Node {node!r} has the colour {colour!r}, not y, z, t or a to p.")
        if depth > MAX_DEPTH:
            raise LimitError(f"The tree is more than {MAX_DEPTH} vertices high.")
        return joined(colour, [written(child, depth + 1) for child in oriented[node]])

    return Tree(written(root, 1), index=graph.graph.get("index") or 2)


def differential(tree: Tree | str, *, latex: bool = False) -> str:
    """Return a tree's elementary differential.

    S is (−g_y f_z)⁻¹ on index 2 and (−g_z)⁻¹ on index 1. The parts of an additive method are
    f^a, f^b, …

    >>> differential("y[y,y[y]]"), differential("y[z[y,y]]")
    ('f_yy(f, f_y f)', 'f_z S g_yy(f, f)')
    """
    space = r"\, " if latex else " "

    def written(text: str) -> str:
        colour, children = text[0], children_of(text)
        name = {MEAGRE: "f", FAT: f"S{space}g"}.get(colour, f"f^{colour}")
        variables = "".join(MEAGRE if child[0] in COLOURS else child[0] for child in children)
        if variables:
            variables = "".join(sorted(variables))
            name += f"_{{{variables}}}" if latex else f"_{variables}"
        arguments = [written(child) for child in children if child != TIME]
        return (
            f"{name}({', '.join(arguments)})" if arguments[1:] else space.join([name, *arguments])
        )

    return written(str(require_tree(tree)))


def reduce(tree: Tree | str) -> Tree:
    """Return the reduced tree that has the same order condition.

    On index 2 a child z[y[…]] or y[z[…]] gives way to its grandchildren, because WÃ = I. On
    index 1 a fat child gives way to its children.

    >>> reduce("y[y[z[y,y]]]")
    Tree('y[y,y]')
    """
    tree = require_tree(tree)

    def spliced(text: str) -> list[str]:
        below = children_of(text)
        if tree.index == 1:
            return list(below) if text[0] == FAT else [text]
        cancels = len(below) == 1 and {text[0], below[0][0]} == {MEAGRE, FAT}
        return list(children_of(below[0])) if cancels else [text]

    def reduced(text: str) -> str:
        children = [part for child in children_of(text) for part in spliced(reduced(child))]
        return joined(text[0], children)

    return trusted(reduced(str(tree)), tree.index)
