"""Asks a worker over HTTP."""

import json
import urllib.error
import urllib.request
from urllib.parse import urlencode


def fetch(url, headers=None, method="GET", body=None, timeout_s=60, **query):
    """The status and the body, decoded if it is JSON."""
    request = urllib.request.Request(f"{url}?{urlencode(query, doseq=True)}", body, headers or {}, method=method)
    try:
        response = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=timeout_s)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        body = response.read().decode()
        return response.status, json.loads(body) if "json" in response.headers["Content-Type"] else body
