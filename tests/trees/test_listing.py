import copy
import itertools
import json
import math
import tracemalloc
from fractions import Fraction
from pathlib import Path

import networkx as nx
import pytest

from stepsmith import trees
from stepsmith.methods import InputError, LimitError, _species
from stepsmith.trees import Tree

REFERENCE = json.loads(Path(__file__).with_name("dae_trees.json").read_text())
INDEX_2 = {
    "y_all": {},
    "z_all": {"root": "z"},
    "y_reduced": {"reduced": True},
    "z_reduced": {"root": "z", "reduced": True},
}
KINDS = [
    {},
    {"colours": 2},
    {"colours": 3},
    {"index": 1},
    {"index": 1, "root": "z"},
    {"index": 1, "root": "z", "reduced": True},
    *({"index": 2, **kind} for kind in INDEX_2.values()),
]


def test_counts_are_the_published_ones():
    assert [trees.count(n) for n in range(1, 11)] == [1, 1, 2, 4, 9, 20, 48, 115, 286, 719]
    assert (trees.count(14), trees.count(18)) == (32_973, 1_721_159)
    assert [trees.count(n, colours=2) for n in range(1, 6)] == [2, 4, 14, 52, 214]
    for key, kind in INDEX_2.items():
        assert [trees.count(n, index=2, **kind) for n in range(1, 9)] == REFERENCE["counts"][key]
    for key, pool in {"y_not_yu": ("y2",), "y_reduced_yu": _species.REDUCED_YU}.items():
        assert [_species.count(pool, n) for n in range(1, 9)] == REFERENCE["counts"][key]
    for root in "yz":
        counts = [trees.count(n, index=1, root=root) for n in range(1, 7)]
        assert counts == REFERENCE["index_1"][f"{root}_counts"]


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_listing_gives_each_tree_once_and_canonically(kind):
    for order in range(1, 5):
        found = list(trees.rooted(order, **kind))
        assert len(set(found)) == len(found) == trees.count(order, **kind)
        for tree in found:
            assert Tree(str(tree), index=kind.get("index", 2)) == tree
            assert tree.order == order


def test_listing_beyond_the_lists_that_are_kept(monkeypatch):
    expected = list(trees.rooted(9))
    monkeypatch.setattr(_species, "_kept", lambda pool, order: None)
    assert list(trees.rooted(9)) == expected


def test_listing_is_lazy_and_small():
    assert next(trees.rooted(200)).symmetry == math.factorial(199)
    walk = trees.rooted(18)
    sum(1 for _ in itertools.islice(walk, 20_000))
    tracemalloc.start()
    sum(1 for _ in itertools.islice(walk, 30_000))
    held = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert held < 1_000_000


@pytest.mark.parametrize("key", REFERENCE["trees"])
def test_measures_of_index_2_trees(key):
    kind = {"root": "z" if "z_" in key else "y", "reduced": "reduced" in key}
    found = [t for n in range(1, int(key[-1]) + 1) for t in trees.rooted(n, index=2, **kind)]
    rows = [[str(t), t.order, str(t.density), t.symmetry, t.labellings] for t in found]
    assert sorted(rows) == sorted(REFERENCE["trees"][key])


def test_labellings_add_up():
    for root, sums in REFERENCE["alpha_sums"].items():
        for order, expected in enumerate(sums[:4], 1):
            assert sum(t.labellings for t in trees.rooted(order, index=2, root=root)) == expected
    assert sum(tree.labellings for tree in trees.rooted(9)) == math.factorial(8)
    assert sum(tree.labellings for tree in trees.rooted(5, colours=2)) == 2**5 * math.factorial(4)
    # Cayley's formula counts the labelled rooted trees.
    assert sum(Fraction(math.factorial(9), tree.symmetry) for tree in trees.rooted(9)) == 9**8


def test_trees_are_immutable_values():
    tree = Tree(" y[ y[y], y ]")
    assert tree == Tree("[[],[[]]]") == copy.deepcopy(tree) == Tree("y[y,y[y]]", index=1)
    assert tree.children == (Tree("y"), Tree("y[y]"))
    assert Tree("y[z[y,y]]", index=1) != Tree("y[z[y,y]]")
    assert sorted([tree, Tree("y")]) == [Tree("y"), tree]
    with pytest.raises(AttributeError):
        tree.order = 3


@pytest.mark.parametrize(
    "text",
    ["z", "z[y]", "y[z[y]]", "z[y[z[y,y]]]", "z[y,z[y,y]]", "", "y[", "y]", "y,y", "y[a]", "t", 3],
)
def test_what_is_not_a_tree_is_refused(text):
    with pytest.raises(InputError):
        Tree(text)


@pytest.mark.parametrize(
    ("order", "kind"),
    [(0, {}), (2.5, {}), (2, {"root": "z"}), (2, {"index": 3}), (2, {"index": 1, "colours": 2})],
)
def test_bad_requests_are_refused(order, kind):
    with pytest.raises(InputError):
        trees.rooted(order, **kind)


def test_reduction():
    for tree, expected in REFERENCE["reductions"].items():
        assert trees.reduce(tree) == Tree(expected)
    for index, order in itertools.product((1, 2), (2, 3)):
        reduced = set(map(trees.reduce, trees.rooted(order, index=index, root="z")))
        assert reduced == set(trees.rooted(order, index=index, root="z", reduced=True))


@pytest.mark.parametrize("kind", KINDS, ids=str)
def test_graphs_round_trip(kind):
    for tree in trees.rooted(3, **kind):
        assert trees.from_networkx(trees.to_networkx(tree)) == tree


def test_networkx_finds_the_same_trees():
    graphs = nx.nonisomorphic_trees(7)
    assert {trees.from_networkx(g, root=v) for g in graphs for v in g} == set(trees.rooted(7))
    with pytest.raises(InputError, match="cycles"):
        trees.from_networkx(nx.cycle_graph(3), root=0)
    with pytest.raises(InputError, match="root"):
        trees.from_networkx(nx.path_graph(3))


def test_differentials():
    assert trees.differential("z[y,y[y]]") == "S g_yy(f, f_y f)"
    assert trees.differential("y[y,z[y[y]]]") == "f_yz(f, S g_y f_y f)"
    assert trees.differential("y[t,y]") == "f_ty f"
    assert trees.differential("a[b]", latex=True) == r"f^a_{y}\, f^b"


def test_a_sheet_shows_meagre_and_fat_vertices():
    ax = trees.draw(["y[y,z[y,y]]", Tree("y")])
    edges, meagre, fat = ax.collections
    assert (len(edges.get_segments()), len(meagre.get_offsets()), len(fat.get_offsets())) == (
        4,
        5,
        1,
    )
    assert fat.get_facecolor().tolist() == [[1, 1, 1, 1]]
    assert [text.get_text() for text in ax.texts] == ["y[y,z[y,y]]", "y"]
    assert trees.draw("a[b]", ax=ax, caption=None) is ax
    with pytest.raises(LimitError):
        trees.draw(trees.rooted(30))
