"""A graph with a view of each shape, and data of the user's that looks like the store's.

`label` says where the rows are: on our own nodes, or on the user's.
"""

LABELS = ("Vertex", "Place")
VIEWS = """
views.depot = { kind = "tree", roots = ["a"] }
views.ways = { kind = "routes", targets = ["a"] }
views.thin = { kind = "spanner" }
"""
HOST = 'neo4j = {{ label = "Place", key = "id", type = "ROAD", weight = "km", follow = {} }}'
TYPES = ("DEPOT", "WAYS", "THIN", "EDGE")


def configure(deployment, label, views=VIEWS, follow=False):
    host = HOST.format(str(follow).lower()) if label == "Place" else ""
    deployment.configure(f"[graphs.g]\n{host}{views}")


def start(deployment, label, follow=False):
    configure(deployment, label, follow=follow)
    worker = deployment.serve()
    change(deployment, label, [("a", "b", 1), ("b", "c", 1), ("c", "d", 1)])
    return worker


def change(deployment, label, edges):
    """Set these edges, delete those without a weight, and wait until that is stored."""
    if label == "Vertex":
        deployment.send([edge if edge[2] else {"op": "delete", "source": edge[0], "target": edge[1]} for edge in edges])
        deployment.settle()
        return
    deployment.cypher(
        "UNWIND $edges AS edge MERGE (a:Place {id: edge[0]}) MERGE (b:Place {id: edge[1]}) "
        "MERGE (a)-[r:ROAD]->(b) SET r.km = edge[2] WITH r WHERE r.km IS NULL DELETE r",
        edges=[list(edge) for edge in edges],
    )
    deployment.run("status" if "follow = true" in deployment.config.read_text() else "import", "--wait")


def relate(deployment, kinds, pairs, properties):
    """Between the nodes with these ids. Returns the element ids."""
    return [
        element
        for kind in kinds
        for (element,) in deployment.cypher(
            "UNWIND $pairs AS pair MATCH (a {id: pair[0]}), (b {id: pair[1]}) "
            f"CREATE (a)-[r:{kind}]->(b) SET r = $properties RETURN elementId(r)",
            pairs=[list(pair) for pair in pairs],
            properties=properties,
        )
    ]


def add_other_nodes(deployment):
    """With a tree's properties, as a root and as a child would have them. Returns the relationships' element ids."""
    deployment.cypher(
        "CREATE (:Truck {id: 'x', depot_distance: 0.0, depot_root: 'x'}), "
        "(:Truck {id: 'y', depot_distance: 4.0, depot_root: 'a'})"
    )
    return [
        element
        for kind in TYPES
        for (element,) in deployment.cypher(
            "MATCH (truck:Truck), (other {id: 'b'}) UNWIND [[truck, other], [other, truck], [truck, truck]] AS ends "
            f"WITH ends[0] AS a, ends[1] AS b CREATE (a)-[r:{kind} {{weight: 1.0}}]->(b) RETURN elementId(r)"
        )
    ]


def held(deployment, elements):
    """What Neo4j has of these relationships, and of the other nodes."""
    return deployment.cypher(
        "MATCH (a)-[r]->(b) WHERE elementId(r) IN $elements "
        "RETURN elementId(r) AS id, [type(r), a.id, b.id], properties(r) AS held ORDER BY id",
        elements=elements,
    ), deployment.cypher("MATCH (v:Truck) RETURN properties(v) ORDER BY v.id")


def others(deployment, elements):
    """The relationships that are not among these, as text such as 'b DEPOT a'."""
    found = deployment.cypher(
        "MATCH (a)-[r:!ROAD]->(b) WHERE NOT elementId(r) IN $elements RETURN a.id, type(r), b.id", elements=elements
    )
    return sorted(map(" ".join, found))


def move_c_and_remove_d(deployment, label):
    change(deployment, label, [("b", "c", None), ("c", "d", None), ("a", "c", 5), ("a", "b", 2)])


def rows_after_the_move(label):
    """As `others` gives them."""
    edges = ["a EDGE b", "a EDGE c"] if label == "Vertex" else []
    return [*edges, "a THIN b", "a THIN c", "b DEPOT a", "b WAYS a", "c DEPOT a", "c WAYS a"]
