"""Why a request got no reply, whether it may have left, and whether waiting could help."""

import ssl
import zlib

import httpx
from socksio import SOCKSError

_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout, httpx.ProxyError)
FAILURES = (httpx.TransportError, OSError, SOCKSError, zlib.error)

# httpx tells a proxy's refusals apart only by their words: HTTP's status, or SOCKS's reason.
_WANTS_LOGIN = ("407", "Invalid username/password", "Requested ")
_FORBIDS = ("403", "405", "Proxy Server could not connect: Connection not allowed")
_NOT_TLS = ("WRONG_VERSION_NUMBER", "RECORD_LAYER_FAILURE")
_NO_COMMON_TLS = (
    "SSLV3_ALERT_HANDSHAKE_FAILURE",
    "TLSV1_ALERT_PROTOCOL_VERSION",
    "TLSV1_ALERT_INSUFFICIENT_SECURITY",
    "UNSUPPORTED_PROTOCOL",
    "UNSAFE_LEGACY_RENEGOTIATION_DISABLED",
    "DH_KEY_TOO_SMALL",
)
_NO_TRUSTED_ISSUER = (2, 18, 19, 20, 21)  # OpenSSL's codes
_CLIENT_CERTIFICATE = (
    "it wants a client certificate, which netcensus cannot send. Set source.base_url to an "
    "address that takes a token, or to a gateway of yours that holds the certificate."
)


class NoReply(Exception):
    def __init__(self, outcome: str, detail: str, sent: bool = True) -> None:
        super().__init__(f"{outcome}: {detail}" if detail else outcome)
        self.outcome, self.sent = outcome, sent


class Misconfigured(Exception):
    """Nothing reached the service, and nothing will until the user changes a setting."""

    def naming(self, address_key: str) -> str:
        """The message, with the job's key for the host that was called."""
        return str(self).replace("source.base_url", f"source.{address_key}")


def explain(
    error: Exception, url: httpx.URL, proxy_variable: str | None, connecting: bool, timeout: float
) -> NoReply | Misconfigured:
    """`error` is one of `FAILURES`. Nothing shown holds a query or a proxy's password."""
    where = url.netloc.decode()
    if proxy_variable:
        where += f" through the proxy in {proxy_variable}"
    detail = " ".join(str(error).split())
    # Under TLS 1.3, this refusal of the handshake is heard only after the request was written.
    if "CERTIFICATE_REQUIRED" in detail:
        return Misconfigured(f"no connection to {where}: {_CLIENT_CERTIFICATE}")
    if connecting or isinstance(error, _NEVER_SENT):
        if cure := _tls_cure(error, proxy_variable) or _proxy_cure(error, url, proxy_variable):
            return Misconfigured(f"no connection to {where}: {cure}")
        if isinstance(error, httpx.TimeoutException | TimeoutError):
            detail = "connecting timed out"
        return NoReply("no connection", f"{where}: {detail or 'it was closed'}", sent=False)
    if isinstance(error, TimeoutError):
        return NoReply("timeout", f"no whole reply within {timeout:g} s")
    return NoReply("garbled" if isinstance(error, zlib.error) else "connection lost", detail)


def _proxy_cure(error: Exception, url: httpx.URL, variable: str | None) -> str | None:
    if not isinstance(error, httpx.ProxyError):
        return None
    if str(error).startswith("511"):
        return "this computer's network wants a login first. Sign in with a browser, and run again."
    if variable is None:
        return (
            "a proxy on the way wants a user name and password. "
            "Set HTTP_PROXY to it, as http://user:password@host:port."
        )
    if str(error).startswith(_WANTS_LOGIN):
        return (
            "the proxy wants a user name and password that it accepts. "
            f"Give them in {variable}, as user:password@ before the proxy's host."
        )
    if str(error).startswith(_FORBIDS):
        return f"the proxy forbids it. Change {variable}, or add {url.host} to NO_PROXY."
    return None


def _tls_cure(error: BaseException | None, proxy_variable: str | None) -> str | None:
    while error is not None and not isinstance(error, ssl.SSLError):
        error = error.__cause__ or error.__context__
    addresses = f"source.base_url and {proxy_variable}" if proxy_variable else "source.base_url"
    if isinstance(error, ssl.SSLCertVerificationError):
        refused = f"the certificate is not trusted ({error.verify_message.rstrip('.')})."
        trust = "set SSL_CERT_FILE to a PEM file that holds the certificate of its issuer"
        if error.verify_code in _NO_TRUSTED_ISSUER:
            return f"{refused} If your own organization issued it, {trust}."
        return f"{refused} Check {addresses} and this computer's clock, or {trust}."
    reason = getattr(error, "reason", None)
    if reason in _NOT_TLS:
        return f"the answer is not TLS. Check the port, and http or https, in {addresses}."
    if reason in _NO_COMMON_TLS:
        return (
            f"the server shares no TLS version or cipher with this computer ({reason}), or wants "
            f"a client certificate. Check {addresses}, or ask whoever runs the server."
        )
    if reason == "TLSV1_UNRECOGNIZED_NAME":
        return f"the server does not answer to that host name. Check {addresses}."
    return None
