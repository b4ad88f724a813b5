"""QuakeML, read by ObsPy."""

import re
import warnings
from collections import defaultdict
from io import BytesIO
from typing import Any

import pandas as pd

from pyanray._extras import optional
from pyanray._vocabulary import YEARS
from pyanray.errors import InputError
from pyanray.io._formats._quakeml_ids import own_name
from pyanray.io._formats._records import PickList, note, table_of
from pyanray.io._text import File, read_text

DOCUMENT = re.compile(r"\A\s*<(?s:.*?)(?<=<|:)quakeml[\s>]")


def picks(file: File, prefix: str) -> pd.DataFrame:
    """The preferred origin's arrivals name the phases, and say which picks have no weight."""
    document, found = _Document(file), PickList(file)
    receivers = _receiver_names([pick for event in document.events for pick in event.picks])
    for name, event in zip(document.names, document.events, strict=True):
        origin = _preferred(event.origins, event.preferred_origin_id)
        arrivals = {str(each.pick_id): each for each in (origin.arrivals if origin else ())}
        for pick in event.picks:
            line, arrival = document.line(pick), arrivals.get(str(pick.resource_id))
            if pick.time is None or not (receiver := receivers[_codes(pick)]):
                raise InputError("this pick lacks its time or its station", file, line)
            if pick.evaluation_status == "rejected":
                found.left_out["rejected"] += 1
                continue
            phase = (arrival.phase if arrival else None) or pick.phase_hint or ""
            found.add(
                line,
                (name, receiver, phase.strip()),
                document.instant(pick),
                _sigma(pick.time_errors),
                weight=0 if arrival and arrival.time_weight == 0 else 1,
                azimuth=(pick.backazimuth, _sigma(pick.backazimuth_errors)),
                rank=2 * (arrival is None) + (pick.evaluation_mode == "automatic"),
            )
    return document.noted(found.table())


def sources(file: File, prefix: str) -> pd.DataFrame:
    document, rows = _Document(file), []
    for name, event in zip(document.names, document.events, strict=True):
        origin = _preferred(event.origins, event.preferred_origin_id)
        magnitude = _preferred(event.magnitudes, event.preferred_magnitude_id)
        place = (origin.latitude, origin.longitude, origin.depth) if origin else (None,)
        t0 = document.instant(origin) if origin and origin.time is not None else None
        place = (None,) * 3 if None in place else place
        rows.append((document.line(event), name, *place, t0, magnitude.mag if magnitude else None))
    return document.noted(table_of(file, rows, "source latitude longitude z t0 magnitude"))


class _Document:
    def __init__(self, file: File) -> None:
        self.file = file
        obspy = optional("obspy", "reading QuakeML")
        etree = optional("lxml.etree", "reading QuakeML")
        # The text is decoded already, so what it says of its encoding no longer holds.
        content = re.sub(r"\A(\s*)<\?xml.*?\?>", r"\1", read_text(file, True)).encode()
        if b"<!DOCTYPE" in content:
            raise InputError("has a DOCTYPE, which is no part of QuakeML; delete it", file)
        try:
            elements = etree.fromstring(content).iterfind(".//*[@publicID]")
        except etree.XMLSyntaxError as error:
            raise InputError(f"is not well-formed XML: {error.msg}", file, error.lineno) from None
        self._lines = {each.get("publicID"): each.sourceline for each in elements}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", UserWarning)
            try:
                self.events = obspy.read_events(BytesIO(content), format="QUAKEML").events
            except MemoryError:
                raise
            except Exception as error:  # ObsPy raises every kind, and bare ones too
                raise InputError(f"is not QuakeML that ObsPy can read: {error}", file) from None
        self._complaints = list(dict.fromkeys(str(each.message) for each in caught))
        ids = [str(event.resource_id) for event in self.events]
        ends = [own_name("event", each) or re.split("[/=]", each)[-1] for each in ids]
        self.names = ends if len(set(ends) - {""}) == len(ids) else ids
        if len(set(self.names)) < len(ids):
            raise InputError("two events have the same publicID", file)

    def line(self, element: Any) -> int:
        return int(self._lines.get(str(element.resource_id), 1))

    def instant(self, element: Any) -> int:
        if not YEARS[0] < 1970 + element.time.ns / 3.15576e16 < YEARS[-1]:
            raise InputError("this time is in no plausible year", self.file, self.line(element))
        return int(element.time.ns)

    def noted(self, table: pd.DataFrame) -> pd.DataFrame:
        for complaint in self._complaints[:5]:
            note(table, f"ObsPy says: {complaint}")
        return table


def _preferred(choices: list[Any], wanted: object) -> Any:
    """Sought within the event, since ObsPy's own look-up spans every file that it has read."""
    named = [each for each in choices if str(each.resource_id) == str(wanted)]
    return next(iter(named or choices), None)


def _sigma(errors: Any) -> float | None:
    if errors is None:
        return None
    sides = errors.lower_uncertainty, errors.upper_uncertainty
    sigma = errors.uncertainty or (None if None in sides else sum(sides) / 2)
    return float(sigma) if sigma and sigma > 0 else None


def _codes(pick: Any) -> tuple[str, str, str]:
    if (stream := pick.waveform_id) is None:
        return "", "", ""
    station = own_name("receiver", stream.resource_uri) or stream.station_code
    return stream.network_code or "", station or "", stream.location_code or ""


def _receiver_names(all_picks: list[Any]) -> dict[tuple[str, str, str], str]:
    """The station's code, with the network's or the location's where those tell two apart."""
    by_station = defaultdict(set)
    for pick in all_picks:
        by_station[_codes(pick)[1]].add(_codes(pick))
    names = {}
    for station, streams in by_station.items():
        networks, locations = ({codes[i] for codes in streams} - {""} for i in (0, 2))
        for codes in streams:
            parts = codes[0] * (len(networks) > 1), station, codes[2] * (len(locations) > 1)
            names[codes] = ".".join(filter(None, parts)) if station else ""
    return names
