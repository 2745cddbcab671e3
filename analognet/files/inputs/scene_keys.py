"""The keys of a scene file, and what each may hold."""

from typing import Any

from analognet.files.inputs.documents import shown

_PLACES = ("row", "item")


def only_numbers(value: object, place: tuple[int, ...] = ()) -> object:
    """NumPy would take `true` for 1 and "2" for 2. The scene itself checks shapes and values."""
    if isinstance(value, list):
        for index, item in enumerate(value, 1):
            only_numbers(item, (*place, index))
    elif value is not None and type(value) not in (int, float):
        where = ", ".join(
            f"{name} {index}" for name, index in zip(_PLACES[-len(place) :], place, strict=False)
        )
        raise ValueError(f"holds {shown(value)}{where and ' in ' + where} (give a number, without quotes)")
    return value


# A dictionary stands for a table. What may be `Any` is checked by the scene.
KEYS: dict[str, Any] = {
    "unit": str,
    "transmitters": only_numbers,
    "receivers": only_numbers,
    "ranges": only_numbers,
    "sigma": only_numbers,
    "antenna_sigma": only_numbers,
    "range_type": str,
    "range_unit": str,
    "speed": float,
    "region": {"min": list[float], "max": list[float]},
    "simulate": {"target": list[float], "snr_db": float},
    "receiver_names": Any,
    "transmitter_names": Any,
    "table": {"header": Any, "columns": Any, "only": Any, "group": Any},
    "range_bias": Any,
    "target_height": float,
    "coordinates": str,
}
REQUIRED = {"receivers", "min", "max", "target"}


def conformed(value: Any, kind: Any = KEYS) -> Any:
    """The value as that kind, with None for each key that is left out. A `ValueError` if it is not one."""
    if isinstance(kind, dict):
        if isinstance(value, dict) and value.keys() <= kind.keys():
            given = {key: item for key, item in value.items() if item is not None or key in REQUIRED}
            if REQUIRED & kind.keys() <= given.keys():
                return dict.fromkeys(kind) | {key: conformed(item, kind[key]) for key, item in given.items()}
    elif kind == list[float] and isinstance(value, list):
        return [conformed(item, float) for item in value]
    elif kind is only_numbers:
        return only_numbers(value)
    elif kind is float and type(value) is int and value.bit_length() < 64:
        return float(value)
    elif kind is Any or type(value) is kind:
        return value
    raise ValueError("the file does not conform")
