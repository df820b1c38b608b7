"""An OAuth 2 token endpoint built on Authlib, to stand in front of a test service.

    authority = Authority(server, lifetime=3600)  # the server now takes only tokens issued here
    file.write_text(authority.authorize())        # a user's first refresh token
    keys = {"token_url": authority.url, "client_id": CLIENT_ID, "client_secret": {"env": ...}}

A refresh token works once, and using it revokes the access token that came with it. The service
logs the endpoint as "oauth", and limits the rate of a token's owner, whatever the token.
"""

import secrets
from dataclasses import dataclass
from urllib.parse import parse_qsl

from authlib.oauth2.rfc6749 import AuthorizationServer, ClientMixin, OAuth2Request, grants
from authlib.oauth2.rfc6749.requests import BasicOAuth2Payload

from support.server_service import Response

CLIENT_ID, CLIENT_SECRET = "census-app", "s3cret of/the+client:%41"
PATH = "/oauth/token/"
_METHODS = ("client_secret_basic", "client_secret_post", "none")


@dataclass
class _Client(ClientMixin):
    method: str

    def get_client_id(self):
        return CLIENT_ID

    def get_allowed_scope(self, scope):
        return scope or ""

    def check_client_secret(self, secret):
        return secret == CLIENT_SECRET

    def check_endpoint_auth_method(self, method, endpoint):
        return method == self.method

    def check_grant_type(self, grant_type):
        return True


@dataclass
class _Issued:
    owner: str
    access: str | None
    expires: float

    def check_client(self, client):
        return True

    def get_scope(self):
        return "read"


class _Request(OAuth2Request):
    def __init__(self, request):
        headers = {name.title(): value for name, value in request.headers.items()}
        super().__init__(request.method, f"https://localhost{PATH}", headers=headers)
        self.payload = BasicOAuth2Payload(dict(parse_qsl(request.body.decode())))

    @property
    def form(self):
        return self.payload.data


class _ClientGrant(grants.ClientCredentialsGrant):
    TOKEN_ENDPOINT_AUTH_METHODS = _METHODS[:2]


class _RefreshGrant(grants.RefreshTokenGrant):
    TOKEN_ENDPOINT_AUTH_METHODS = _METHODS

    def authenticate_refresh_token(self, refresh_token):
        return self.server.refresh_tokens.get(refresh_token)

    def authenticate_user(self, issued):
        return issued.owner

    def revoke_old_credential(self, issued):
        if self.server.rotates:
            del self.server.refresh_tokens[self.request.form["refresh_token"]]
            self.server.access_tokens.pop(issued.access, None)


class Authority(AuthorizationServer):
    """`intercept(request)` may answer in the token endpoint's place. Attributes may be changed."""

    def __init__(self, service, lifetime=3600, rotates=True, method=_METHODS[0], tells_life=True):
        super().__init__(scopes_supported=["read"])
        self.lifetime, self.rotates, self.tells_life = lifetime, rotates, tells_life
        self.access_tokens, self.refresh_tokens, self.intercept = {}, {}, None
        self._service, self._client = service, _Client(method)
        self.register_grant(_ClientGrant)
        self.register_grant(_RefreshGrant)
        self.register_token_generator("default", self._generate)
        dialect, other = service.dialect, service.intercept
        endpoint, token = dialect.endpoint, dialect.token
        dialect.endpoint = lambda request: "oauth" if request.path == PATH else endpoint(request)
        dialect.token = lambda request: self._owner(token(request))
        service.tokens = {*(service.tokens or ()), "the application", "the user"}
        service.intercept = lambda request: self._answer(request) or (other and other(request))

    @property
    def url(self):
        return self._service.url + PATH

    def authorize(self):
        token = _token("refresh")
        self.refresh_tokens[token] = _Issued("the user", None, 0)
        return token

    def _owner(self, token):
        issued = self.access_tokens.get(token)
        return issued.owner if issued and self._service.now() < issued.expires else token

    def _answer(self, request):
        if request.path != PATH:
            return None
        return (self.intercept and self.intercept(request)) or self.create_token_response(request)

    def _generate(self, grant_type, **_):
        token = {"token_type": "Bearer", "access_token": _token("access")}
        if self.tells_life:
            token["expires_in"] = self.lifetime
        if grant_type == "refresh_token" and self.rotates:
            token["refresh_token"] = _token("refresh")
        return token

    # What Authlib asks of a server:

    def query_client(self, client_id):
        return self._client if client_id == CLIENT_ID else None

    def save_token(self, token, request):
        expires = self._service.now() + self.lifetime
        issued = _Issued(request.user or "the application", token["access_token"], expires)
        self.access_tokens[issued.access] = issued
        if "refresh_token" in token:
            self.refresh_tokens[token["refresh_token"]] = issued

    def create_oauth2_request(self, request):
        return _Request(request)

    def handle_response(self, status, body, headers):
        return Response(status, body, dict(headers))

    def send_signal(self, name, *args, **kwargs):
        pass


def _token(kind):
    return f"s3cret-{kind}/{secrets.token_hex(12)}+"
