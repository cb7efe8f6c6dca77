"""Random graphs are written in each format, here or by NetworkX, and must come back."""

import json

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pathwatch.errors import BadInputError
from tests.stream.updates import delete_link

SIZE = 5
VERTICES = range(1, SIZE + 1)
lengths = st.integers(1, 9999).map(float) | st.floats(0.01, 99).map(lambda value: round(value, 2))
# The last item says whether the edge goes both ways.
graphs = st.lists(
    st.tuples(st.integers(1, SIZE), st.integers(1, SIZE), lengths, st.booleans()), min_size=1, max_size=12
)
graphs = graphs.map(lambda edges: [(1, 2, 1.0, False), *(edge for edge in edges if edge[0] != edge[1])])


def arcs(edges):
    return [arc for u, v, weight, both in edges for arc in [(u, v, weight), (v, u, weight)][: 1 + both]]


def lightest(edges, directed=True):
    found = {}
    for *ends, weight in sorted(arcs(edges), key=lambda arc: arc[2]):
        found.setdefault(tuple(ends if directed else sorted(ends)), weight)
    return found


def model_of(edges):
    model = nx.MultiDiGraph()
    model.add_weighted_edges_from(arcs(edges))
    return model


def lines(edges, shape):
    return [shape.format(*arc) for arc in arcs(edges)]


def matrix(edges, labels, delimiter, absent):
    weights = lightest(edges)
    rows = [[weights.get((u, v), absent if u != v else 0) for v in VERTICES] for u in VERTICES]
    rows = [[labels, *VERTICES], *([u, *row] for u, row in zip(VERTICES, rows, strict=True))]
    return [delimiter.join(map(str, row)) for row in rows]


def pajek(edges):
    yield from ["*Network n", f"*Vertices {SIZE}", *(f' {v} "{v}" 0.1 0.2 0.5' for v in VERTICES)]
    for section, wanted in [("*Edges", True), ("*arcs", False)]:
        yield from [section, *(f"{u} {v} {weight} c Red" for u, v, weight, both in edges if both == wanted)]


def xml(edges, start, edge, end):
    return [start, *(f'<node id="{v}"/>' for v in VERTICES), *map(edge, edges), end]


WRITERS = {
    "DIMACS": lambda edges: ["c a comment", f"p sp {SIZE} {len(arcs(edges))}", *lines(edges, "a {} {} {}")],
    "DIMACS without": lambda edges: lines(edges, "a {} {} {}"),
    "Matrix Market": lambda edges: [
        "%%MatrixMarket matrix coordinate real general",
        f"{SIZE} {SIZE} {len(arcs(edges))}",
        *lines(edges, "{} {} {}"),
    ],
    "TNTP": lambda edges: [
        f"<NUMBER OF NODES> {SIZE}\n<NUMBER OF LINKS> {len(arcs(edges))}\n<END OF METADATA>\n~ Init node ;",
        *lines(edges, "\t{}\t{}\t900\t{}\t3\t;"),
    ],
    "Pajek": pajek,
    "a matrix": lambda edges: matrix(edges, "", ";", ""),
    "a matrix of": lambda edges: matrix(edges, "id", "\t", "inf"),
    "GraphML": lambda edges: nx.generate_graphml(model_of(edges)),
    "GraphML, vertices": lambda edges: xml(
        edges,
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
        '<key id="w" for="edge" attr.name="weight" attr.type="double"/><graph>',
        lambda it: (
            f'<edge source="{it[0]}" target="{it[1]}" directed="{str(not it[3]).lower()}">'
            f'<data key="w">{it[2]}</data></edge>'
        ),
        "</graph></graphml>",
    ),
    "GEXF": lambda edges: nx.generate_gexf(model_of(edges)),
    "GEXF, vertices": lambda edges: xml(
        [],
        '<gexf xmlns="http://gexf.net/1.3"><graph defaultedgetype="directed"><nodes>',
        None,
        "</nodes><edges>"
        + "".join(
            f'<edge source="{u}" target="{v}"' + f' weight="{w}"' * (w != 1) + ' type="undirected"' * both + "/>"
            for u, v, w, both in edges
        )
        + "</edges></graph></gexf>",
    ),
    "GML": lambda edges: (it for it in nx.generate_gml(model_of(edges)) if it.split()[0] not in ("multigraph", "key")),
    "node-link": lambda edges: [json.dumps(nx.node_link_data(model_of(edges), edges="links") | {"multigraph": False})],
    "node-link JSON": lambda edges: [json.dumps(nx.cytoscape_data(model_of(edges)), indent=2)],
    "node-link JSON, vertices": lambda edges: [json.dumps(nx.adjacency_data(model_of(edges)))],
    "node-link JSON, vertices by": lambda edges: [
        json.dumps(
            {
                "options": {"type": "mixed"},
                "nodes": [{"key": str(v)} for v in VERTICES],
                "edges": [
                    {"source": str(u), "target": str(v), "attributes": {"weight": w}}
                    | ({"undirected": True} if both else {})
                    for u, v, w, both in edges
                ],
            }
        )
    ],
    "an edge list of NetworkX": lambda edges: nx.generate_edgelist(model_of(edges)),
    "pgRouting": lambda edges: [
        "source,target,cost,reverse_cost",
        *(f"{v},{u},{w if both else -1},{w}" for u, v, w, both in edges),
    ],
    "GMNS": lambda edges: [
        "from_node_id,to_node_id,directed,length",
        *(f"{u},{v},{not both},{w}" for u, v, w, both in edges),
    ],
    "GTFS": lambda edges: [
        "pathway_id,from_stop_id,to_stop_id,is_bidirectional,traversal_time",
        *(f"p,{u},{v},{both:d},{w}" for u, v, w, both in edges),
    ],
    "AequilibraE": lambda edges: [
        "a_node,b_node,direction,distance",
        *(f"{v},{u},{both - 1},{w}" for u, v, w, both in edges),
    ],
    "OSMnx": lambda edges: ["u,v,key,length", *lines(edges, "{},{},0,{}")],
}


@pytest.mark.parametrize("kind", WRITERS)
@settings(max_examples=25)
@given(graphs, st.booleans())
def test_in_a_file_that_describes_a_graph_the_shortest_counts(read, kind, edges, directed):
    found = read("\n".join(WRITERS[kind](edges)), directed)
    assert sorted(found) == sorted((str(u), str(v), weight) for (u, v), weight in lightest(edges, directed).items())
    assert kind in read.notes[0]


@given(graphs, st.sampled_from(["", " 1", " 011", " 10 2"]))
def test_metis(read, edges, flags):
    weights = {
        ends: int(weight) + 1 if flags in (" 1", " 011") else 1 for ends, weight in lightest(edges, False).items()
    }
    own = {" 011": ["7"], " 10 2": ["7 8"]}.get(flags, [])
    rows = [
        own
        + [
            f"{sum(ends) - v} {weight}" if flags in (" 1", " 011") else str(sum(ends) - v)
            for ends, weight in weights.items()
            if v in ends
        ]
        for v in VERTICES
    ]
    text = f"% made up\n{SIZE} {len(weights)}{flags}\n" + "".join(" ".join(row) + "\n" for row in rows)
    assert sorted(read(text)) == sorted((str(u), str(v), weight) for (u, v), weight in weights.items())


def test_a_large_metis_file_is_told_from_an_edge_list(read):
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(30, 30), 1)
    assert len(read("900 1740\n" + "\n".join(" ".join(map(str, grid[v])) for v in grid))) == 1740
    assert len(read("900 1740\n" + "\n".join(f"{u} {v}" for u, v in grid.edges))) == 1741


@given(
    st.dictionaries(st.sampled_from("abcde"), st.lists(st.sampled_from("abcdef"), max_size=3, unique=True), min_size=1)
)
def test_lists_of_neighbours(read, lists):
    edges = sorted((u, v, 1) for u, others in lists.items() for v in others if u != v)
    lists = {u: [v for v in others if u != v] for u, others in lists.items()}
    sif = "\n".join(" ".join([u, *["pd"] * bool(others), *others]) for u, others in lists.items())
    assert sorted(read(sif, True, "net.sif")) == edges
    assert sorted(read("\n".join(" ".join([u, *others]) for u, others in lists.items()), True, "net.adjlist")) == edges
    number = {name: str(at) for at, name in enumerate("abcdef", 1)}
    text = "*Vertices 6\n*Arcslist\n" + "\n".join(" ".join(map(number.get, [u, *it])) for u, it in lists.items())
    assert sorted(read(text, True)) == [(number[u], number[v], 1) for u, v, _ in edges]


WAYS = "id,source,target,length_m,cost,reverse_cost,cost_s,reverse_cost_s\n7,a,b,50,-1,2,-1,20\n"
LINKS = "a_node,b_node,direction,distance,time_ab,time_ba\na,b,0,9,1,2\nb,c,-1,9,,3\n"


@pytest.mark.parametrize(
    ("text", "options", "updates"),
    [
        ("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1", {}, [("2", "1", 1), ("1", "2", 1)]),
        ("p tw 2 1\n1 2", {}, [("1", "2", 1), ("2", "1", 1)]),
        ("*Vertices 2\n*Matrix\n0 2.5\n0 0", {}, [("1", "2", 2.5)]),
        (WAYS, {"weight_column": "cost_s"}, [("b", "a", 20)]),
        (WAYS, {"weight_column": "length_m"}, [("b", "a", 50)]),
        (WAYS, {"unweighted": True}, [("b", "a", 1)]),
        (WAYS + "8,b,a,50,-1,3,-1,30", {"repeats": "last"}, [("b", "a", 2), ("a", "b", 3)]),
        ("source,target,km,kmh,cost,reverse_cost\na,b,5,50,0.1,1000000", {"weight_column": "km"}, [("a", "b", 5)]),
        ("source,target,u,v,key,length\na,b,1,2,0,5", {}, [("a", "b", 5)]),
        ("u,v,key,weight,length\na,b,0,1,5", {}, [("a", "b", 1)]),
        ("from_node_id,to_node_id,directed\na,b,", {}, [("a", "b", 1)]),
        ('"","V1","V2","V3"\n"1",0,4,0\n"2",4,0,0\n"3",0,0,0', {}, [("1", "2", 4), ("2", "1", 4)]),
        ("a,b,c,d\n0,4,0,0\n0,0,0,0\n0,0,0,1\n0,0,0,0", {}, [("a", "b", 4), ("c", "d", 1)]),
        ("Distances;;\n;B;A\nA;4;0\nB;0;2", {}, [("A", "B", 4), ("B", "A", 2)]),
        ("Source,Target,Cost,Reverse Cost\na,b,-1,2", {}, [("b", "a", 2)]),
        ("S 1 2\n1 2 3\n2 4 1", {}, [("S", "1", 2), ("1", "2", 3), ("2", "4", 1)]),
        (",0,1,2\n0,7,8,1\n1,8,9,2\n2,9,7,3", {}, [("7", "8", 1), ("8", "9", 2), ("9", "7", 3)]),
        ("a\tx\tb\nb\ty\ta", {"unweighted": True}, [("a", "x", 1), ("b", "y", 1)]),
        ("1 -> 2 5\n2 -> 3 6", {}, [("1", "2", 5), ("2", "3", 6)]),
        (LINKS, {"weight_column": "time_ab"}, [("a", "b", 1), ("b", "a", 2), ("c", "b", 3)]),
        (
            "from,to,cost,back\na,b,1,2\nb,c,3,",
            {"reverse_weight_column": "back"},
            [("a", "b", 1), ("b", "a", 2), ("b", "c", 3)],
        ),
    ],
)
def test_the_ways_of_a_row_in_a_directed_graph(read, text, options, updates):
    assert read(text, directed=True, **options) == updates


def test_the_way_back_is_a_link_of_its_own(read):
    updates = read("id,source,target,cost,reverse_cost\n7,a,b,1,2", directed=True, link_column="id")
    assert [(it.link, it.source, it.weight) for it in updates] == [("7", "a", 1), ("7#reverse", "b", 2)]
    assert read(WAYS, directed=True, link_column="id")[0] == delete_link("7")
    read(WAYS, directed=True, follow=True)
    assert "left out, but not deleted" in read.notes[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("from_node_id,to_node_id,directed\na,b,maybe", {}, "line 2: the direction 'maybe' is none of 1, true"),
        ("source,target,cost,reverse_cost\na,b,1,x", {}, "line 2: a cost must be a number"),
        ("source,target,op\na,b,delete", {"repeats": "shortest"}, "--repeats shortest is for a file that only sets"),
        ("3 2\n2\n1 3", {"format": "metis"}, "lists 3 neighbours, but declares 2 edges"),
        ("*Vertices 2\n*Edges\n1 3", {}, "line 3: the vertices must be numbers from 1 to 2"),
        ("a b {'weight': 1}\nb c", {}, "line 2: expected two vertices and a dict"),
        ('{"nodes": [{"id": 5}], "links": [{"source": 5, "target": 9}]}', {}, "neither the id of a node nor an index"),
        ("a 1\nb {'weight': 2}", {"format": "adjacency-list"}, "line 2: is a multiline adjacency list"),
        (
            "from_stop_id,to_stop_id,is_bidirectional,length,traversal_time\na,b,1,,5",
            {},
            "the weight is from 'length', and --weight-column can name 'traversal_time'",
        ),
        (";A;B\nA;0;#REF!\nB;2;0\nSum;2;x", {}, "line 1: starts with an empty cell, as a matrix does"),
        ("a,b", {"format": "dot"}, "unknown format 'dot'"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(read, text, options, message):
    with pytest.raises(BadInputError, match=message):
        read(text, **options)
