"""The addresses that notices give."""

from ipaddress import ip_address
from urllib.parse import urlsplit


def over_https(url: str) -> str:
    """Missions still write http:// for hosts that serve HTTPS. A loopback URL stays as it is."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return url
    if parts.scheme != "http" or is_loopback(parts.hostname or ""):
        return url
    return parts._replace(scheme="https", netloc=parts.netloc.removesuffix(":80")).geturl()


def web_page(url: str | None) -> str | None:
    """Only what is safe to offer as a link."""
    return over_https(url) if url and url.lower().startswith(("http://", "https://")) else None


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
