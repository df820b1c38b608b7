"""Certificates and proxies: what works, and what stops at once, free of charge, with its cure."""

import logging
import ssl
import sys
import traceback
from datetime import UTC, datetime
from types import SimpleNamespace

import httpx
import pytest
import trustme

from netcensus.adapters.contract import Blocked, Direction, InputError
from netcensus.adapters.web import certificates
from netcensus.adapters.web.urls import resolve_link
from support.oauth_server import CLIENT_ID
from support.server import Response, listening, service
from support.server_clients import STAR, ask, look_up, look_ups, page
from support.server_proxy import proxy_to

AUTHORITY = trustme.CA()


@pytest.fixture(autouse=True)
def authority_file(monkeypatch, tmp_path):
    """Nothing names it yet. It stands alone, since the public authorities are slow to load."""
    for variable in ("SSL_CERT_DIR", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"):
        monkeypatch.delenv(variable, raising=False)
    for variable in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(variable, raising=False)
    trustme.CA().cert_pem.write_to_path(public := str(tmp_path / "public.pem"))
    monkeypatch.setattr(certificates.certifi, "where", lambda: public)
    monkeypatch.setenv("SSL_CERT_FILE", public)
    AUTHORITY.cert_pem.write_to_path(path := str(tmp_path / "company.pem"))
    return path


@pytest.fixture
def trusted(monkeypatch, authority_file):
    monkeypatch.setenv("SSL_CERT_FILE", authority_file)


def tls(name="127.0.0.1", **options):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    AUTHORITY.issue_cert(name, **options).configure_cert(context)
    return context


def served(scheme="https", **options):
    return listening(service(STAR, **options), tls=tls() if scheme == "https" else None)


def degree(server):
    return ask(server.source(), look_up, virtual=False)["0"].out_degree


def refusal(server, **keys):
    """Why ten questions were blocked. None may have been charged, or have reached the server."""

    async def question(network):
        with pytest.raises(Blocked) as caught:
            await look_ups(network, 10)
        assert (network.meter.used()["requests"], server.count()) == (0, 0)
        return caught.value

    error = ask(server.source(**keys), question, virtual=False)
    assert "s3cret" not in "".join(traceback.format_exception(error))
    return str(error)


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"])
def test_an_authority_that_the_environment_names_is_trusted(monkeypatch, authority_file, variable):
    monkeypatch.setenv(variable, authority_file)
    with served() as server:
        assert degree(server) == 9


@pytest.mark.skipif(sys.platform != "linux", reason="moves OpenSSL's store")
@pytest.mark.parametrize("native", [False, True], ids=["OpenSSL", "truststore"])
def test_an_authority_in_the_systems_store_is_trusted(monkeypatch, authority_file, native):
    monkeypatch.setattr(certificates, "_HAS_NATIVE_STORE", native)
    monkeypatch.setattr(certificates, "_VARIABLES", ())
    with served() as server:
        assert "not trusted" in refusal(server)
        monkeypatch.setenv("SSL_CERT_FILE", authority_file)  # now only OpenSSL reads this
        assert degree(server) == 9


@pytest.mark.parametrize("scheme", ["http", "socks5"])
def test_an_untrusted_certificate_stops_at_the_first_try(monkeypatch, scheme):
    with served() as server, proxy_to(server) as proxy:
        assert "set SSL_CERT_FILE" in refusal(server)
        monkeypatch.setenv("HTTPS_PROXY", f"{scheme}://{proxy.host}")
        assert "set SSL_CERT_FILE" in refusal(server)
    assert proxy.connections == 1


@pytest.mark.parametrize(
    ("flaw", "words"),
    [
        ({"name": "localhost"}, "mismatch"),
        ({"not_after": datetime(2001, 1, 1, tzinfo=UTC)}, "expired"),
    ],
)
def test_a_trusted_authority_does_not_excuse_a_flawed_certificate(trusted, flaw, words):
    with listening(service(STAR), tls=tls(**flaw)) as server:
        said = refusal(server)
    assert words in said
    assert "Check source.base_url and this computer's clock" in said


@pytest.mark.parametrize(
    ("alert", "words"),
    [(40, "no TLS version or cipher"), (70, "no TLS version or cipher"), (112, "host name")],
    ids=["handshake failure", "protocol version", "unrecognized name"],
)
def test_a_refused_handshake_stops_at_the_first_try(alert, words):
    record = bytes([21, 3, 3, 0, 2, 2, alert])
    with served() as server, proxy_to(server, answer=lambda _: record) as port:
        assert words in refusal(server, base_url=f"https://{port.host}", patience=0)
    assert port.connections == 1


def test_a_demand_for_a_client_certificate_stops_at_the_first_try(trusted):
    def wrap_socket(client, server_side):
        try:
            return demanding.wrap_socket(client.dup(), server_side)
        finally:
            while client.recv(2**16):  # hanging up first could overtake the alert
                pass

    demanding, lingering = tls(), SimpleNamespace(wrap_socket=wrap_socket)
    demanding.verify_mode = ssl.CERT_REQUIRED
    with served() as server, proxy_to(server, tls=lingering) as port:
        assert "client certificate" in refusal(server, base_url=f"https://{port.host}", patience=0)
    assert port.connections == 1


@pytest.mark.parametrize(("status", "words"), [(511, "Sign in"), (407, "HTTP_PROXY")])
def test_a_gateway_that_answers_in_the_services_place_stops_at_the_first_try(status, words):
    own_page = b"HTTP/1.1 %d No\r\nContent-Length: 6\r\n\r\n<html>" % status
    with served("http") as server, proxy_to(server, answer=lambda _: own_page) as gateway:
        assert words in refusal(server, base_url=f"http://{gateway.host}", patience=0)
    assert gateway.connections == 1


def test_an_untrusted_token_endpoint_stops_at_the_first_try(monkeypatch):
    monkeypatch.setenv("APP_SECRET", "s3cret")
    with served("http") as server, served() as authority, proxy_to(authority) as proxy:
        monkeypatch.setenv("HTTPS_PROXY", proxy.host)
        oauth = {"token_url": authority.url, "client_id": CLIENT_ID}
        oauth["client_secret"] = {"env": "APP_SECRET"}
        assert "set SSL_CERT_FILE" in refusal(server, credentials=[{"oauth": oauth}])
    assert proxy.connections == 1


def test_https_to_a_plain_port_is_named():
    with (
        served("http") as server,
        proxy_to(server, answer=lambda _: b"HTTP/1.1 400 No\r\n") as port,
    ):
        assert "not TLS" in refusal(server, base_url=f"https://{port.host}")
    assert port.connections == 1


@pytest.mark.parametrize(("text", "words"), [(None, "No such file"), ("words", "not in PEM")])
def test_an_unreadable_bundle_is_named(monkeypatch, tmp_path, text, words):
    if text:
        (tmp_path / "bundle").write_text(text)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "bundle"))
    with served() as server, pytest.raises(InputError, match=f"REQUESTS_CA_BUNDLE.*{words}"):
        degree(server)


@pytest.mark.parametrize(
    ("scheme", "kind"),
    [
        ("http", "http://"),
        ("https", ""),
        ("https", "https://"),
        ("http", "socks://"),
        ("https", "socks5h://"),
    ],
)
@pytest.mark.parametrize(
    ("written", "meant"),
    [("CORP\\me:s3cret\\пароль/#?@:[", None), ("me%40corp:s3cret%5C%D1%8F", "me@corp:s3cret\\я")],
    ids=["as it is", "quoted"],
)
def test_a_proxy_takes_any_password(monkeypatch, trusted, caplog, scheme, kind, written, meant):
    caplog.set_level(logging.DEBUG)
    secured = tls() if kind == "https://" else None
    with served(scheme) as server, proxy_to(server, meant or written, tls=secured) as proxy:
        monkeypatch.setenv(f"{scheme}_proxy", f"{kind}{written}@{proxy.host}")
        assert degree(server) == 9
    assert proxy.connections == 1
    assert "s3cret" not in caplog.text


@pytest.mark.parametrize("login", ["", "me:s3cret@"])
@pytest.mark.parametrize(
    ("scheme", "kind"), [("http", "http"), ("https", "http"), ("https", "socks5")]
)
def test_a_proxy_that_wants_a_login_stops_at_the_first_try(monkeypatch, scheme, kind, login):
    variable = f"{scheme.upper()}_PROXY"
    with served(scheme) as server, proxy_to(server, "me:another") as proxy:
        monkeypatch.setenv(variable, f"{kind}://{login}{proxy.host}")
        assert f"Give them in {variable}" in refusal(server)
    assert proxy.connections == 1


def test_a_forbidden_tunnel_stops_at_the_first_try(monkeypatch):
    forbidden = b"HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\n\r\n"
    with served() as server, proxy_to(server, answer=lambda _: forbidden) as proxy:
        monkeypatch.setenv("HTTPS_PROXY", proxy.host)
        assert "add 127.0.0.1 to NO_PROXY" in refusal(server)
    assert proxy.connections == 1


@pytest.mark.parametrize(
    ("kind", "answer"),
    [
        ("http", lambda _: b""),
        ("http", lambda client: client.recv(1)),
        ("http", lambda _: b"HTTP/1.1 200 OK\r\n\r\n"),
        ("http", lambda _: b"HTTP/1.1 503 Busy\r\nContent-Length: 0\r\n\r\n"),
        ("socks5", lambda _: b""),
    ],
    ids=["dropped", "silent", "dropped once open", "busy", "dropped by SOCKS"],
)
def test_a_tunnel_that_fails_is_tried_again_and_never_charged(monkeypatch, kind, answer):
    with served() as server, proxy_to(server, answer=answer) as proxy:
        monkeypatch.setenv("HTTPS_PROXY", f"{kind}://me:s3cret@{proxy.host}")
        said = refusal(server, patience=0, timeout=0.2)
    assert "times in a row (no connection" in said
    assert "through the proxy in HTTPS_PROXY" in said


@pytest.mark.parametrize(
    ("no_proxy", "bypassed"),
    [
        ("127.0.0.0/8", True),
        (".example, ::1, 127.0.0.9/24", True),
        ("127.0.0.1", True),
        ("*", True),
        ("127.1.0.0/16,::/0,odd/entry", False),
    ],
)
def test_no_proxy_holds_names_and_ranges(monkeypatch, no_proxy, bypassed):
    with served("http") as server, proxy_to(server) as proxy:
        monkeypatch.setenv("ALL_PROXY", proxy.host)
        monkeypatch.setenv("NO_PROXY", no_proxy)
        assert degree(server) == 9
    assert proxy.connections == (not bypassed)


@pytest.mark.parametrize(
    "form", ["socks4://{}", "http://me:s3cret@{}x", "http://{}00000", "http://"]
)
def test_an_unusable_proxy_is_named(monkeypatch, form):
    with served("http") as server, proxy_to(server) as proxy:
        monkeypatch.setenv("all_proxy", form.format(proxy.host))
        with pytest.raises(InputError, match="ALL_PROXY must name an HTTP or SOCKS5") as caught:
            degree(server)
    assert "s3cret" not in str(caught.value)


def test_a_next_link_with_another_scheme_goes_to_base_url(trusted):
    def downgraded(request):
        reply = server.dialect.answer(request)
        if "Link" in reply.headers:
            links.append(reply.headers["Link"].replace("https://", "http://"))
            reply.headers["Link"] = links[-1]
        return reply

    async def question(network):
        (listed,) = await network.lists(await network.degrees(["0"], Direction.OUT), Direction.OUT)
        return len(listed.ids)

    links = []
    with served(paging="link", page_size=2, intercept=downgraded) as server:
        assert ask(server.source(), question, virtual=False) == 9
    assert "<http://127.0.0.1" in links[0]


@pytest.mark.parametrize(
    ("link", "is_followed"),
    [
        ("http://localhost:80/next?page=2", True),
        ("HTTP://localhost:443/next?page=2", True),
        ("http://localhost:8080/next?page=2", False),
        ("http://me@localhost/next?page=2", False),
        ("http://127.0.0.1:80/next?page=2", False),
    ],
)
def test_a_next_link_may_spell_out_the_usual_port(link, is_followed):
    target = resolve_link(httpx.URL("https://localhost/first"), link)
    assert target == ("https://localhost/next?page=2" if is_followed else None)


@pytest.mark.parametrize("location", ["{plain}/users", "http://127.0.0.1:port/", "mailto:me"])
def test_a_redirect_to_plain_http_or_to_no_address_is_not_followed(trusted, location):
    with served() as server:
        target = location.format(plain=server.url.replace("https", "http"))
        server.intercept = lambda _: Response(302, {}, {"Location": target})
        with pytest.raises(Blocked, match="another origin"):
            ask(server.source(), page, virtual=False)
    assert server.count() == 1
