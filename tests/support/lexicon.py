"""Checks XRPC requests and replies against Bluesky's lexicons, by way of JSON Schema."""

import json
from functools import cache

from jsonschema import Draft7Validator

from support.graphs import shared_path

_DID = r"did:[a-z]+:[a-zA-Z0-9._:%-]*[a-zA-Z0-9._-]"
_HANDLE = r"([a-zA-Z0-9][a-zA-Z0-9-]{0,62}\.)+[a-zA-Z][a-zA-Z0-9-]{0,62}"
_FORMATS = {
    "did": _DID,
    "handle": _HANDLE,
    "at-identifier": f"{_DID}|{_HANDLE}",
    "at-uri": r"at://\S+",
    "uri": r"[a-z]+:\S+",
    "cid": r"[a-zA-Z0-9+=]{8,256}",
    "tid": r"[2-7a-j][2-7a-z]{12}",
    "datetime": r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)",
}
_ERROR = {
    "type": "object",
    "required": ["error"],
    "properties": {"error": {"type": "string"}, "message": {"type": "string"}},
}


class Lexicons:
    """Each check raises `jsonschema.ValidationError`. Unlike a server, it allows no unknown key."""

    def __init__(self):
        self._documents = json.loads(shared_path("specs/atproto.lexicons.json").read_text())
        self._definitions = {}
        self._validator = cache(self._make_validator)

    def check_request(self, request):
        queries = [
            f"GET /xrpc/{name}"
            for name, document in self._documents.items()
            if document["defs"].get("main", {}).get("type") == "query"
        ]
        Draft7Validator({"enum": queries}).validate(f"{request.method} {request.path}")
        validator = self._validator(request.segments[1], "parameters")
        parameters = {}
        for key in request.query:
            kind = validator.schema["properties"].get(key, {}).get("type")
            values = [
                int(value) if kind == "integer" and value.isdigit() else value
                for name, value in request.pairs
                if name == key
            ]
            parameters[key] = values if kind == "array" or len(values) > 1 else values[0]
        validator.validate(parameters)

    def check_reply(self, request, response):
        if response.status == 200:
            self._validator(request.segments[1], "output").validate(response.body)
        else:
            Draft7Validator(_ERROR).validate(response.body)

    def _make_validator(self, name, part):
        node = self._documents[name]["defs"]["main"][part]
        schema = self._schema(node.get("schema", node), name)
        return Draft7Validator(schema | {"definitions": self._definitions})

    def _schema(self, node, home):
        match node["type"]:
            case "object" | "params":
                return {
                    "type": "object",
                    "required": node.get("required", []),
                    "properties": {k: self._schema(v, home) for k, v in node["properties"].items()},
                    "additionalProperties": False,
                }
            case "array":
                most = {"maxItems": node["maxLength"]} if "maxLength" in node else {}
                return {"type": "array", "items": self._schema(node["items"], home)} | most
            case "ref":
                return self._reference(node["ref"], home)
            case "string" | "integer" | "boolean":
                kept = ("type", "minimum", "maximum", "minLength", "maxLength", "enum", "const")
                form = {"pattern": f"^({_FORMATS[node['format']]})$"} if "format" in node else {}
                return {key: node[key] for key in kept if key in node} | form
        return {"type": "object"}  # open unions, bytes and blobs

    def _reference(self, reference, home):
        document, _, name = reference.partition("#")
        document, name = document or home, name or "main"
        key = f"{document}.{name}"
        if key not in self._definitions:
            self._definitions[key] = {}  # a definition may refer to itself
            self._definitions[key] = self._schema(self._documents[document]["defs"][name], document)
        return {"$ref": f"#/definitions/{key}"}
