"""Checks requests and replies against VK's published schema."""

import json

from jsonschema import Draft7Validator, ValidationError

from support.dialect_vk import params_of, script_calls
from support.graphs import shared_path


class VkSchema:
    def __init__(self):
        self._spec = json.loads(shared_path("specs/vk.schema.json").read_text())

    def check(self, request, body):
        """Raises `ValidationError` unless the request and the reply's body both conform."""
        method, params = request.endpoint, params_of(request)
        self._validate(params.pop("v", None), {"const": "5.199"})
        if method != "execute":
            self.check_call(method, params)
        if "error" in body:
            self._check_error(body["error"])
            return
        self.check_response(method, params, body)
        if method == "execute":
            key, calls = script_calls(params["code"])
            self._validate(calls, {"maxItems": 25})
            for (inner, given), answer in zip(calls, body["response"][key], strict=True):
                self.check_call(inner, given)
                if answer is not False:
                    self.check_response(inner, given, {"response": answer})
            for error in body.get("execute_errors", []):
                self._check_error(error)

    def check_call(self, method, params):
        self._validate(method, {"enum": list(self._spec["methods"])})
        known = {each["name"]: each for each in self._spec["methods"][method]["parameters"]}
        for name, text in params.items():
            if name not in known:
                raise ValidationError(f"{method} has no parameter {name}")
            self._validate(_typed(text, known[name].get("type")), known[name])

    def check_response(self, method, params, body):
        responses = self._spec["methods"][method]["responses"]
        form = "response"
        if params.get("extended") == "1":
            form = "extendedResponse"
        elif params.get("fields") and "fieldsResponse" in responses:
            form = "fieldsResponse"
        self._validate(body, responses[form])

    def _check_error(self, error):
        self._validate(error, {"$ref": "#/definitions/base_error"})
        codes = [each["code"] for each in self._spec["errors"].values()]
        self._validate(error["error_code"], {"enum": codes})

    def _validate(self, value, schema):
        Draft7Validator(schema | {"definitions": self._spec["definitions"]}).validate(value)


def _typed(text, kind):
    """A form's text as the value that it stands for."""
    if kind == "array":
        return [_typed(part, None) for part in text.split(",")]
    if kind == "boolean":
        return {"0": False, "1": True}.get(text, text)
    return int(text) if kind != "string" and text.lstrip("-").isdigit() else text
