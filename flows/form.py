"""The flows' parameters as the Prefect UI shows them."""

from contextlib import suppress
from typing import Annotated, Any

from pydantic import Field, WithJsonSchema

# The bounds are for the form. A call that breaks them gets Northstar's own message.
Alpha = Annotated[float, WithJsonSchema({"type": "number", "exclusiveMinimum": 0, "maximum": 1})]
Seats = Annotated[int, WithJsonSchema({"type": "integer", "minimum": 0})]
Budget = Annotated[float, WithJsonSchema({"type": "number", "minimum": 0})]
Tolerance = Annotated[float, Field(ge=0, le=0.5)]


def with_boxes(deployment: Any) -> Any:
    """Describe each optional parameter by its one type. For a union, the form shows no box.

    The server still lets None through, as it does for a parameter that has no default and is not
    required. No signature gives such a schema, and Prefect has no public way to set one.
    If the private one has moved, the form stays as Prefect makes it.
    """
    with suppress(AttributeError):
        for parameter in deployment._parameter_openapi_schema.properties.values():
            if "anyOf" in parameter:
                parameter.update(parameter.pop("anyOf")[0])
                parameter.pop("default", None)
    return deployment
