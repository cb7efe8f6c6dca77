"""Sends with `Client`, and prints the commits that it follows from each start."""

import json

import msgspec

from pathwatch import Client

with Client.from_config("pathwatch.toml") as client:
    client.send([("b", "c", 2), ("c", "d"), ("a", "d", 9), ("gone", "a")])
    client.wait()
    client.send([("a", "d", None), ("gone",)])
    client.add_root("d")
    client.add_root("b", view="near")
    client.remove_root("b")
    client.wait()
    followed = {start: list(client.follow(start=start, idle_timeout_s=1)) for start in ("beginning", "current")}
print(json.dumps(msgspec.to_builtins(followed)))
