"""Change events in the shape that the Neo4j connector's source code gives them."""


def _state(before, after):
    return {"before": before, "after": after}


def relationship(element, operation, before=None, after=None, ends=("s", "t")):
    start, end = ({"labels": ["Place"], "keys": {"Place": [{"id": key}]}} for key in ends)
    state = _state(*(None if it is None else {"properties": it} for it in (before, after)))
    event = {"elementId": element, "eventType": "RELATIONSHIP", "operation": operation, "type": "ROAD"}
    return {"event": event | {"start": start, "end": end, "state": state}}


def node(element, before, after, labels=("Place",), labels_before=("Place",), labels_after=("Place",)):
    """An update. In DIFF mode, only `labels` has the labels that have not changed."""
    state = _state({"labels": labels_before, "properties": before}, {"labels": labels_after, "properties": after})
    return {
        "event": {"elementId": element, "eventType": "NODE", "operation": "UPDATE", "labels": labels, "state": state}
    }
