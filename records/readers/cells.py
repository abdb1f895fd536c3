"""The cells of a profiler: find their heights or ranges, and put their series in order.

A format's reader gives each coordinate in one of three ways: with a value for each series (an
array's other dimensions), as a series of its own (a long table), or not at all (a wide table).
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ..errors import InputError
from ..source import Source
from .recording import Floats, Piece, Undecided, count, join_parts
from .values import find_units

_FLOW = "(?:vel|velocity|current|seawatervelocity)"
_EAST = "east(?:ward)?"
_AXES = {"u": f"u|{_EAST}", "v": "v|north(?:ward)?", "w": "w|up(?:ward)?"}
_POSITION = re.compile(r"(?i)[\W_]*?(?:at|(?<=[\W_])[zh])?[ _=@]*(\d+(?:[.,]\d+)?) ?([cm]?m\b)?")
_STANDARD = {
    "height": ("height_above_sea_floor", "height"),
    "columns": ("radial_sea_water_velocity_away_from_instrument",),
}
_NAMES = {
    "height": ("height", "heights", "hab", "z"),
    "beam": ("beam",),
    "range": ("range",),
    "columns": ("beam_velocity",),
    "correlation": ("correlation", "corr"),
    "amplitude": ("amplitude", "amp"),
    "pressure": ("pressure", "gauge_pressure"),
    "surface_range": ("surface_range",),
}
IN_EVERY_CELL = ("", "correlation", "amplitude")  # "" is the velocity


def order_cells(pieces: Iterator[Piece], source: Source, notes: list[str]) -> Iterator[Piece]:
    """One file's pieces, with the rows sorted by component and then by the coordinates.

    The coordinates of the cells become `facts`.
    """
    first = next(pieces)
    if "components" in first.facts:  # a vendor's reader has put them in order
        yield from chain([first], pieces)
        return
    if any(key in first.extras for key in source.coordinates):
        first = _pivot(join_parts([first, *pieces]), source)
    order, facts = _cell_order(first, source, notes)
    names = [first.names[row] for row in order[: len(first.names)]]
    for piece in chain([first], pieces):
        values, sizes = piece.values[order], piece.sizes[order]
        yield replace(
            piece, names=names, values=values, sizes=sizes, facts={**piece.facts, **facts}
        )


def with_cell_names(source: Source, names: Mapping[str, str]) -> Source:
    """Fill in the keys that the usual names settle. `names` maps each to its CF standard name."""
    found: dict[str, Any] = {}
    keys = [key for key in _NAMES if key in type(source).model_fields]
    for key in keys:
        named = [name for usual in _NAMES[key] for name in names if _bare(name) == usual]
        standard = [name for name in names if names[name] in _STANDARD.get(key, ())]
        if best := (standard + named)[:1]:
            found[key] = best[0] if key in source.coordinates else tuple(best)
    if "height" in source.coordinates:
        components = [name for name in names if component_of(names[name])]
        components = components or [name for name in names if component_of(name)]
        found["columns"] = tuple(components) or None
    clocks = [name for name in names if _bare(name) == "time"]
    if clocks and source.rate is None:
        found["time"] = clocks[0]
    return source.model_copy(update={k: v for k, v in found.items() if source.setting(k) is None})


def component_of(name: str) -> str:
    """The letter u, v or w for a name such as U, vel_x, East or u_0.05m, and else nothing."""
    word = _POSITION.sub("", _bare(name)).replace("_", "").replace(" ", "")
    for (letter, own), axis in zip(_AXES.items(), "xyz", strict=True):
        either = f"(?:{own}|{axis})"
        if re.fullmatch(f"{own}|[uv]{axis}|{_FLOW}{either}|(?:seawater)?{either}{_FLOW}", word):
            return letter
    return ""


def _bare(name: str) -> str:
    """In lower case, without its group and what stands in brackets."""
    return re.sub(r"\s*[(\[].*|^([a-z_]\w*\.)+(?=[a-z])", "", name.strip().lower())


def _pivot(table: Piece, source: Source) -> Piece:
    """From a row for each time and cell to a series for each cell."""
    keys = [key for key in source.coordinates if key in table.extras]
    if table.stamps is None:
        raise InputError(f"{table.path} has a row for each time and {keys[-1]}. Give `time`.")
    values, places = table.values[: -len(keys)], table.values[-len(keys) :]
    cells, cell = np.unique(np.nan_to_num(places, nan=np.inf), axis=1, return_inverse=True)
    times, first, time = np.unique(table.stamps.seconds, return_index=True, return_inverse=True)
    if cells.shape[1] * len(times) > 4 * len(time):
        raise InputError(
            f"{table.path} has {count(cells.shape[1], keys[-1])} and {count(len(times), 'time')} "
            f"in {count(len(time), 'row')}. The cells of a profile must share one time, and stay "
            f"at the same {keys[-1]}."
        )
    slot = cell.ravel() * len(times) + time
    if (repeated := np.bincount(slot)[slot] > 1).any():
        raise InputError(
            f"{table.path}, {table.noun} {table.lines[repeated][0]}: its time and {keys[-1]} come "
            "again later. Delete the repeats, or write the times with more digits."
        )
    grid = np.full((len(values), cells.shape[1] * len(times)), np.nan)
    grid[:, slot] = values
    each = cells.shape[1]
    coords = {key: np.repeat(own, each) for key, own in table.coords.items()}
    coords |= {key: np.tile(own, len(values)) for key, own in zip(keys, cells, strict=True)}
    return replace(
        table,
        names=np.repeat(table.names, each).tolist(),
        values=grid.reshape(-1, len(times)),
        lines=table.lines[first],
        stamps=replace(table.stamps, seconds=times),
        extras={key: rows * each for key, rows in table.extras.items() if key not in keys},
        sizes=np.repeat(table.sizes[: len(values)], each),
        coords=coords,
    )


def _cell_order(piece: Piece, source: Source, notes: list[str]) -> tuple[list[int], dict[str, Any]]:
    """The order in which the rows belong, and what is then known of the cells."""
    columns = [_coordinate(piece, key, source, notes).tolist() for key in source.coordinates]
    places = list(zip(*columns, strict=True))
    cells = sorted(set(places[: len(piece.names)]))
    facts: dict[str, Any] = {
        key: [cell[n] for cell in cells] for n, key in enumerate(source.coordinates)
    }
    letters = [""] * len(places)
    if "height" in facts:
        if max(facts["height"]) <= 0:
            raise InputError(f"{piece.path}: no height is above 0. Give heights above the bed.")
        words = list(piece.coords.get("component", piece.names))[: len(piece.names)]
        letters = _components(piece, words, places, source)
        facts["components"] = "".join(sorted(set(letters)))
        if any(re.search(_EAST, word.lower()) for word in words):
            facts["axes"] = "earth"

    order: list[int] = []
    for quantity, size in {"": len(piece.names), **piece.extras}.items():
        rows = list(range(len(order), len(order) + size))
        if quantity in IN_EVERY_CELL:
            rows.sort(key=lambda row: (letters[row], places[row]))
            wanted = [(letter, cell) for letter in sorted(set(letters)) for cell in cells]
            if [(letters[row], places[row]) for row in rows] != wanted:
                raise InputError(
                    f"{piece.path}: the {size} series of {quantity or 'velocity'} are not one for "
                    f"each of {count(len(cells), 'cell')}. Check `{quantity or 'columns'}` and "
                    f"`{source.coordinates[-1]}`, and select one value of any other dimension."
                )
        order += rows
    return order, facts


def _coordinate(piece: Piece, key: str, source: Source, notes: list[str]) -> np.ndarray:
    """Its value for each row: from the file, from the source's list, or from the rows' names."""
    listed = source.setting(key)
    if key in piece.coords:
        values = piece.coords[key]
    elif listed:
        _, size = find_units(key, "", "", source, "length", notes)
        values = size * _from_list(piece, key, listed)
    else:
        values = _from_names(piece, key, source, notes)
    if not np.isfinite(values).all():
        raise InputError(f"{piece.path}: the {key} of a cell is missing. Fill it in.")
    # Rounding removes the traces of single precision and of converted units.
    return values.astype(int) if key == "beam" else values.astype(float).round(6)


def _from_list(piece: Piece, key: str, listed: tuple[float, ...]) -> Floats:
    """The list holds for each component in turn, even if their columns alternate."""
    if len(piece.names) % len(listed):
        raise InputError(
            f"`{key}` lists {count(len(listed), 'cell')}, but {piece.path} has "
            f"{len(piece.names)} series of velocity. Correct `{key}` or `columns`."
        )
    letters = [component_of(word) for word in piece.coords.get("component", piece.names)]
    places = [letters[:row].count(letter) for row, letter in enumerate(letters)]
    places += range(len(piece.values) - len(letters))
    return np.take(listed, places, mode="wrap")


def _from_names(piece: Piece, key: str, source: Source, notes: list[str]) -> Floats:
    """Heights from names such as "u_0.05" or "u (5 cm)". The 5 of "u5" may only count the cells."""
    found = [match for name in piece.names if (match := _POSITION.search(name))]
    numbers = [match[1].replace(",", ".") for match in found]
    units = {(match[2] or "").lower() for match in found}
    measured = "." in "".join(numbers) or any(units) or source.setting("height_units")
    indexed = any(re.search(r"\[\d+\]$", name) for name in piece.names)
    if key != "height" or len(found) < len(piece.values) or indexed or not measured:
        raise InputError(
            f"{piece.path} does not say at which {key} each series was measured. Set `{key}` to "
            "the name of that variable or column, or to a list with a value for each cell."
        )
    where = f"{piece.path}: each {key}"
    sizes = {unit: find_units(key, where, unit, source, "length", notes)[1] for unit in units}
    return np.array(numbers, float) * [sizes[(match[2] or "").lower()] for match in found]


def _components(
    piece: Piece, words: list[str], places: list[tuple[float, ...]], source: Source
) -> list[str]:
    """The letter of each row's component: by its name, or else by the order of the rows."""
    letters, declared = [component_of(word) for word in words], source.setting("components")
    turns = [places[:row].count(place) for row, place in enumerate(places)]
    number = max(turns) + 1
    if declared and len(declared) != number:
        raise InputError(
            f'{piece.path} has {number} series at a height, but components = "{declared}". '
            "Correct `components` or `columns`."
        )
    if not all(letters) or (declared and set(declared) != set(letters)):
        if not declared and number not in (1, 3):
            raise Undecided(
                f"{piece.path} has {number} series at a height, and their names do not say which "
                'components they are. Name them in `columns`, and set components = "uw" or "uv".',
                components="uw",
            )
        letters = [(declared or "uvw")[turn] for turn in turns]
    if "u" not in letters:
        raise InputError(f"{piece.path} has no u, which every profile needs. Check `columns`.")
    return letters
