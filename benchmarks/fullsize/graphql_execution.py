"""Runs a valid query over plain dictionaries, many times faster than graphql-core's executor.

That one works out each field's arguments and type anew for every account. This does it once.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import graphql

# For a required field that the model has no value for.
BLANK = {
    "Int": 0,
    "Boolean": False,
    "String": "",
    "ID": "",
    "URI": "https://github.test",
    "DateTime": "2025-01-01T00:00:00Z",
}


class _Field(NamedTuple):
    key: str
    name: str
    arguments: dict[str, Any]
    blank: Any
    inner: "list[_Field] | None"


def execute(
    schema: graphql.GraphQLSchema,
    document: graphql.DocumentNode,
    root: dict[str, Any],
    given: dict[str, Any],
) -> Any:
    """A callable value is given the field's arguments. Whatever is abstract is a `User`."""
    operation = graphql.get_operation_ast(document)
    fragments = fragments_of(document)
    variables = graphql.get_variable_values(schema, operation.variable_definitions or (), given)
    if isinstance(variables, list):
        raise variables[0]

    def selected(kind: Any, parent: Any) -> Iterator[graphql.FieldNode]:
        for node in parent.selection_set.selections:
            skip, include = (
                graphql.get_directive_values(directive, node, variables)
                for directive in (graphql.GraphQLSkipDirective, graphql.GraphQLIncludeDirective)
            )
            if (skip and skip["if"]) or (include and not include["if"]):
                continue
            if isinstance(node, graphql.FieldNode):
                yield node
                continue
            if isinstance(node, graphql.FragmentSpreadNode):
                node = fragments[node.name.value]
            wanted = (
                schema.type_map[node.type_condition.name.value] if node.type_condition else kind
            )
            if graphql.is_type_sub_type_of(schema, kind, wanted):
                yield from selected(kind, node)

    def plan(kind: Any, parents: list[Any]) -> list[_Field]:
        kind = schema.type_map["User"] if graphql.is_abstract_type(kind) else kind
        by_key: dict[str, list[graphql.FieldNode]] = {}
        for node in (node for parent in parents for node in selected(kind, parent)):
            by_key.setdefault((node.alias or node.name).value, []).append(node)
        return [field(kind, key, nodes) for key, nodes in by_key.items()]

    def field(kind: Any, key: str, nodes: list[graphql.FieldNode]) -> _Field:
        if (name := nodes[0].name.value) == "__typename":
            return _Field(key, name, {}, kind.name, None)
        definition = kind.fields[name]
        named = graphql.get_named_type(definition.type)
        return _Field(
            key,
            name,
            graphql.get_argument_values(definition, nodes[0], variables),
            BLANK.get(named.name, {}) if graphql.is_non_null_type(definition.type) else None,
            plan(named, nodes) if nodes[0].selection_set else None,
        )

    return _filled(root, plan(schema.query_type, [operation]))


def fragments_of(document: graphql.DocumentNode) -> dict[str, Any]:
    return {
        each.name.value: each
        for each in document.definitions
        if isinstance(each, graphql.FragmentDefinitionNode)
    }


def _filled(parent: Any, fields: list[_Field]) -> Any:
    if parent is None:
        return None
    if isinstance(parent, list):
        return [_filled(each, fields) for each in parent]
    filled = {}
    for key, name, arguments, blank, inner in fields:
        value = parent.get(name, blank)
        value = value(**arguments) if callable(value) else value
        filled[key] = value if inner is None else _filled(value, inner)
    return filled
