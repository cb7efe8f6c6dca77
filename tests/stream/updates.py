"""Updates in the short form in which the tests write them."""

from pathwatch.engines.core.batch import Batch
from pathwatch.engines.core.ops import DELETE, DELETE_LINK, DELETE_LINKS, DELETE_VERTEX, SET, SET_LINK, CheckedUpdate
from pathwatch.updates.checks import Checker


def set_link(link, source, target, weight):
    return CheckedUpdate(SET_LINK, source, target, weight, link)


def delete_link(link):
    return CheckedUpdate(DELETE_LINK, link=link)


def delete_links(prefix):
    return CheckedUpdate(DELETE_LINKS, link=prefix)


def batch_of(updates):
    return Batch(Checker().check_python(update) if isinstance(update, tuple) else update for update in updates)


def short(update):
    """The tuple that `Graph.apply` takes, if the op has one."""
    if update.op in (SET, DELETE):
        return update.source, update.target, update.weight
    return (update.source,) if update.op is DELETE_VERTEX else update
