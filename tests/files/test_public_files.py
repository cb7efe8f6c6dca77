import pytest

from pathwatch import Graph


@pytest.mark.parametrize(
    ("path", "options", "rows", "vertices", "edges"),
    [
        ("streams/soc-sign-bitcoinotc.csv.gz", {"unweighted": True, "directed": True}, 35_592, 5881, 35_592),
        ("streams/sx-mathoverflow.txt.gz", {"unweighted": True}, 506_550, 24_759, 187_986),
        ("roads/nanjing-seconds.txt.gz", {}, 321_958, 146_839, 160_979),
        ("roads/road-usroads.mtx.gz", {}, 165_435, 129_164, 165_435),
        ("roads/south-seattle.gr.gz", {"directed": True}, 49_604, 26_261, 49_604),
        ("roads/dimacs-NY.gr.xz", {}, 365_050, 264_346, 365_050),
        ("roads/rome99.gr", {"directed": True}, 8870, 3353, 8870 - 11),
        ("social/facebook_combined.txt.gz", {}, 88_234, 4039, 88_234),
        ("social/wiki-Vote.txt.gz", {}, 103_689, 7115, 100_762),
        ("isp/rocketfuel-1239.weights.intra", {}, 1944, 315, 972),
        ("isp/rocketfuel-1239.latencies.intra", {}, 1944, 315, 972),
        ("isp/topozoo-Geant2012.gml", {}, 58, 37, 58),
        ("isp/sndlib-germany50.json", {}, 88, 50, 88),
        ("formats/Ragusa16.mtx", {"directed": True}, 81, 24, 71),
        ("formats/chesapeake.mtx", {}, 170, 39, 170),
        ("formats/ca-GrQc.txt", {}, 28_980, 5241, 14_484),
        ("formats/foodweb-baydry.konect", {"directed": True}, 2137, 128, 2137),
        ("formats/gephi-got-edges.csv", {}, 352, 107, 352),
        ("formats/luxembourg-transit.csv", {"weight_column": "d", "directed": True}, 3234, 1367, 3226),
        ("formats/neo4j-route.csv", {"directed": True}, 232, 94, 232),
        ("formats/topozoo-garr.graphml", {}, 89, 61, 75),
        ("validation/graphalytics/sssp/dir-input.e", {"directed": True}, 13, 10, 13),
        ("validation/graphalytics/bfs/dir-input", {"directed": True, "format": "adjacency-list"}, 17, 10, 17),
    ],
)
def test_the_public_files(read, public_data, path, options, rows, vertices, edges):
    graph = Graph(options.get("directed", False))
    graph.apply(read.file(public_data / path, **options))
    assert (graph.vertex_count, graph.edge_count) == (vertices, edges)
    assert f"; {rows:,} " in read.notes[0]
