"""Warnings about the columns that a policy publishes."""

from northstar.warning_kinds.kind import kind

COLUMN_NOT_PUBLISHED = kind(
    "column_not_published",
    "`[publish]` names a column that the applications lack",
    '{where}: table "{table}" has no column "{name}".{hint}',
    about="night",
)
PROTECTED_COPY = kind(
    "protected_copy",
    "`[publish]` names [a protected column's copy](../guides/connect-a-bi-tool.md#showing-names)",
    '{where}: "{name}" tells the same as "{protected}", which is protected, or nearly so. It is '
    "published as blanks. Take it out of columns.",
    about="night",
)
