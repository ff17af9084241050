"""Check the unit against the names in a file, which may say dB, loss, CQI or amplitude."""

import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

from ofdm_gym.common.checks import Array, InputError

_DECIBELS = re.compile(
    r"(?i:(?:(?<![a-z])|snr|sinr|gains?|loss|power|rssi?|rsrp)db[mw]?(?![a-z])|decibel)"
    r"|(?:dB|(?<=[a-z])D[bB])m?(?![A-Za-z])"
)
_LOSS = re.compile(r"\b(?:(?:path|coupling)?(?<!packet )loss(?:es)?|attenuations?|pl)(?:db)?\b")
_GAIN = re.compile(r"\b(?:(?:path)?gains?|si?nr)")
_INCIDENTAL = re.compile(r"\b(?:with|without|incl\w*|no path|exponent|www|https?)\b")
_AMPLITUDE = re.compile(r"(amplitude|magnitude)s?\b|\b(ampl?s?|mags?|abs|modulus|envelope)\b")
_SQUARED = re.compile(r"(?i)squar|(?<![a-z])sqr?d?(?![a-z])|power|(\^|\*\*) ?2|²|abs2|orders? of")


class Label(NamedTuple):
    """Words that a file puts beside its numbers: a title, a header, a name or a stated unit."""

    where: str
    text: str


def check_unit(labels: Sequence[Label], file_name: str, unit: str | None, values: Array) -> None:
    """Refuse real values that are labelled with another unit than linear, if no unit was given.

    A file's name is weaker evidence (`channel_db` may be a database), so it brings only a warning.
    """
    labels = [label for label in labels if label.text.strip()]
    named = Label("the file's name", file_name)
    if unit is None:
        if advice := _advice(labels):
            raise InputError(advice)
        if advice := _advice([named]):
            warnings.warn(f"the values were read as linear gains, but {advice}", stacklevel=3)
    elif unit == "db" and (values > 0).all():
        losses = [label.where for label in (*labels, named) if _says_loss(label.text)]
        if losses:
            warnings.warn(
                f"{losses[0]} mentions loss, and unit='db' makes the largest loss the best "
                "channel; for path loss, pass unit='loss-db' (--unit loss-db)",
                stacklevel=3,
            )


def _advice(labels: Sequence[Label]) -> str | None:
    says_gain = any(_GAIN.search(_words(label.text)) for label in labels[-1:])
    for label in labels:
        if _says_loss(label.text) and not says_gain:
            return (
                f"{label.where} mentions loss; pass unit='loss-db' (--unit loss-db) if 80 means a "
                "gain of -80 dB. If the values are gains after all, pass their unit: 'db' for "
                "negative dB, or 'linear'"
            )
    for label in labels:
        if _DECIBELS.search(label.text) and "linear" not in label.text.lower():
            is_mixed = any(_LOSS.search(_words(other.text)) for other in labels)
            return (
                f"{label.where} mentions dB; pass unit='db' (--unit db), "
                + ("unit='loss-db' if the values are losses, " if is_mixed else "")
                + "or unit='linear' if the values are not in dB"
            )
    for label in labels:
        words = _words(label.text)
        if "cqi" in words and not says_gain:
            return (
                f"{label.where} mentions CQI; pass unit='cqi' (--unit cqi), or the values' own "
                "unit if they are not indices from 0 to 15"
            )
        is_squared = any(_SQUARED.search(own.text) for own in (label, labels[-1]))
        if _AMPLITUDE.search(words) and not is_squared:
            return (
                f"{label.where} mentions amplitude or magnitude; pass unit='amplitude' "
                "(--unit amplitude) to square the values, or unit='linear' if they are powers"
            )
    return None


def _says_loss(text: str) -> bool:
    """False for "Rayleigh fading with path loss", or the column pathloss beside the column gain."""
    words = _words(text)
    return bool(_LOSS.search(words)) and not (_GAIN.search(words) or _INCIDENTAL.search(words))


def _words(text: str) -> str:
    """Lower case, with spaces between the words of path_loss, pathLoss and PLdB."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text.replace("dB", " db "))
    return " ".join(re.findall("[a-z]+", parted.lower()))
