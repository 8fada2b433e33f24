"""Modbus RTU frames: their sizes, their CRC, and the byte loops that work on them.

    slave  function  address (2)  count or value (2)  [byte count  data]  CRC (2)

Numbers are high byte first, but for the CRC.
"""

from array import array

import micropython
from micropython import const

from dngate import ptr8, ptr16

LARGEST_FRAME = const(256)
# The steps of a longer one give way to polls. Those of a shorter one must fit in the silence.
LONG_FRAME = const(32)
EXCEPTION_BIT = const(0x80)
EXCEPTION_BYTES = const(5)
SLAVE_BUSY = const(6)  # an exception code

LAST_READ = const(4)  # functions 1 to 4 read
WRITE_COIL = const(5)
WRITE_REGISTER = const(6)
WRITE_COILS = const(15)
WRITE_REGISTERS = const(16)

MOST_ITEMS = {1: 2000, 2: 2000, 3: 125, 4: 125, 5: 1, 6: 1, 15: 1968, 16: 123}


def moves_bits(function: int) -> bool:
    return function <= 2 or function == WRITE_COIL or function == WRITE_COILS


def data_bytes(function: int, count: int) -> int:
    return (count + 7) >> 3 if moves_bits(function) else 2 * count


def reply_length(request: bytearray) -> int:
    """0 for a function that we don't know."""
    function = request[1]
    if function > LAST_READ:
        return 8 if function in MOST_ITEMS else 0
    length = 5 + data_bytes(function, request[4] << 8 | request[5])
    return length if length < LARGEST_FRAME else LARGEST_FRAME


def _crc_of_byte(value: int) -> int:
    for _ in range(8):
        value = value >> 1 ^ (0xA001 if value & 1 else 0)
    return value


CRC_TABLE = array("H", [_crc_of_byte(byte) for byte in range(256)])


@micropython.viper
def crc16(frame: ptr8, length: int, table: ptr16) -> int:
    """It is 0 over a frame that ends with its own CRC."""
    value = 0xFFFF
    at = 0
    while at < length:
        value = value >> 8 ^ int(table[(value ^ frame[at]) & 0xFF])
        at += 1
    return value


@micropython.viper
def same_bytes(first: ptr8, second: ptr8, start: int, end: int) -> int:
    """Where the two first differ, or end."""
    while start < end and first[start] == second[start]:
        start += 1
    return start


@micropython.viper
def find_header(heard: ptr8, count: int, slave: int, function: int) -> int:
    """Where a reply or an exception could begin, or count."""
    at = 0
    while at < count:
        if heard[at] == slave and (at + 1 == count or heard[at + 1] & 0x7F == function):
            break
        at += 1
    return at


@micropython.viper
def reorder(target: ptr8, to: int, source: ptr8, start: int, count: int, flip: int) -> int:
    """Copy, reversing each group of flip + 1 bytes: 1, 2 or 4. Returns 0 if nothing changed.

    A register left over from groups of four is reversed by itself.
    """
    changed = at = 0
    fours_end = count & ~3
    while at + 1 < count:  # in pairs, since the loop's own upkeep is half of its time
        if at == fours_end:
            flip &= 1
        first = source[start + (at ^ flip)]
        second = source[start + (at ^ flip ^ 1)]
        changed |= target[to] ^ first | target[to + 1] ^ second
        target[to] = first
        target[to + 1] = second
        to += 2
        at += 2
    if at < count:
        changed |= target[to] ^ source[start + at]
        target[to] = source[start + at]
    return changed
