"""GeoJSON: a record for each point, with its longitude, its latitude and its properties."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from edgeplace.models.errors import InputError, shown

_LISTS = {"FeatureCollection": "features", "GeometryCollection": "geometries"}
# WGS 84 and the datums that are within metres of it: ETRS89, NAD83, GDA94, GDA2020, CGCS2000.
_IN_DEGREES = re.compile(r"CRS:?84|\b(4326|4979|4258|4269|4283|7844|4490)\b")


def is_geojson(data: Any) -> bool:
    kind = data.get("type") if isinstance(data, Mapping) else None
    return isinstance(kind, str) and kind in (*_LISTS, "Feature", "Point", "MultiPoint")


def point_records(data: Mapping[str, Any]) -> list[dict[str, Any]]:
    if data.get("crs") and not _IN_DEGREES.search(str(data["crs"])):
        raise InputError(
            f"its coordinates are in the system {shown(data['crs'], 100)}; "
            "save it in WGS 84 (EPSG:4326), or as a table with x and y in metres"
        )
    records = list(_points(data, {}, "it"))
    if not records:
        raise InputError("has no points; add a feature for each position")
    return records


def _points(item: Any, properties: dict[str, Any], place: str) -> Iterator[dict[str, Any]]:
    kind = str(item.get("type")) if isinstance(item, Mapping) else None
    if kind in _LISTS and isinstance(parts := item.get(_LISTS[kind]), list | tuple):
        for number, part in enumerate(parts):
            yield from _points(part, properties, f"feature {number} (from 0)")
    elif kind == "Feature":
        own = dict(item["properties"]) if isinstance(item.get("properties"), Mapping) else {}
        own = {title: value for title, value in own.items() if not isinstance(value, list | dict)}
        identifier = {"id": item["id"]} if "id" in item else {}
        yield from _points(item.get("geometry"), identifier | own, place)
    elif kind in ("Point", "MultiPoint"):
        given = item.get("coordinates")
        for point in given if kind == "MultiPoint" and isinstance(given, list | tuple) else [given]:
            if not isinstance(point, list | tuple) or len(point) < 2:
                raise InputError(f"{place} is at {shown(point)}; give [longitude, latitude]")
            yield properties | {"geometry.longitude": point[0], "geometry.latitude": point[1]}
    else:
        found = f"is a {kind}" if kind else "has no geometry"
        raise InputError(f"{place} {found}; keep only points, or replace a shape by its centre")
