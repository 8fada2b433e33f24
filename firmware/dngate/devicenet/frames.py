"""The rings through which frames pass to and from the CAN driver. hardware.Ring has the layout."""

import micropython

from dngate import ptr8
from dngate.memory import boot_only, lasting_buffer
from dngate.slots import HEAD, SLOT_BYTES, SLOT_ID_HIGH, SLOT_ID_LOW, SLOT_LENGTH, SLOT_SHIFT, TAIL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.hardware import Buffer


@micropython.viper
def _fill_slot(slots: ptr8, slot: int, can_id: int, data: ptr8, length: int):  # type: ignore[no-untyped-def]
    at = slot << int(SLOT_SHIFT)
    slots[at + int(SLOT_LENGTH)] = length
    slots[at + int(SLOT_ID_LOW)] = can_id & 0xFF
    slots[at + int(SLOT_ID_HIGH)] = can_id >> 8
    while length:
        length -= 1
        slots[at + length] = data[length]


@micropython.viper
def _fragment(
    slots: ptr8, head: int, mask: int, can_id: int, message: ptr8, taken: int, end: int, length: int
) -> int:
    """Write the fragments of message[taken:end] from slot head on; return the next free slot."""
    count = taken // 7
    while taken < end:
        at = head << int(SLOT_SHIFT)
        size = length - taken
        if size > 7:
            slots[at] = 0x40 | count if taken else 0
            size = 7
        else:
            slots[at] = 0x80 | count if taken else 0x3F
        slots[at + int(SLOT_LENGTH)] = size + 1
        slots[at + int(SLOT_ID_LOW)] = can_id & 0xFF
        slots[at + int(SLOT_ID_HIGH)] = can_id >> 8
        size += taken
        while taken < size:
            at += 1
            slots[at] = message[taken]
            taken += 1
        head = (head + 1) & mask
        count = (count + 1) & 0x3F
    return head


class FrameRing:
    def __init__(self, least_frames: int) -> None:
        size = 16
        while size <= least_frames:
            size *= 2
        self.slots = lasting_buffer(SLOT_BYTES * size)
        self.cursor = bytearray(2)
        self.mask = size - 1

    @boot_only
    def views(self) -> "list[memoryview]":
        whole = memoryview(self.slots)
        return [whole[at : at + SLOT_BYTES] for at in range(0, len(whole), SLOT_BYTES)]

    def room(self) -> int:
        cursor = self.cursor
        return (cursor[TAIL] - cursor[HEAD] - 1) & self.mask

    def put(self, can_id: int, data: "Buffer", length: int) -> None:
        """A full ring drops the frame: the bus is dead, and the master will time out."""
        if self.room():
            self.put_io(can_id, data, length, 0)

    def put_io(self, can_id: int, message: "Buffer", length: int, connection_size: int) -> None:
        """The caller has checked that there is room for connection_size // 7 + 1 frames."""
        self.cursor[HEAD] = self.stage_io(can_id, message, 0, length, length, connection_size)

    def stage_io(
        self,
        can_id: int,
        message: "Buffer",
        start: int,
        end: int,
        length: int,
        connection_size: int,
    ) -> int:
        """As put_io(), but only the fragments from start to end, which count only once
        cursor[HEAD] is set to the result."""
        head = self.cursor[HEAD]
        if connection_size > 8 and length:
            return _fragment(self.slots, head, self.mask, can_id, message, start, end, length)
        _fill_slot(self.slots, head, can_id, message, length)
        return (head + 1) & self.mask
