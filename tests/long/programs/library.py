"""Prints what the library answers. Compiled methods have no signature to compare, so it calls them by keyword."""

from pathwatch import Graph, Routes, Tree, ViewTooLargeError

graph = Graph(directed=True)
tree, routes = Tree(graph, roots=["a"]), Routes(graph)
for changes in (
    graph.set_edge(source="a", target="b", weight=2),
    graph.set_edge("b", "c"),
    graph.apply(updates=[("c", "d", 4), ("a", "d", 9), ("d", "e")]),
    graph.remove_edge(source="b", target="c"),
    graph.remove_vertex(vertex="e"),
):
    print(len(changes), sorted(map(repr, changes)))
    print([sorted(map(repr, changes[table])) for table in (graph, tree, routes)])
print(graph.weight(source="a", target="b"), graph.weight("b", "a"), sorted(graph.vertices()), "a" in graph)
print(graph.directed, Graph().directed, graph.vertex_count, graph.edge_count, list(tree.roots))

small = Graph()
table = Routes(small, memory_limit_mb=0.1)
try:
    small.apply([(n, n + 1) for n in range(500)])
except ViewTooLargeError as error:
    print(len(error.changes[small]))
