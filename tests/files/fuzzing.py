"""Mutation fuzzers: PYTHONPATH=tests python -m files.fuzzing delimited|summary SECONDS [SEED].

A case is a function of its seed, so a finding is replayed by passing the seed that it prints.
"""

import json
import math
import random
import struct
import sys
import time
import warnings
import zlib
from collections import Counter
from contextlib import suppress
from datetime import timedelta
from functools import cache

import numpy as np
import pandas as pd

import fartail as ft
from fartail import _core
from fartail._files.cells import parse_number
from fartail._files.dates import parse_date
from oracle import delimited as oracle

CELLS = [
    *["1234.5", "-1,234,567.25", "(1.234,5 €)", "$1'000", "12.5%", "1e-308", "9" * 25, "", "a b"],
    *["0.30000000000000004", "2024-01-31T23:59:59.25+05:30", "1/31/2024 9:05 PM", '"a""b"'],
]
PIECES = [*"0159.,;\t|-+()'eE$%€:TZ\"`\n\r \0\x0c\x1a\xa0\u202f\ufeff", "\r\n", "000", "e999"]


def mutated(rng, items, pieces):
    items = list(items)
    for _ in range(rng.choice([0, 1, 1, 2, 4])):
        at = rng.randint(0, len(items))
        again = items[rng.randint(0, at) : at]
        items[at : at + rng.choice([0, 1, 3])] = rng.choice([[], [rng.choice(pieces)], again])
    return items


def delimited(rng):
    """The compiled reader never panics, and what it does not decline is right."""
    mark, unit = rng.choice([".", ",", None]), rng.choice(["", "", "$", "€", "%"])
    delimiter, width = rng.choice(",;\t|"), rng.randint(1, 3)
    cells = ("".join(mutated(rng, rng.choice(CELLS), PIECES)) for _ in range(99))
    spell = rng.choice(["{}", '"{}"']).format
    lines = [delimiter.join(spell(next(cells)) for _ in range(width)) for _ in range(3)]
    text = "".join(mutated(rng, "\n".join(lines[: rng.randint(1, 3)]), PIECES))
    kinds = [(0, "text", None, ""), (0, "number", mark, unit), (0, "timestamp", None, "")]

    def read(data):
        shape = ord(delimiter), width, kinds, rng.randint(0, 60), rng.choice([1, 1, 1, 2])
        return _core.delimited.read(np.frombuffer(data, np.uint8), *shape)

    read(bytes(mutated(rng, text.encode(), range(256))))
    if (table := read(text.encode())) is None:
        return "declined"
    (_, codes, texts), (numbers, _, _), (seconds, day_codes, days) = table[0]
    found = [texts[code] for code in codes]
    rows, empty = oracle.rows(text, delimiter, width)
    # In one column, a pair of quotes is a missing value and no empty row.
    assert len(found) + len(table[2]) == len(rows) + len(empty) == table[1], text
    assert width == 1 or table[2] == empty, text
    assert [*filter(None, found)] == [*filter(None, (row[0] for row in rows))], text
    for cell, number, second, day in zip(found, numbers, seconds, day_codes, strict=True):
        if not math.isnan(number):
            point, comma = (parse_number(cell) or [float(cell.replace(",", "."))] * 2)[:2]
            assert mark == "," or number == point, cell
            assert mark == "." or number == comma, cell
        for order, date in parse_date(days[day]).items():
            careful = parse_date(cell).get(order)
            assert careful, cell
            assert abs(careful - date - timedelta(0, second)) <= timedelta(0, 0, 1), cell
    return "read"


@cache
def _stored():
    values = np.random.default_rng(0).pareto(3, (300, 2)) + 1
    frame = pd.DataFrame(values, pd.date_range("2020-01-01", periods=300), ["a", "b"])
    cases = [("losses", []), ("losses", values[:, 0]), ("returns", -values), ("prices", frame)]
    return [(ft.TailSummary(60, kind=kind).update(data).to_bytes(), data) for kind, data in cases]


JSON = [None, True, -1, 0, 1, 2, 7, 61, 2**63, 1e99, 0.5, "", "prices", "losses", [], [1], [[]], {}]
FLOATS = [0, 1, -1, 0.5, 2, 59, 61, 299, 301, 1e15, 2.0**64, 1e308, -1e308, math.inf, math.nan]


def _changed(rng, value):
    if not isinstance(value, list | dict) or not value or rng.random() < 0.1:
        return rng.choice(JSON)
    key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if rng.random() < 0.1:
        del value[key]
    else:
        value[key] = _changed(rng, value[key])
    return value


def _genuine(rng):
    kind, width = rng.choice(["losses", "returns", "prices"]), rng.randint(1, 2)
    pool = [1, 2, 2, 3.5, 1e300, math.nan, *[0, -1, math.inf, -math.inf] * (kind != "prices")]
    parts = [ft.TailSummary(rng.randint(1, 12), kind=kind) for _ in range(2)]
    for _ in range(rng.randint(0, 6)):
        batch = rng.choices([*pool, rng.random()], k=width * rng.randint(0, 15))
        rng.choice(parts).update(np.reshape(batch, (-1, width)))
    return (parts[0] + parts[1]).to_bytes()


def summary(rng):
    """Bytes with a valid checksum are refused with a ValueError, or give a summary that works."""
    if rng.random() < 0.1:
        stored = _genuine(rng)
        assert ft.TailSummary.from_bytes(stored).to_bytes() == stored
        return "genuine"
    stored, data = rng.choice(_stored())
    end = 24 + int.from_bytes(stored[20:24], "little")
    text, numbers = stored[24:end], np.frombuffer(stored[end:-4]).copy()
    how = rng.randrange(4)
    if how == 0:
        text = json.dumps(_changed(rng, json.loads(text))).encode()
    for _ in range(rng.randint(1, 3) * (how > 1 and len(numbers) > 0)):
        numbers[rng.randrange(rng.choice([14, len(numbers)]))] = rng.choice(FLOATS)
    body = stored[:20] + struct.pack("<I", len(text)) + text + numbers.tobytes()
    body = bytes(mutated(rng, body, range(256))) if how == 1 else body
    try:
        found = ft.TailSummary.from_bytes(body + struct.pack("<I", zlib.crc32(body)))
    except ValueError as error:
        assert "TailSummary" in str(error)  # noqa: PT017
        return "refused"
    assert repr(ft.TailSummary.from_bytes(found.to_bytes())) == repr(found)
    for use in (
        lambda: found + found,
        lambda: ft.estimate(found, rng.choice([ft.ES(), ft.Expectile()]), [0.9, 0.999], k=30),
        lambda: ft.fit(found, dependence=rng.choice(["none", "serial"]), nan_policy="omit"),
        lambda: found.update(np.asarray(data)).to_bytes(),
    ):
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            use()
    return "opened"


if __name__ == "__main__":
    target = {"delimited": delimited, "summary": summary}[sys.argv[1]]
    stop, seed = time.monotonic() + float(sys.argv[2]), int([*sys.argv, 0][3])
    outcomes = Counter()
    warnings.simplefilter("error")
    while time.monotonic() < stop:
        try:
            outcomes[target(random.Random(seed))] += 1
        except KeyboardInterrupt:
            break
        except BaseException as error:  # a panic is no Exception
            outcomes["findings"] += 1
            print(f"seed {seed}: {error!r:.200}", flush=True)
        seed += 1
    print(dict(outcomes))
    sys.exit("findings" in outcomes)
