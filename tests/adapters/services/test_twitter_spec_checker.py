"""The OpenAPI checker can fail."""

import pytest

from support.openapi import Spec
from support.server import Response, service
from support.server_service import Request

USER = {"id": "12", "name": "A", "username": "a"}


@pytest.fixture(params=["2.159", "2.167"])
def spec(request):
    return Spec(f"x-v2-{request.param}.openapi.json")


def get(target):
    return Request("GET", target, {})


@pytest.mark.parametrize(
    ("target", "complaint"),
    [
        ("/2/people?ids=1", "no such route"),
        ("/2/users", "required parameter ids"),
        ("/2/users?ids=1&colour=red", "unknown parameters"),
        ("/2/users?ids=1&ids=2", "repeated"),
        ("/2/users?ids=1,x", "does not match"),
        ("/2/users?ids=1&user.fields=followers", "is not one of"),
        ("/2/users/me/following", "parameter id"),
        ("/2/users/1/following?max_results=1001", "maximum"),
        ("/2/users/1/following?max_results=ten", "integer"),
    ],
)
def test_a_bad_request_is_rejected(spec, target, complaint):
    with pytest.raises(AssertionError, match=complaint):
        spec.check_request(get(target))


@pytest.mark.parametrize(
    "response",
    [
        Response(200, {"data": USER}),
        Response(200, {"data": [USER | {"id": 12}]}),
        Response(200, {"data": [USER | {"public_metrics": {"followers_count": 1}}]}),
        Response(200, {"errors": [{"detail": "no type"}]}),
        Response(200, b"<html>"),
        Response(401, {"error": "no"}),
    ],
)
def test_a_bad_reply_is_rejected(spec, response):
    request = get("/2/users?ids=12,13&user.fields=protected")
    spec.check_request(request)
    spec.check_reply(request, Response(200, {"data": [USER]}))
    with pytest.raises(AssertionError, match="reply"):
        spec.check_reply(request, response)


def test_watching_reports_what_a_server_saw(spec):
    server = service([(1, 2)])
    with pytest.raises(AssertionError, match="1 violations"), spec.watch(server):
        server.handle(get("/users?ids=1"))
