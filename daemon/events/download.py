"""Getting one map over HTTP, from the allowed hosts alone and within limits."""

import asyncio
import io
from collections.abc import Sequence

import httpx

from ..errors import TilewatchError
from ..notices.links import is_loopback

MAX_BYTES = 512 * 2**20  # a flat nside-2048 map that is not compressed has 400 MB
MAX_REDIRECTS = 5
SILENCE_S = 10
DEADLINE_S = 120


class DownloadError(TilewatchError):
    """The map did not come this time."""


def download(
    url: str,
    allowed_hosts: Sequence[str],
    *,
    deadline_s: float = DEADLINE_S,
    max_bytes: int = MAX_BYTES,
) -> bytes:
    # Only a task can be given one deadline for everything, which a server that drips needs.
    try:
        return asyncio.run(asyncio.wait_for(_get(url, allowed_hosts, max_bytes), deadline_s))
    except TimeoutError:
        raise DownloadError(f"the download took over {deadline_s:g} s") from None
    except (httpx.HTTPError, httpx.InvalidURL, ValueError) as error:
        raise DownloadError(f"{type(error).__name__}: {error}".removesuffix(": ")) from None


async def _get(link: str, allowed_hosts: Sequence[str], max_bytes: int) -> bytes:
    url = httpx.URL(link)
    headers = {"Accept-Encoding": "identity", "User-Agent": "tilewatch"}
    async with httpx.AsyncClient(timeout=SILENCE_S, headers=headers) as client:
        for _ in range(MAX_REDIRECTS + 1):
            async with client.stream("GET", permitted(url, allowed_hosts)) as response:
                if response.next_request is None:
                    return await _body(response, max_bytes)
                url = response.next_request.url
    raise DownloadError(f"more than {MAX_REDIRECTS} redirects")


def permitted(url: httpx.URL, allowed_hosts: Sequence[str]) -> httpx.URL:
    if url.scheme not in ("http", "https"):
        raise DownloadError(f"{str(url)[:200]!r} is not an HTTP address")
    if url.host not in (host.lower() for host in allowed_hosts):
        raise DownloadError(f"{url.host} is not in [maps] allowed_hosts")
    return url if is_loopback(url.host) else url.copy_with(scheme="https")


async def _body(response: httpx.Response, max_bytes: int) -> bytes:
    if response.status_code != httpx.codes.OK:
        raise DownloadError(f"the server answered {response.status_code}")
    too_large = DownloadError(f"the file is over the limit of {max_bytes:,} bytes")
    if int(response.headers.get("Content-Length", 0)) > max_bytes:
        raise too_large
    body = io.BytesIO()
    # Raw, since the map reader unpacks gzip itself and has a limit for it.
    async for chunk in response.aiter_raw():
        body.write(chunk)
        if body.tell() > max_bytes:
            raise too_large
    return body.getvalue()
