"""What binary files keep beside a signal's values, as JSON."""

from typing import Any

from ..._graphs.spectrum import GROUPINGS, UNNAMED_GROUPING
from ..._labels.signal import Signal
from ..._support import Array

#: Names the JSON: an array in `.npz` and `.mat`, a trailer in `.npy`.
NOTES = "fastglct_labels"
Notes = dict[str, Any]


def to_notes(signal: Signal) -> Notes:
    """Return all but the values, as JSON can hold it; empty if there is nothing to say."""
    if not any(signal.labels) and not signal.channels:
        return {}
    labels = [labels and list(map(str, labels)) for labels in signal.labels]
    return {"labels": labels, "corner": signal.corner, "channels": signal.channels}


def from_notes(values: Array, notes: Notes) -> Signal:
    labels = tuple(labels and tuple(map(str, labels)) for labels in notes.get("labels", ()))
    return Signal(values, labels, str(notes.get("corner", "")), bool(notes.get("channels")))


def groupings_in(notes: Notes) -> dict[int, str]:
    """Return the rule behind each graph's basis, if the notes are a spectrum's."""
    record = notes.get("transform")
    if not isinstance(record, dict) or not isinstance(record.get("graph"), list):
        return {}
    named = record.get("grouping", [UNNAMED_GROUPING] * len(record["graph"]))
    return {at: own for at, own in enumerate(named if isinstance(named, list) else ()) if own in GROUPINGS}
