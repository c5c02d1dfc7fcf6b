"""The dashboard as a bundle that Superset imports. Its files are JSON, which is YAML too."""

import io
import json
import uuid
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from northstar.errors import NorthstarError
from northstar.policy import Policy
from northstar.publishing.dashboard import Chart, rows_of_charts
from northstar.warehouse.connection import identifier

FOLDER = "northstar_dashboard"
_VERSION = {"version": "1.0.0"}
_NO_CACHE = {"cache_timeout": -1}  # or last night's figures would stay for a day
_PLACE, _MOST_ROWS = "place", 1000


def bundle(policy: Policy, database: str) -> bytes:
    """Return the zip file. `database` is the published copy's path as Superset sees it."""
    if "?" in database:
        raise NorthstarError("Superset cannot open a file whose path has a question mark.")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in _files(policy, database):
            text = json.dumps(content | _VERSION, indent=1, ensure_ascii=False)
            archive.writestr(f"{FOLDER}/{name}.yaml", text)
    return packed.getvalue()


def slug(policy: Policy) -> str:
    """Return the end of the dashboard's address."""
    is_plain = (
        policy.name.isascii() and policy.name == policy.name.lower() and " " not in policy.name
    )
    return f"northstar-{policy.name if is_plain else _id(policy, 'dashboard')[:8]}"


def _id(policy: Policy, part: str) -> str:
    """The same at every export, so that an import replaces the one before."""
    return str(uuid.uuid5(uuid.NAMESPACE_OID, f"northstar/{policy.name}/{part}"))


def _files(policy: Policy, database: str) -> Iterator[tuple[str, dict[str, Any]]]:
    yield "metadata", {"type": "Dashboard"}
    connection = {
        "database_name": f"Northstar {policy.name}",
        "sqlalchemy_uri": f"duckdb:///{database}?access_mode=read_only",
        "expose_in_sqllab": True,
        "allow_dml": False,
        "extra": {},
    }
    yield "databases/copy", connection | _NO_CACHE | {"uuid": _id(policy, "database")}
    rows = rows_of_charts(policy)
    for number, chart in enumerate((chart for row in rows for chart in row), 1):
        yield f"datasets/copy/{number}", _dataset(policy, chart)
        yield f"charts/{number}", _chart(policy, chart)
    dashboard = {
        "dashboard_title": f"Northstar: {policy.name}",
        "slug": slug(policy),
        "published": True,
        "position": _layout(policy, rows),
        "metadata": {"color_scheme": "supersetColors", "cross_filters_enabled": False},
    }
    yield "dashboards/1", dashboard | {"uuid": _id(policy, "dashboard")}


def _dataset(policy: Policy, chart: Chart) -> dict[str, Any]:
    # As SQL with no schema, since Superset would have the schema's name begin with the file's.
    schema = "northstar.northstar." if policy.name.lower() == "northstar" else "northstar."
    columns = dict(chart.columns)
    if chart.kind == "table":
        columns[_PLACE] = f"row_number() OVER (ORDER BY {chart.order})"
    selected = ", ".join(f"{sql} AS {identifier(name)}" for name, sql in columns.items())
    described = [
        {
            "column_name": name,
            "is_dttm": chart.kind == "line" and not at,
            "type": _type(chart, at, name),
        }
        for at, name in enumerate(columns)
    ]
    return _NO_CACHE | {
        "table_name": f"{policy.name}: {chart.title}",
        "sql": f"SELECT {selected}\nFROM {chart.source.replace('{}', schema)}",
        "columns": described,
        "metrics": [],
        "uuid": _id(policy, f"dataset/{chart.title}"),
        "database_uuid": _id(policy, "database"),
    }


def _type(chart: Chart, at: int, name: str) -> str | None:
    return (
        "TIMESTAMP"
        if chart.kind == "line" and not at
        else "DOUBLE"
        if name in chart.formats
        else None
    )


def _chart(policy: Policy, chart: Chart) -> dict[str, Any]:
    settings: dict[str, Any]
    if chart.kind == "table":
        settings = {
            "viz_type": "table",
            "query_mode": "raw",
            "all_columns": list(chart.columns),
            "order_by_cols": [json.dumps([_PLACE, True])],
            "row_limit": _MOST_ROWS,
            "allow_render_html": False,  # users' text stays text
            "show_cell_bars": False,
            "column_config": {
                name: {"d3NumberFormat": f, "d3SmallNumberFormat": f}
                for name, f in chart.formats.items()
            },
        }
    else:
        x, series, value = chart.columns
        metric = {"expressionType": "SIMPLE", "aggregate": "MAX", "column": {"column_name": value}}
        settings = {
            "viz_type": f"echarts_timeseries_{chart.kind}",
            "x_axis": x,
            "groupby": [series],
            "metrics": [metric | {"label": value, "hasCustomLabel": True}],
            "row_limit": 50_000,
            "truncate_metric": True,
            "y_axis_format": chart.formats[value],
            "show_legend": True,
            "show_value": chart.kind == "bar",
            "markerEnabled": chart.kind == "line",
            "rich_tooltip": True,
            # Upright bars lose every other label where there is little room.
            "orientation": "horizontal" if chart.kind == "bar" else "vertical",
        }
    if chart.kind == "line":  # left to itself, the axis labels close runs with their milliseconds
        settings |= {"x_axis_time_format": "%d %b %H:%M", "tooltipTimeFormat": "%Y-%m-%d %H:%M:%S"}
    return _NO_CACHE | {
        "slice_name": chart.title,
        "viz_type": settings["viz_type"],
        "params": settings,
        "uuid": _id(policy, f"chart/{chart.title}"),
        "dataset_uuid": _id(policy, f"dataset/{chart.title}"),
    }


def _layout(policy: Policy, rows: Sequence[Sequence[Chart]]) -> dict[str, Any]:
    nodes: dict[str, Any] = {"DASHBOARD_VERSION_KEY": "v2"}

    def add(name: str, kind: str, parent: str | None, **meta: Any) -> None:
        parents = [*nodes[parent]["parents"], parent] if parent else []
        nodes[name] = {"id": name, "type": kind, "children": [], "parents": parents, "meta": meta}
        if parent:
            nodes[parent]["children"].append(name)

    add("ROOT_ID", "ROOT", None)
    add("GRID_ID", "GRID", "ROOT_ID")
    for number, row in enumerate(rows):
        add(f"ROW-{number}", "ROW", "GRID_ID", background="BACKGROUND_TRANSPARENT")
        for at, chart in enumerate(row):
            add(
                f"CHART-{number}-{at}",
                "CHART",
                f"ROW-{number}",
                chartId=12 * number + at + 1,
                uuid=_id(policy, f"chart/{chart.title}"),
                sliceName=chart.title,
                width=chart.width,
                height=chart.height,
            )
    return nodes
