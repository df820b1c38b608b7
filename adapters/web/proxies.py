"""Which proxy the environment names for an address.

httpx can read the same variables, but it ignores address ranges in NO_PROXY, misreads a password
that holds `/` or `#`, and cannot say which variable was at fault.
"""

import ipaddress
import urllib.request
from typing import NamedTuple
from urllib.parse import unquote

import httpx

from ..contract import InputError


class NamedProxy(NamedTuple):
    variable: str
    proxy: httpx.Proxy


def proxy_for(url: httpx.URL) -> NamedProxy | None:
    proxies = urllib.request.getproxies()
    key = url.scheme if proxies.get(url.scheme) else "all"
    if not proxies.get(key) or _is_bypassed(url, proxies.get("no", "")):
        return None
    variable = f"{key.upper()}_PROXY"
    if proxy := _parsed(proxies[key].strip()):
        return NamedProxy(variable, proxy)
    raise InputError(
        f"{variable} must name an HTTP or SOCKS5 proxy, such as http://proxy.example:3128 or "
        f"socks5://proxy.example:1080. Correct it, or add {url.host} to NO_PROXY."
    )


def _parsed(text: str) -> httpx.Proxy | None:
    scheme, _, rest = (text if "://" in text else f"http://{text}").partition("://")
    scheme = "socks5" if scheme == "socks" else scheme  # as GNOME writes it
    login, _, address = rest.rpartition("@")
    user, _, password = login.partition(":")
    try:
        auth = (unquote(user.encode()), unquote(password.encode())) if login else None
        proxy = httpx.Proxy(f"{scheme}://{address}", auth=auth)
        return proxy if proxy.url.host and 0 <= (proxy.url.port or 0) < 2**16 else None
    except (httpx.InvalidURL, ValueError):
        return None


def _is_bypassed(url: httpx.URL, no_proxy: str) -> bool:
    if urllib.request.proxy_bypass(url.netloc.decode()):
        return True
    return any(_is_in_range(url.host, entry.strip()) for entry in no_proxy.split(","))


def _is_in_range(host: str, entry: str) -> bool:
    try:
        return ipaddress.ip_address(host) in ipaddress.ip_network(entry, strict=False)
    except ValueError:
        return False
