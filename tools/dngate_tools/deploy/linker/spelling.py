"""Chooses spellings that cost little heap, and that MicroPython finds at once.

Objects and modules keep their names in hash tables. MicroPython remembers where it last found a
name, but has only 64 such memories, which names share by their order of loading. With ordinary
names most lookups miss, and take three times as long. So the busy names of every table are spelt
with the same 64 words, loaded in a row, of which the nth has the hash n. Each then lies at the
same place in every table, and its memory stays right. Only speed rests on any of this.
"""

import functools
import itertools
import keyword
import string
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass, field

from dngate_tools.deploy.linker.free_names import IN_FLASH

_MEMORIES = 64
_TABLE_SIZES = (2, 4, 6, 8, 10, 12, 17, 23, 29, 37, 47, 59, 73, 97, 127, 167, 223, 293, 389, 521)


@dataclass(eq=False)
class Table:
    """An object's attributes, or a module's globals."""

    fixed: set[str] = field(default_factory=set)  # spellings in it that are not ours to choose


@dataclass(eq=False)
class Name:
    groups: set[Hashable] = field(default_factory=set)  # two names in one are spelt differently
    forbidden: set[str] = field(default_factory=set)
    tables: set[Table] = field(default_factory=set)
    busy_uses: int = 0
    uses: int = 0


def short_names() -> Iterator[str]:
    for length in itertools.count(1):
        for letters in itertools.product(string.ascii_letters, repeat=length):
            if not keyword.iskeyword(name := "".join(letters)):
                yield name


@functools.cache
def hash_of(spelling: str) -> int:
    value = 5381
    for byte in spelling.encode():
        value = (value * 33 ^ byte) & 0xFFFF
    return value or 1


@functools.cache
def quick_names() -> tuple[str, ...]:
    """The last letter only changes the hash's low bits, so it can be worked out."""
    found: dict[int, str] = {}
    stems = short_names()
    while len(found) < _MEMORIES:
        stem = next(stems)
        before_last = hash_of.__wrapped__(stem) * 33 & 0xFFFF
        for letter in string.ascii_letters if before_last < 0x80 else "":
            if 0 < (value := before_last ^ ord(letter)) <= _MEMORIES:
                found.setdefault(value, stem + letter)
    return tuple(found[value] for value in sorted(found))


def spell(names: Collection[Name], reserved: Collection[str]) -> dict[Name, str]:
    quick = [each for each in quick_names() if each not in reserved]
    free = [each for each in IN_FLASH if each not in reserved]
    dear = (each for each in short_names() if each not in reserved and each not in quick + free)
    last_resort = list(itertools.islice(dear, len(names)))
    places = _Places(names)
    taken: dict[Hashable, set[str]] = defaultdict(set)
    spellings = {}
    for name in sorted(names, key=lambda each: (not each.tables, -each.busy_uses, -each.uses)):
        unavailable = name.forbidden.union(*(taken[group] for group in name.groups))
        wanted = quick + free if name.tables else free + quick
        choices = [each for each in wanted if each not in unavailable]
        spellings[name] = spelling = places.best(
            name, choices or [next(each for each in last_resort if each not in unavailable)]
        )
        for group in name.groups:
            taken[group].add(spelling)
    return spellings


class _Places:
    """Which places are taken in each table. A table grows only when it is full."""

    def __init__(self, names: Iterable[Name]) -> None:
        counts: dict[Table, int] = defaultdict(int)
        for table in (table for name in names for table in name.tables):
            counts[table] += 1
        self._taken: dict[Table, list[bool]] = {}
        for table, count in counts.items():
            count += len(table.fixed)
            self._taken[table] = [False] * next((n for n in _TABLE_SIZES if n >= count), count)
            for spelling in sorted(table.fixed):
                self._take(table, spelling)

    def best(self, name: Name, choices: list[str]) -> str:
        """Takes the first that lies nearest to its own place."""
        best, least = choices[0], None
        for choice in choices:
            distance = sum(self._distance(table, choice) for table in name.tables)
            if least is None or distance < least:
                best, least = choice, distance
            if not least:
                break
        for table in name.tables:
            self._take(table, best)
        return best

    def _distance(self, table: Table, spelling: str) -> int:
        taken, home = self._taken[table], hash_of(spelling)
        return next(step for step in itertools.count() if not taken[(home + step) % len(taken)])

    def _take(self, table: Table, spelling: str) -> None:
        taken = self._taken[table]
        taken[(hash_of(spelling) + self._distance(table, spelling)) % len(taken)] = True
