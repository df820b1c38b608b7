"""The JSON Schema of a job, for editors.

`python -m netcensus.crawler.job_schema > docs/job.schema.json` renews the published copy.
"""

import json
from collections.abc import Mapping
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue, models_json_schema

from ..adapters.rest import endpoints, rules
from ..adapters.web.settings import Rate
from .job.model import Budget
from .registry import DEFAULT_METHOD, adapter_class, adapter_names, method_class, method_names

# To an editor, 10_000, 10,000 and 1e4 may be text.
_TYPED_NUMBER = r"^[-+]?[0-9.][0-9_,.' ]*([eE][-+]?[0-9]+)?$"
_REFERENCE = "#/definitions/{model}"


class _AsTyped(GenerateJsonSchema):
    """Takes values as a job file may spell them, which is looser than their models."""

    def int_schema(self, schema: Any) -> JsonSchemaValue:
        return super().int_schema(schema) | _number("integer")

    def float_schema(self, schema: Any) -> JsonSchemaValue:
        return super().float_schema(schema) | _number("number")

    def str_schema(self, schema: Any) -> JsonSchemaValue:
        return super().str_schema(schema) | {"type": ["string", "number", "boolean"]}

    def tuple_schema(self, schema: Any) -> JsonSchemaValue:
        found = super().tuple_schema(schema)
        if "prefixItems" in found:  # unknown to draft 7, and `[1, 10,000]` has three entries
            found["items"] = found.pop("prefixItems")[0]
            del found["maxItems"]
        return found

    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        found = super().function_before_schema(schema)
        if schema["function"]["function"] is rules.as_rules:
            return {"anyOf": [found, _rules_by_status()]}
        # The other lists that are prepared take a lone value too.
        return {"anyOf": [found, found["items"]]} if found.get("type") == "array" else found

    def model_schema(self, schema: Any) -> JsonSchemaValue:
        found, model = super().model_schema(schema), schema["cls"]
        found.pop("title", None)
        found.pop("description", None)  # a docstring, written for maintainers
        if _may_come_from_a_profile(model):
            found.pop("required", None)
        return found

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def job_schema() -> dict[str, Any]:
    sources = {name: adapter_class(name).Settings for name in adapter_names()}
    methods = {name: method_class(name).Settings for name in method_names()}
    models = dict.fromkeys([Budget, *sources.values(), *methods.values()])
    found, shared = models_json_schema(
        [(model, "validation") for model in models],
        ref_template=_REFERENCE,
        schema_generator=_AsTyped,
    )
    references = {model: reference for (model, _), reference in found.items()}
    definitions = shared["$defs"]
    for model in methods.values():
        definition = definitions[references[model]["$ref"].rpartition("/")[2]]
        definition["required"] = [key for key in definition.get("required", ()) if key != "name"]
    method = _chosen_by("name", {name: references[model] for name, model in methods.items()})
    method["allOf"].append(
        {"if": {"not": {"required": ["name"]}}, "then": references[methods[DEFAULT_METHOD]]}
    )
    source = _chosen_by("adapter", {name: references[model] for name, model in sources.items()})
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A netcensus job",
        "type": "object",
        "required": ["source"],
        "additionalProperties": False,
        "properties": {
            "source": {"description": "The network.", "required": ["adapter"], **source},
            "method": {"description": "The estimator.", "anyOf": [{"enum": [*methods]}, method]},
            "budget": {"description": "Hard caps.", "allOf": [references[Budget]]},
            "seed": {"description": "Fixes every random choice.", "minimum": 0}
            | _number("integer"),
            "every": {"description": "The daemon's period, such as 7d.", "type": "string"},
        },
        "definitions": definitions,
    }


def _number(kind: str) -> dict[str, Any]:
    return {"type": [kind, "string"], "pattern": _TYPED_NUMBER}


def _chosen_by(key: str, blocks: Mapping[str, Any]) -> dict[str, Any]:
    """A block whose `key` decides its other keys."""
    return {
        "type": "object",
        "properties": {key: {"enum": list(blocks)}},
        "allOf": [
            {"if": {"required": [key], "properties": {key: {"const": name}}}, "then": block}
            for name, block in blocks.items()
        ],
    }


def _rules_by_status() -> dict[str, Any]:
    actions = list(get_args(rules.Rule.model_fields["action"].annotation))
    rule = {"$ref": _REFERENCE.format(model=rules.Rule.__name__)}
    return {"type": "object", "additionalProperties": {"anyOf": [{"enum": actions}, rule]}}


def _may_come_from_a_profile(model: type[BaseModel]) -> bool:
    """Whether a job may give only some of the block's keys."""
    is_merged = issubclass(model, endpoints.Endpoint | endpoints.PagingKeys | Rate)
    return is_merged or hasattr(model, "SHIPPED_PROFILE")


if __name__ == "__main__":
    print(json.dumps(job_schema(), indent=1))
