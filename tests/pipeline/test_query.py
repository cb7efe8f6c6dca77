import json


def test_a_parameter_is_text_unless_it_is_given_as_json(deployment):
    deployment.configure("[graphs.g]")
    params = [word for it in ("a=35", "b:=35", 'c:=[1.5, "x", null]', "d=x:=y") for word in ("--param", it)]
    printed = deployment.run("query", "RETURN $a AS a, $b AS b, $c AS c, $d AS d", "--json", *params).stdout
    assert json.loads(printed) == {"a": "35", "b": 35, "c": [1.5, "x", None], "d": "x:=y"}
    for bad in ("id:=Bonn", f"id:={2**63}"):
        assert "--param id: expected JSON" in deployment.refusal("query", "RETURN $id", "--param", bad)
