import gzip
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pathwatch.errors import BadInputError
from pathwatch.files.guessing import FORMATS
from tests.stream.updates import delete_link, set_link

CSV = 'op,source,target,weight\nset,007,"Köln, DE",2.5\ndelete,7,NA,\ndelete_vertex,7,,\n'
LINES = """{"source": "007", "target": "Köln, DE", "weight": 2.5}

[{"op": "delete", "source": 7, "target": "NA"}, {"op": "delete_vertex", "vertex": 7}]"""
UPDATES = [("007", "Köln, DE", 2.5), ("7", "NA", None), ("7",)]


@pytest.mark.parametrize("text", [CSV, LINES])
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: gzip.compress(text.encode()),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("cp1252"),
        lambda text: gzip.compress(text.encode("utf-16")),
        lambda text: ("\n" + text).replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(read, text, save):
    assert read(save(text)) == UPDATES
    assert len(read.notes) == 1


@pytest.mark.parametrize(
    "text",
    [
        "Target ; SOURCE;Weight \n;;\n b ; a ;1,5\nc;b;2\n",
        "sep=|\nfrom|to|cost\na|b|1.5\nb|c|2",
        "Road links, March 2024\n\nsrc,dst,weight\na,b,1.5\nb,c,2",
        'source,target,weight\na,b,"1,5"\nb,c,2',
        "Source,Target,Type,Id,Label,Weight\na,b,Directed,0,,1.5\nb,c,Directed,1,,2",
        ":START_ID(City),:END_ID(City),:TYPE,cost:float\na,b,ROAD,1.5\nb,c,ROAD,2",
        "weight\tFromNodeId\tToNodeId\n1.5\ta\tb\n2\tb\tc",
        "A,B,length\na,b,1.5\nb,c,2",
        "a,b,1.5\nb,c,2",
        "Distances from depot to shops\nsource,target,weight\na,b,1.5\nb,c,2",
        "edge_id,u,v,length\n1,a,b,1.5\n2,b,c,2",
        "start_time,end_time,from,to,cost\n1,2,a,b,1.5\n2,3,b,c,2",
        "# source target time weight\na b 17 1.5\nb c 18 2",
        "#weight,source,target\n1.5,a,b\n2,b,c",
        'source,target,link,weight\n"a" ,"b",fibre,1.5\n# removed, see ticket\nb,c,fibre,2',
        '{"directed": false,\n"nodes": [{"id": "a"}, {"id": "b"}, {"id": "c"}], "links": '
        '[{"source": 0, "target": 1, "weight": 1.5}, {"source": 1, "target": 2, "weight": 2}]}',
        "a;b;1,5\nb;c;2",
        "My roads\na, b, 1.5\nb, c, 2",
        "# a comment\na b  1.5\n\n# another\nb\tc 2",
        "% sym posweighted\n% 2 3 3\na b 1.5 1254192988\nb c 2 1254192989",
    ],
)
def test_the_same_table_in_many_shapes(read, text):
    assert read(text) == [("a", "b", 1.5), ("b", "c", 2)]


@pytest.mark.parametrize(
    ("text", "options", "updates"),
    [
        ("", {}, []),
        ("San+Jose,+CA Anaheim,+CA 2.5", {}, [("San+Jose,+CA", "Anaheim,+CA", 2.5)]),
        ("New York,Los Angeles,5", {}, [("New York", "Los Angeles", 5)]),
        ("s,1\n1,2", {}, [("s", "1", 1), ("1", "2", 1)]),
        ("c d\nc e", {}, [("c", "d", 1), ("c", "e", 1)]),
        ("#a,#b,1", {}, [("#a", "#b", 1)]),
        ('source,target\n"a"x,b\nb,c', {"skip_bad": True}, [("b", "c", 1)]),
        ("from,to\nto,me", {"header": False}, [("from", "to", 1), ("to", "me", 1)]),
        ("name,friend\nann,bob", {"header": True}, [("ann", "bob", 1)]),
        ("1 2 1254192988", {"unweighted": True}, [("1", "2", 1)]),
        ("1 2 1254192988", {"weight_column": "3"}, [("1", "2", 1254192988)]),
        ("x,y,z\n5,a,b", {"source_column": "Z", "target_column": "y", "weight_column": "1"}, [("b", "a", 5)]),
        ('{"x": "a", "target": "b", "km": 2}', {"source_column": "x", "weight_column": "km"}, [("a", "b", 2)]),
        ("a;b;1.234,5\nb;c;1 000", {}, [("a", "b", 1234.5), ("b", "c", 1000)]),
        ("a\tb\t1,234", {"decimal": "point"}, [("a", "b", 1234)]),
        ("1 2 3\n4\n2 1", {"format": "adjacency-list"}, [("1", "2", 1), ("1", "3", 1), ("2", "1", 1)]),
        ("Київ,b".encode("cp1251"), {"encoding": "cp1251"}, [("Київ", "b", 1)]),
        ("from\tto\nr1\t10\t20", {"row_names": True}, [("10", "20", 1)]),
        ("from to\n1 10 20\n2 20 30", {"row_names": True}, [("10", "20", 1), ("20", "30", 1)]),
        ('"","V1","V2","V3"\n"1","a","b",2', {}, [("a", "b", 2)]),
        ('"V1" "V2"\n"1" 10 20\n"2" 20 30', {}, [("10", "20", 1), ("20", "30", 1)]),
        (",A,B,cost\n0,a,b,2\n1,b,c,3", {}, [("a", "b", 2), ("b", "c", 3)]),
        ("1,2.0\n-3.00,2.50", {"numeric_ids": True}, [("1", "2", 1), ("-3", "2.50", 1)]),
        ("a,b,5\nb,a,3\na,b,4\nb,c,1", {"repeats": "shortest"}, [("a", "b", 3), ("b", "c", 1)]),
        ("p sp 2 2\na 1 2 5\na 1 2 7", {"repeats": "last"}, [("1", "2", 5), ("1", "2", 7)]),
        ("0,1,2\n10,20,5", {"header": True}, [("10", "20", 5)]),
        ("1.5e+05,1.5e+00", {"numeric_ids": True}, [("150000", "1.5e+00", 1)]),
        ("a 1 2 5", {"format": "table"}, [("a", "1", 2)]),
        ("0,4\n2,0", {"format": "matrix", "directed": True}, [("0", "1", 4), ("1", "0", 2)]),
        ('source,target\n"a\n# b",c', {}, [("a\n# b", "c", 1)]),
        ("<a> <b>\n<b> <c>", {}, [("<a>", "<b>", 1), ("<b>", "<c>", 1)]),
        ("PAR1,BZh1\nORC,Obj", {}, [("PAR1", "BZh1", 1), ("ORC", "Obj", 1)]),
        ("1 2 3\n2 3 1\n3 1 2", {}, [("1", "2", 3), ("2", "3", 1), ("3", "1", 2)]),
        (f'source,target,shape\na,b,"{"1 2," * 40_000}"', {}, [("a", "b", 1)]),
        ("source,target,type\na,b,Undirected", {"directed": True}, [("a", "b", 1), ("b", "a", 1)]),
        (
            "id,op,source,target\n1,,a,b\n1,delete,,",
            {"link_column": "id"},
            [set_link("1", "a", "b", 1), delete_link("1")],
        ),
    ],
    ids=lambda value: str(value)[:30],
)
def test_flags_and_corner_cases(read, text, options, updates):
    assert read(text, **options) == updates


def test_one_line_says_how_it_was_read(read):
    assert read("day,source,target,km\n1,a,b,5\n2,b,a,6\n2,c,c,1") == [("a", "b", 1), ("b", "a", 1), ("c", "c", 1)]
    assert read.notes == [
        f"{read.path}: a table with commas, a header, source from 'source', target from 'target', every weight 1 "
        "(--weight-column can name one of ['day', 'km']); 3 updates, 1 repeat (the last counts), 1 self-loop skipped"
    ]


@pytest.mark.parametrize(
    ("text", "options", "told"),
    [
        ("source,target,cost,oneway\na,b,1,no", {}, "not read: ['oneway']; 1 update"),
        ("a,b,1,x", {}, "not read: the columns [4]"),
        ("a,b,1\nb,a,2\nb,a,2", {}, "2 repeats (the last counts), of which 1 with another weight (--repeats shortest"),
        ("p sp 2 1\na 1 2 3", {"weight_column": "x"}, "--weight-column does not apply"),
        ("a,b", {"profile": "bike"}, "--profile does not apply"),
        ("4 3\n1 2\n2 3\n3 1", {}, "may be the counts of vertices and edges"),
        ("0,1,2\n10,20,5", {}, "may be the header of pandas"),
        ("1\t7\t8\t5\n2\t8\t9\t5\n3\t9\t7\t5", {}, "column 1 counts the rows"),
        ("99999,1e+05\n100000,7", {}, "as '100000' and '1e+05' are"),
        ("from,to,weight_limit,km\na,b,7,1", {}, "every weight 1 (--weight-column"),
        ("a,a\nb,b", {}, "every edge goes from a vertex to itself"),
        ("0,4,9\n4,0,2\n9,2,0", {}, "may be a matrix; if so, give --format matrix"),
        ("from to\n1 10 20\n2 20 30", {}, "give --row-names"),
        ("".join(f"{n},{n + 1}\n" for n in range(12_000)) + "5,11999.0", {}, "--numeric-ids joins them"),
        ("id,source,target\n0,a,b\n0,b,c", {"link_column": "id"}, "1 row gave an earlier link's id to other ends"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_may_not_be_meant_is_said(read, text, options, told):
    read(text, **options)
    assert told in " ".join(read.notes)


@pytest.mark.parametrize(
    ("text", "hint", "options", "first"),
    [
        ("1,2,4\n2,3,-7", "--unweighted", {"unweighted": True}, ("1", "2", 1)),
        ("a,b,friend\nb,c,foe", "--unweighted", {"unweighted": True}, ("a", "b", 1)),
        (
            "a,knows,b\nb,knows,c",
            "--target-column 3 --unweighted",
            {"unweighted": True, "target_column": "3"},
            ("a", "b", 1),
        ),
        ("from\tto\n7\ta\tb", "--row-names", {"row_names": True}, ("a", "b", 1)),
        ("a b c d\nb c\nc d", "--format adjacency-list", {"format": "adjacency-list"}, ("a", "b", 1)),
        ("id,source,target,cost\n1,a,b,-1", None, {}, None),
        ("a b 1.5\nb c 2\nc d", None, {}, None),
        ("source,target,weight\na,b,1,5", None, {}, None),
    ],
)
def test_a_hint_is_given_only_if_it_helps(read, text, hint, options, first):
    with pytest.raises(BadInputError) as refusal:
        read(text)
    assert str(refusal.value).endswith(hint) if hint else "--" not in str(refusal.value)
    assert not hint or read(text, **options)[0] == first


def test_bad_rows_can_be_skipped_and_are_listed(read):
    assert read("a b 1\nb c -1\nc d 2\nd\ne f 3", skip_bad=True) == [("a", "b", 1), ("c", "d", 2), ("e", "f", 3)]
    assert [note.split(": ")[0][-6:] for note in read.notes[:2]] == ["line 2", "line 4"]
    assert read.notes[2].endswith("2 bad rows skipped")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("source,target,from_a,Source", "the header has 'source', 'Source'; choose with --source-column"),
        ("source,target,cost,length\na,b,1,2", "choose one with --weight-column"),
        ("1 2 1254192988", "column 3 looks like a time.*--unweighted"),
        ("1,2,2024-03-01 10:00", "column 3 looks like a time"),
        ("a\tb\t1,234", "line 1: the weight '1,234' can be read two ways; give --decimal"),
        ("a;b;1,5\nb;c;2.25", "line 2: the weight '2.25' has a decimal point, but an earlier one a comma"),
        ("1 2 3\n2 3 4\n4 5", "line 3: has 2 fields, but most rows have 3.*--format adjacency-list"),
        ("target,weight\na,1", "are an edge's ends. Give --source-column"),
        ('# made by hand\n{"source": "a", "target": "b"}', "JSON lines below a comment"),
        ("1 2 1.254192988e+09", "column 3 looks like a time"),
        ("start,a\na,b\nstart,end\nb,end", "line 3: may be a header or a row"),
        ("Road network export\n1 2 5\n2 3 6", "a header, over weights"),
        ("New York Boston 5\n1 2 5\n2 3 6", "line 1: has 4 fields"),
        ("a;b;1.234", "can be read two ways"),
        ("one\ntwo", "line 1: expected a source and a target"),
        ("source,target,weight\na,b,1\n\na,b,", "line 4: 'weight' must be a number, not ''"),
        ("source,target,weight\na,b,nan", "line 2: 'weight' must be finite"),
        ("a,b,x\nb,c,1\nc,d,2", "line 1: 'weight' must be a number"),
        ("source,target,weight,\na,b,1,5", "line 2: has 4 fields"),
        ("[\n{}\n]", "one whole message on each line"),
        ("source,target\na", "line 2: 'target' is empty"),
        ('source,target\n"a,b\n', "unexpected end of data"),
        ("source,target\nsource,target", "line 2: repeats the header"),
        (b"source,target\na,b\n" + "Київ,b".encode("cp1251"), "line 3: not UTF-8.*--encoding"),
        ("source,target\né,b\n".encode() + "é,c".encode("cp1252"), "line 3: not UTF-8"),
        ('{"source": "a", "target": "b"}\n{"source"', "line 2: not JSON"),
        (gzip.compress(b"source,target\n" + b"a,b\n" * 99, mtime=0)[:-9], "ended before"),
        ("source,target\n" + "x" * 5_000_000, "line 2: longer than the limit"),
        ("p sp 2 2\na 1 2 5", "has 1 edge, but declares 2"),
        ("c hello\np sp 2 1\na 1 3 5", "line 3: the vertices must be numbers from 1 to 2"),
        ("%%MatrixMarket matrix array real general\n1 1\n5", "line 1: expected a coordinate matrix"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 0", "line 2: a graph's matrix is square"),
        ("<graphml><graph>", "not valid GraphML"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "not valid GML"),
        ('{"nodes": [], "edges": [{"source": 1, "target": 2, "weight": -1}]}', "the edge from 1 to 2: 'weight' must"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_file_is_refused_with_its_place(read, content, message):
    with pytest.raises(BadInputError, match=f"input.*{message}"):
        read(content)


names = st.sampled_from(["007", "7", "NA", "Köln", "a b", "x,y", 'q"r', "semi;colon", "1e3", "null"])
lengths = st.integers(0, 9999) | st.floats(0, 99).map(lambda value: round(value, 2))


@given(
    st.lists(st.tuples(names, names, lengths), min_size=1, max_size=8),
    st.sampled_from(",;\t"),
    st.sampled_from(["source target weight", "FROM TO Cost", "Src Dst distance"]),
    st.sampled_from(["", "Links\n", "\n# made by hand\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.booleans(),
)
def test_any_table_with_a_header_comes_back(read, edges, delimiter, header, title, encoding, commas):
    def cell(value):
        text = str(value).replace(".", ",") if commas and not isinstance(value, str) else str(value)
        return '"' + text.replace('"', '""') + '"' if set(text) & {delimiter, '"'} else f" {text} "

    rows = [header.split(), *edges]
    assert read((title + "\r\n\r\n".join(delimiter.join(map(cell, row)) for row in rows)).encode(encoding)) == edges


numbered = st.lists(st.tuples(st.integers(1, 5), st.integers(1, 5), lengths), min_size=1, max_size=12)


@given(numbered, st.sampled_from([" ", "\t", ",", ";", "  "]), st.sampled_from(["", "# u v w\n", "% asym weighted\n"]))
def test_any_list_without_a_header_comes_back(read, edges, delimiter, comment):
    text = comment + "".join(delimiter.join(map(str, edge)) + "\n" for edge in edges)
    assert read(text) == [(str(u), str(v), weight) for u, v, weight in edges]


PIECES = ["source", "target", "p sp 2 1", "a", "1", "2,5", ",", ";", " ", "\n", '"', "#", "{", "[", "é", "graph [", "²"]
PIECES += [
    "*Vertices 2",
    "*Arcs",
    "*Matrix",
    "<NUMBER OF LINKS> 1",
    "<END OF METADATA>",
    "0",
    "2 1",
    "pp",
    "%",
    "\t",
    "{}",
]
PIECES += ["reverse_cost", "cost", "-1", "e", '{"nodes":[', '{"features":[', "]}", "<gexf", "<osm>", "\r"]


@settings(max_examples=500)
@given(
    st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.binary(max_size=20),
    st.booleans(),
    st.none() | st.sampled_from(list(FORMATS)),
)
def test_no_content_gives_anything_but_updates_or_a_refusal(read, content, skip_bad, form):
    with suppress(BadInputError):
        assert all(
            update[0] and update[1] and (update[2] or 0) >= 0
            for update in read(content, skip_bad=skip_bad, format=form)
        )
