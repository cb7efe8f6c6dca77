"""The middleware for every request: it checks access, and turns errors into JSON responses."""

import hmac
import logging
from base64 import b64decode
from contextlib import suppress
from urllib.parse import urlsplit

import msgspec
from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError
from aiohttp.typedefs import Handler, Middleware

from pathwatch.errors import BadInputError, OverloadedError, PathwatchError
from pathwatch.stream.config.file import is_loopback
from pathwatch.stream.web.queries import NotFoundError

log = logging.getLogger(__name__)
# For aiohttp. Its errors about a malformed request quote the request, with any token.
server_log = logging.getLogger("aiohttp.server.pathwatch")
server_log.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], HttpProcessingError)))

MAX_BODY_BYTES = 4 * 2**20
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class ErrorAnswer(msgspec.Struct):
    error: str


def json_response(value: object, status: int = 200) -> web.Response:
    return web.Response(body=msgspec.json.encode(value), status=status, content_type="application/json")


def _error(status: int, text: str, headers: dict[str, str] | None = None) -> web.Response:
    response = json_response(ErrorAnswer(text), status)
    response.headers.update(headers or {})
    return response


def middleware(token: str | None) -> Middleware:
    @web.middleware
    async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
        refusal = _refusal(request, token)
        response = await _handle_with_errors(request, handler) if refusal is None else refusal
        response.headers.update(HEADERS)
        return response

    return guarded


def _refusal(request: web.Request, token: str | None) -> web.Response | None:
    if _is_from_another_site(request):  # also with a token, which a browser would add by itself
        return _error(403, "a page from another site may not use this server")
    if token:
        if hmac.compare_digest(_offered_token(request.headers.get("Authorization", "")), token.encode()):
            return None
        text = "give the token as 'Authorization: Bearer TOKEN', or as the password of any user"
        return _error(401, text, {"WWW-Authenticate": 'Basic realm="pathwatch"'})
    # Against DNS rebinding: a web site could point its own name at 127.0.0.1, and read this server through a visitor's
    # browser.
    with suppress(ValueError):
        if is_loopback(urlsplit(f"//{request.headers.get('Host', 'localhost')}").hostname or ""):
            return None
    return _error(403, "without http.token, this server answers only to localhost and loopback addresses")


def _is_from_another_site(request: web.Request) -> bool:
    """By the headers that browsers set, and that a page cannot. Other programs send none of them."""
    headers = request.headers
    if (site := headers.get("Sec-Fetch-Site")) is None:  # browsers send it only to loopback and over HTTPS
        return "Origin" in headers and headers["Origin"].partition("://")[2].lower() != request.host.lower()
    is_link = request.method == "GET" and headers.get("Sec-Fetch-Dest") == "document"
    return site not in ("same-origin", "none") and not (
        is_link and (request.path == "/" or "Sec-Fetch-User" in headers)
    )


def _offered_token(authorization: str) -> bytes:
    scheme, _, value = authorization.partition(" ")
    with suppress(ValueError):
        if scheme.lower() == "basic":
            return b64decode(value).partition(b":")[2]
        if scheme.lower() == "bearer":
            return value.strip().encode()
    return b""


async def _handle_with_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except web.HTTPMethodNotAllowed as error:
        methods = ", ".join(sorted(error.allowed_methods))
        hint = "" if "POST" in error.allowed_methods else ". The server is read-only; send updates to Kafka"
        return _error(405, f"this route takes {methods}{hint}", {"Allow": methods})
    except web.HTTPRequestEntityTooLarge:
        return _error(429, f"the body may have {MAX_BODY_BYTES // 2**20} MiB; ask in parts")
    except web.HTTPNotFound:
        return _error(404, "no such route; /openapi.json lists them all")
    except NotFoundError as error:
        return _error(404, str(error))
    except BadInputError as error:
        return _error(400, str(error))
    except OverloadedError as error:
        return _error(429, str(error), {"Retry-After": "1"})
    except PathwatchError as error:
        return _error(503, str(error), {"Retry-After": "1"})
    except Exception as error:
        log.error("a request for %.200r has failed: %r", request.path, error)
        log.debug("where it failed", exc_info=error)
        return _error(500, "the worker could not answer; its log says why")
