"""The config's JSON Schema for editors, made from `Settings` so that it cannot go stale."""

import ast
import inspect
import itertools
import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from rtgm_cli.config.code.form import CodeFile
from rtgm_cli.config.code.presets import CODES
from rtgm_cli.config.fields import Section, as_list
from rtgm_cli.config.settings import Settings

_DRAFT = "http://json-schema.org/draft-07/schema#"  # the newest that YAML editors fully support


class _AsTyped(GenerateJsonSchema):
    """Describes values as people type them, in the words of draft 7."""

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        described = super().model_schema(schema)
        for name, text in _field_docstrings(schema["cls"]).items():
            key = schema["cls"].model_fields[name].alias or name
            described["properties"][key]["description"] = text
        return described

    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        return super().str_schema(schema) | {"type": ["string", "number"]}  # 760 is a name too

    def tuple_schema(self, schema: core_schema.TupleSchema) -> JsonSchemaValue:
        described = super().tuple_schema(schema)
        if "prefixItems" in described:
            described["items"] = described.pop("prefixItems")
        return described

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        return {"anyOf": [self.generate_inner(choice) for choice in schema["choices"].values()]}

    def function_before_schema(
        self, schema: core_schema.BeforeValidatorFunctionSchema
    ) -> JsonSchemaValue:
        described = super().function_before_schema(schema)
        if schema["function"]["function"] is as_list:
            return {"anyOf": [described["items"], described]}
        return described

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        # Defaults are left to the descriptions: most depend on the code or on the input.
        described = self.generate_inner(schema["schema"])
        return self.get_union_of_schemas([described, {"type": "null"}])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _field_docstrings(section: type[Section]) -> dict[str, str]:
    """pydantic can read these too, but it would do so at the start of every command."""
    classes = (base for base in section.__mro__ if issubclass(base, Section))
    nodes = (ast.parse(inspect.getsource(base)).body[0] for base in classes)
    bodies = (node.body for node in nodes if isinstance(node, ast.ClassDef))
    return {
        ast.unparse(field.target): inspect.cleandoc(ast.literal_eval(after.value))
        for body in bodies
        for field, after in itertools.pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr)
    }


def _schema_of(section: type[Section], title: str) -> dict[str, Any]:
    schema = section.model_json_schema(
        ref_template="#/definitions/{model}", schema_generator=_AsTyped
    )
    schema["definitions"] = schema.pop("$defs")
    return {"$schema": _DRAFT, **schema, "title": title}


def config_schema() -> dict[str, Any]:
    """Return the schema. It rejects unknown keys; `rtgm check` tests what a schema cannot."""
    schema = _schema_of(Settings, "rtgm config")
    schema["properties"]["code"]["examples"] = list(CODES)
    return schema


def encode_schema() -> bytes:
    return f"{json.dumps(config_schema(), indent=2)}\n".encode()


def encode_code_schema() -> bytes:
    """Return the schema of a code file alone. The config's holds it too, as `CodeFile`."""
    return f"{json.dumps(_schema_of(CodeFile, 'rtgm building code'), indent=2)}\n".encode()
