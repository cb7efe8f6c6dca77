"""Who may use a way of OpenStreetMap, in which direction, and how fast."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

Tags: TypeAlias = Mapping[str, str]

_CAR_KMH = {
    **{"motorway": 110, "trunk": 90, "primary": 65, "secondary": 55, "tertiary": 40},
    **{"motorway_link": 60, "trunk_link": 50, "primary_link": 40, "secondary_link": 35, "tertiary_link": 30},
    **{"unclassified": 30, "road": 30, "residential": 30, "service": 15, "living_street": 10},
}
_STREETS = [kind for kind in _CAR_KMH if not kind.startswith("motorway")]
_WALKWAYS = ["footway", "pedestrian", "steps", "platform", "corridor"]
_ALLOWED = {"yes", "designated", "permissive", "official", "destination", "customers"}
_DENIED = {
    "no",
    "private",
    "agricultural",
    "forestry",
    "delivery",
    "emergency",
    "military",
    "permit",
    "psv",
    "use_sidepath",
}
_SPEED = re.compile(r"(\d{1,3}(?:\.\d+)?) ?(mph|knots|km/h|kmh|kph)?")
_KMH_PER = {"mph": 1.609344, "knots": 1.852}
WALKING_KMH = 5


@dataclass(frozen=True)
class Profile:
    access_keys: tuple[str, ...]  # the most specific first
    speeds: Mapping[str, float]  # in km/h, by the value of `highway`
    if_allowed: Mapping[str, float] = field(default_factory=dict)  # likewise, for ways that need an explicit yes
    drives_at_limit: bool = False

    def speeds_on(self, tags: Tags) -> tuple[float, float]:
        """In km/h, along the way and against it. 0 is closed."""
        kind = tags.get("highway", "")
        key, access = next(((it, tags[it]) for it in self.access_keys if tags.get(it)), ("", ""))
        values = set(access.split(";"))
        speed = self.speeds.get(kind, 0)
        if key not in ("access", "vehicle") and values & _ALLOWED:
            speed = speed or self.if_allowed.get(kind, 0)
        elif tags.get("motorroad") == "yes" and not self.drives_at_limit:
            speed = 0
        if not speed or values <= _DENIED or (tags.get("area") == "yes" and self.drives_at_limit):
            return 0, 0
        forward, backward = self._open_ways(tags)
        return forward * self._limited(speed, tags, "forward"), backward * self._limited(speed, tags, "backward")

    def _open_ways(self, tags: Tags) -> tuple[bool, bool]:
        oneway = next((tags[key] for it in self.access_keys if (key := f"oneway:{it}") in tags), None)
        if oneway is None and "vehicle" in self.access_keys:
            is_implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
            oneway = tags.get("oneway", "yes" if is_implied else "no")
            lanes = (tags.get(key, "") for key in ("cycleway", "cycleway:left", "cycleway:right"))
            if "bicycle" in self.access_keys and any(lane.startswith("opposite") for lane in lanes):
                oneway = "no"
        # A reversible road changes its direction by the hour, so neither can be counted on.
        return oneway not in ("-1", "reverse", "reversible"), oneway not in ("yes", "true", "1", "reversible")

    def _limited(self, speed: float, tags: Tags, direction: str) -> float:
        text = tags.get(f"maxspeed:{direction}") or tags.get("maxspeed", "")
        found = _SPEED.fullmatch(text)
        limit = float(found[1]) * _KMH_PER.get(found[2], 1) if found else WALKING_KMH * (text == "walk")
        return speed if not limit else limit if self.drives_at_limit else min(limit, speed)


PROFILES = {
    "car": Profile(
        ("motorcar", "motor_vehicle", "vehicle", "access"),
        _CAR_KMH,
        {"track": 15, "pedestrian": 10},
        drives_at_limit=True,
    ),
    "bike": Profile(
        ("bicycle", "vehicle", "access"),
        dict.fromkeys([*_STREETS, "cycleway", "path", "track"], 15),
        dict.fromkeys(["footway", "pedestrian", "bridleway"], 15),
    ),
    "foot": Profile(
        ("foot", "access"),
        dict.fromkeys([*_STREETS, *_WALKWAYS, "path", "track"], WALKING_KMH),
        dict.fromkeys(["cycleway", "bridleway"], WALKING_KMH),
    ),
}
