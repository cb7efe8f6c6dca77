"""A view's rows as CSV. A file has no place for `next`, so this follows the pages itself and streams them all."""

import asyncio
import io
from typing import Any

import msgspec
from aiohttp import web

from pathwatch.errors import BadInputError, PathwatchError
from pathwatch.files.writing.csv_writer import CsvWriter
from pathwatch.stream.web.guard import HEADERS
from pathwatch.stream.web.listings import MAX_ROWS, RowsQuery
from pathwatch.stream.web.owners import Owners


async def rows_as_csv(request: web.Request, owners: Owners) -> web.StreamResponse:
    if request.query.keys() & {"limit", "after"}:
        raise BadInputError("format=csv gives all the rows, so it takes neither 'limit' nor 'after'")

    async def ask(**more: str) -> web.Response:
        paged = request.clone(rel_url=request.rel_url.update_query(format="json", limit=MAX_ROWS, **more))
        return await owners.ask(paged, RowsQuery.of(paged, {}))

    if (answer := await ask()).status != 200:
        return answer
    page = _page(answer)
    response = web.StreamResponse(headers=HEADERS | {"Pathwatch-Commit": str(page["commit"])})
    response.headers.extend(("Pathwatch-Warning", ascii(text)[1:-1]) for text in page.get("warnings", ()))
    response.content_type, response.charset = "text/csv", "utf-8"
    await response.prepare(request)
    try:
        await response.write(_lines([page["columns"]]))
        while True:
            await response.write(
                await asyncio.to_thread(_lines, [[row[name] for name in page["columns"]] for row in page["rows"]])
            )
            if page["next"] is None:
                return response
            page = _page(await ask(after=page["next"], min_commit="0"))
    except (PathwatchError, ConnectionError):
        if request.transport:  # the status has been sent, so only a broken connection can say that rows are missing
            request.transport.abort()
        return response


def _page(answer: web.Response) -> Any:
    assert isinstance(answer.body, bytes)
    if answer.status != 200:
        raise PathwatchError(answer.body.decode())
    return msgspec.json.decode(answer.body)


def _lines(rows: list[Any]) -> bytes:
    CsvWriter(text := io.StringIO()).write(rows)
    return text.getvalue().encode()
