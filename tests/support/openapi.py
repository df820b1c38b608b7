"""Holds a test server's requests and replies to a service's OpenAPI description.

spec = Spec("github.openapi.json")
with serve(edges, GitHubDialect) as server, spec.watch(server) as checked:
    ...  # on leaving, any violation is an AssertionError; `checked` holds each exchange
"""

import json
import re
from collections import defaultdict
from contextlib import contextmanager
from urllib.parse import unquote

from openapi_schema_validator import OAS30Validator, OAS31Validator

from support.graphs import shared_path

_DELIMITERS = {"form": ",", "simple": ",", "spaceDelimited": " ", "pipeDelimited": "|"}


class Spec:
    """`wire_names` maps a parameter's name in the spec to the one sent, as in {"id": "id[]"}."""

    def __init__(self, name, wire_names=None):
        self.name, self._wire_names = name, wire_names or {}
        self.document = json.loads(shared_path(f"specs/{name}").read_text())
        kind = OAS31Validator if self.document["openapi"].startswith("3.1") else OAS30Validator
        self._validator = kind(self.document, format_checker=kind.FORMAT_CHECKER)

    def check_request(self, request):
        operation, in_path = self._route(request)
        sent = defaultdict(list)
        for name, text in request.pairs:
            sent["query", name].append(text)
        sent.update({("path", name): [text] for name, text in in_path.items()})
        for parameter in map(self._resolved, operation["parameters"]):
            place, name = parameter["in"], parameter["name"]
            if place == "header" and name.lower() in request.headers:
                sent[place, name] = [request.headers[name.lower()]]
            if place == "query":
                name = self._wire_names.get(name, name)
            if texts := sent.pop((place, name), None):
                value = self._decoded(request, parameter, texts)
                self._validate(request, f"parameter {name}", value, parameter["schema"])
            elif parameter.get("required"):
                self._fail(request, f"the required parameter {name} is missing")
        if sent:
            self._fail(request, f"unknown parameters {[name for _, name in sent]}")

    def check_reply(self, request, response):
        replies, status = self._route(request)[0]["responses"], str(response.status)
        key = next((key for key in (status, f"{status[0]}XX", "default") if key in replies), None)
        if key is None:
            self._fail(request, f"status {status} is not documented")
        contents = self._resolved(replies[key]).get("content")
        if not contents:
            return
        headers = {name.lower(): value for name, value in response.headers.items()}
        media = headers.get("content-type", "application/json").partition(";")[0]
        if media not in contents:
            self._fail(request, f"a {status} is never {media}")
        try:
            body = json.loads(response.content())
        except ValueError:
            self._fail(request, f"the {status} reply is not JSON")
        self._validate(request, f"the {status} reply", body, contents[media].get("schema", {}))

    @contextmanager
    def watch(self, service, replies=True):
        """Check each exchange, and raise on leaving: a server's thread cannot fail a test.

        A 5xx or HTML fault stands for a proxy's reply, which no spec describes.
        """
        handle, checked, violations = service.handle, [], []

        def watched(request):
            response = handle(request)
            checked.append((request, response))
            return response

        service.handle = watched
        try:
            yield checked
        finally:
            service.handle = handle
        for request, response in checked:
            try:
                self.check_request(request)
                if replies and response is not None and request.fault not in ("5xx", "html"):
                    self.check_reply(request, response)
            except AssertionError as violation:
                violations.append(str(violation))
        assert checked, "no request came, so nothing was checked"
        assert not violations, f"{len(violations)} violations, the first: {violations[0]}"

    def _route(self, request):
        """The operation and its path's values. A literal path goes before a template."""
        paths = self.document["paths"]
        for template in sorted(paths, key=lambda path: path.count("{")):
            found = re.fullmatch(re.sub(r"\{[^}]+\}", "([^/]+)", template), request.path)
            if found and (operation := paths[template].get(request.method.lower())):
                names = re.findall(r"\{([^}]+)\}", template)
                parameters = paths[template].get("parameters", []) + operation.get("parameters", [])
                values = dict(zip(names, map(unquote, found.groups()), strict=True))
                return operation | {"parameters": parameters}, values
        return self._fail(request, "no such route")

    def _decoded(self, request, parameter, texts):
        schema = self._resolved(parameter["schema"])
        style = parameter.get("style", "form" if parameter["in"] == "query" else "simple")
        is_array = "array" in _types(schema)
        repeats = is_array and parameter.get("explode", style == "form")
        if len(texts) > 1 and not repeats:
            self._fail(request, f"parameter {parameter['name']} is repeated")
        if not is_array:
            return _typed(texts[0], schema)
        items = texts if repeats else texts[0].split(_DELIMITERS[style])
        return [_typed(item, self._resolved(schema.get("items", {}))) for item in items]

    def _resolved(self, node):
        while "$ref" in node:
            steps, node = node["$ref"].split("/")[1:], self.document
            for step in steps:
                node = node[step]
        return node

    def _validate(self, request, what, value, schema):
        for error in self._validator.evolve(schema=schema).iter_errors(value):
            self._fail(request, f"{what}, at {error.json_path}: {error.message[:300]}")

    def _fail(self, request, why):
        raise AssertionError(f"{self.name}: {request.method} {request.target[:200]}: {why}")


def _types(schema):
    named = schema.get("type", [])
    return [named] if isinstance(named, str) else named


def _typed(text, schema):
    """Text that is not of the schema's type stays text, for the validator to reject."""
    spellings = {"integer": r"-?(0|[1-9]\d*)", "number": r"-?\d+(\.\d+)?", "boolean": "true|false"}
    fits = any(re.fullmatch(spellings[kind], text) for kind in _types(schema) if kind in spellings)
    return json.loads(text) if fits else text
