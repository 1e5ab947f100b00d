"""Holding a daemon's answers to its own /openapi.json."""

import re

from jsonschema import Draft202012Validator
from jsonschema.exceptions import best_match

JSON = "application/json"
FOREIGN = "#/components/schemas/JsonValue"  # A procedure's options, as its record has them.
_UNIONS = ("anyOf", "oneOf", "allOf")


def closed(schema):
    """A copy in which an object may have no key but those that it declares."""
    if isinstance(schema, list):
        return [closed(each) for each in schema]
    if not isinstance(schema, dict):
        return schema
    copy = {key: closed(value) for key, value in schema.items()}
    if schema.get("type") == "object" and "properties" in schema:
        copy["additionalProperties"] = False
    return copy


class Contract:
    def __init__(self, openapi):
        self._components = closed(openapi["components"])
        self.operations = {
            (method.upper(), path): operation
            for path, methods in openapi["paths"].items()
            for method, operation in methods.items()
        }
        self.called, self.faults, self._seen = set(), [], set()

    def schema(self, route, status=200):
        content = self.operations[route]["responses"].get(str(status), {}).get("content", {})
        return closed(content[JSON].get("schema", {})) if JSON in content else None

    def route_of(self, method, path):
        """Of two templates that fit, the more literal one."""
        fitting = [
            (method, template)
            for own, template in self.operations
            if own == method and re.fullmatch(re.sub(r"{\w+}", "[^/]+", template), path)
        ]
        return min(fitting, key=lambda route: route[1].count("{"))

    def check(self, method, path, status, answer):
        route = self.route_of(method, path)
        self.called.add(route)
        schema = self.schema(route, status)
        if not schema:
            self.faults.append(f"{method} {path} answers JSON, and has no schema")
            return
        if isinstance(answer, dict):  # A result that only has a later seq needs no second look.
            seen = route, repr({key: each for key, each in answer.items() if key != "seq"})
            if seen in self._seen:
                return
            self._seen.add(seen)
        validator = Draft202012Validator(schema | {"components": self._components})
        if error := best_match(validator.iter_errors(answer)):
            causes = "; ".join(f"{e.json_path} {e.message[-150:]}" for e in error.context[:4])
            self.faults.append(
                f"{method} {path} at {error.json_path}: {error.message[-200:]} {causes}"
            )

    def vague_places(self, schema, place, seen):
        """Where a schema would let anything pass."""
        if reference := schema.get("$ref"):
            if reference != FOREIGN and reference not in seen:
                seen.add(reference)
                name = reference.rpartition("/")[2]
                yield from self.vague_places(self._components["schemas"][name], name, seen)
            return
        parts = {f"{place}.{key}": each for key, each in schema.get("properties", {}).items()}
        for keyword in (*_UNIONS, "prefixItems"):
            parts |= {f"{place}[{n}]": each for n, each in enumerate(schema.get(keyword, ()))}
        for keyword in ("items", "additionalProperties"):
            if isinstance(schema.get(keyword), dict):
                parts[f"{place}[]"] = schema[keyword]
        parts |= {f"{place}[]": each for each in schema.get("patternProperties", {}).values()}
        is_leaf = schema.get("type") in ("string", "number", "integer", "boolean", "null")
        if not (parts or is_leaf or "enum" in schema or "const" in schema):
            yield place
        for name, part in parts.items():
            yield from self.vague_places(part, name, seen)
