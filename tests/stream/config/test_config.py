import pytest

from pathwatch.errors import BadInputError
from pathwatch.stream.config.file import load_config

GRAPH = "[graphs.g]\n"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "pathwatch.toml").write_text(text, encoding)
        return load_config(tmp_path / "pathwatch.toml")

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_defaults_and_vertices_as_text(load, encoding):
    config = load(GRAPH + 'views.t = { kind = "tree", roots = [7, "Köln"] }', encoding)
    assert (config.kafka.bootstrap, config.neo4j) == ("127.0.0.1:9092", None)
    assert config.graphs["g"].views == {"t": {"kind": "tree", "roots": ["7", "Köln"]}}


def test_the_environment_overrides_connections_and_secrets_stay_out_of_reprs(load, monkeypatch):
    monkeypatch.setenv("PATHWATCH_KAFKA_PARTITIONS", "3")
    monkeypatch.setenv("PATHWATCH_NEO4J_URI", "bolt://127.0.0.1:1234")
    monkeypatch.setenv("PATHWATCH_NEO4J_PASSWORD", "123456")
    config = load("kafka.partitions = 2\n" + GRAPH)
    assert (config.kafka.partitions, config.neo4j.uri, config.neo4j.password) == (
        3,
        "bolt://127.0.0.1:1234",
        "123456",
    )
    assert "123456" not in repr(config)
    monkeypatch.setenv("PATHWATCH_KAFKA_PARTITIONS", "many")
    with pytest.raises(BadInputError, match="PATHWATCH_KAFKA_PARTITIONS"):
        load(GRAPH)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no graph is configured"),
        ("[graphs.g", "end of document|line 1"),
        ("[graph.g]", "graph: unknown key; did you mean 'graphs'"),
        ("graphs = 3", "graphs: must be a table"),
        ("kafka.boostrap = ''\n" + GRAPH, "kafka.boostrap: unknown key; did you mean 'bootstrap'"),
        ("kafka.bootstrap = 'localhost'\n" + GRAPH, "kafka.bootstrap: expected host:port"),
        ("kafka.partitions = 0\n" + GRAPH, "kafka.partitions: expected `int` >= 1"),
        ("kafka.prefix = 'a b'\n" + GRAPH, "kafka.prefix"),
        ("kafka.security_protocol = 'SASL_SSL'\n" + GRAPH, "PATHWATCH_KAFKA_PASSWORD"),
        ("kafka.password = 'x'\n" + GRAPH, "kafka.password: needs security_protocol"),
        ("kafka.ca_file = 'none.pem'\n" + GRAPH, "kafka.ca_file: no such file"),
        ("neo4j.uri = 'http://127.0.0.1:7474'\n" + GRAPH, "neo4j.uri: expected scheme"),
        ("neo4j.uri = 'bolt://me:pw@127.0.0.1'\n" + GRAPH, "must not hold credentials"),
        ('[graphs."a/b"]', "a graph's name is"),
        (GRAPH + "directed = 'yes'", "graphs.g.directed: expected `bool`, got `str`"),
        (GRAPH + "Directed = true", "did you mean 'directed'"),
        (GRAPH + "shards = 2", "graphs.g.shards: .* set kafka.partitions to 2"),
        (GRAPH + "views.Noc = { kind = 'routes' }", "graphs.g.views.Noc: a view's name matches"),
        (GRAPH + "views.edges = { kind = 'routes' }", "is not 'edge' or 'edges'"),
        (
            GRAPH + "views.v = { kind = 'routes', over = 'v' }",
            "views.v.over: 'v' is not a spanner view; this graph has",
        ),
        (GRAPH + "views.v = { kind = 'routes', over = 'thn' }\nviews.thin.kind = 'spanner'", "did you mean 'thin'"),
        (GRAPH + "views.v = { kind = 'lazy_tree', root = ['a'], epsilon = 1 }", "views.v.root: must be one vertex"),
        (GRAPH + "views.v = { kind = 'oracle', epsilon = 1, pairs = [[7, '7']] }", "views.v.pairs: must list pairs of"),
        (
            GRAPH + "directed = true\nviews.v = { kind = 'oracle', epsilon = 1 }",
            "views.v: an oracle needs an undirected",
        ),
        (GRAPH + "views.v = {}", "graphs.g.views.v.kind: missing"),
        (GRAPH + "views.v = { kind = 'tre' }", "unknown kind 'tre'; did you mean 'tree'"),
        (GRAPH + "views.v = { kind = 'tree' }", "graphs.g.views.v.roots: missing"),
        (
            GRAPH + "views.v = { kind = 'tree', root = 'a' }",
            "views.v.root: unknown key; did you mean 'roots'",
        ),
        (GRAPH + "views.v = { kind = 'tree', roots = 'a' }", r"views.v.roots: must be a list .*\['a'\]"),
        (
            GRAPH + "views.v = { kind = 'tree', roots = [1.5] }",
            "views.v.roots' must be text or a whole number",
        ),
        (GRAPH + "views.v = { kind = 'tree', roots = [1], radius = inf }", "views.v.radius: must be finite"),
        (GRAPH + "views.v = { kind = 'routes', store = 0 }", "views.v.store: must be true or false"),
        (GRAPH + "views.v = { kind = 'spanner', stretch = 0 }", "views.v.stretch: must be a finite number"),
        (
            GRAPH + "directed = true\nviews.v = { kind = 'spanner' }",
            "views.v: a spanner needs an undirected graph",
        ),
    ],
)
def test_a_mistake_names_its_key(load, text, message):
    with pytest.raises(BadInputError, match=f"pathwatch.toml: .*({message})"):
        load(text)
