"""One command of the table (class 0x80): when it is due, its request, and what its reply does."""

from struct import pack_into

from micropython import const

from dngate.devicenet.attributes import SIZING
from dngate.devicenet.timing import WRAP
from dngate.kernels import add_wrapping, copy, fill
from dngate.profiles.modbus.packing import PackedCommand
from dngate.profiles.modbus.rows import (
    BAD_CRC,
    BROADCAST_READ,
    COMMAND_ROWS,
    COUNT_TOO_LARGE,
    CYCLIC_WRITE,
    EXCEPTION,
    GOOD,
    HOLD,
    ON_TRIGGER,
    PAST_LAST_ADDRESS,
    STOP,
    STORED_VALUE,
    TIMEOUT,
)
from dngate.profiles.modbus.rtu import (
    LAST_READ,
    LONG_FRAME,
    MOST_ITEMS,
    SLAVE_BUSY,
    WRITE_COIL,
    WRITE_COILS,
    WRITE_REGISTER,
    data_bytes,
    moves_bits,
    reorder,
    same_bytes,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.devicenet.attributes import Attr
    from dngate.profiles.modbus.profile import Modbus
    from dngate.profiles.modbus.slave import Slave


# What the PLC is doing.
UNHEARD = const(0)  # it has not run since power-up, or since the table changed
RUNNING = const(1)
IDLE = const(2)
FAULTED_PLC = const(3)


class Command(PackedCommand):
    """There are 32 of these. With one more attribute, their tables would take 3 KB more."""

    CLASS_ID = 0x80

    def __init__(self, modbus: "Modbus", instance: int, record: "Slave") -> None:
        super().__init__(COMMAND_ROWS, instance)
        self._modbus = modbus
        self.measure()
        self.place(0, record, self)

    def write(self, row: "Attr", data: bytes) -> bytes:
        before = getattr(self, row.name, None)
        reply = super().write(row, data)
        self._modbus.master.stir()
        if row.access & SIZING and getattr(self, row.name) != before and self.size + self.function:
            self.clear_counters()
            self._modbus.resized()
        return reply

    def measure(self) -> None:
        self.is_read = self.function <= LAST_READ
        self.size = data_bytes(self.function, self.count) if self.function else 0

    def is_triggered(self) -> bool:
        return self.write_when == ON_TRIGGER and not self.is_read

    def _flip(self) -> int:
        """As reorder() takes it."""
        return 0 if moves_bits(self.function) else 3 if self.word_order else 1

    def fault(self) -> int:
        """What is wrong with the settings taken together, each being in its range."""
        if self.count > MOST_ITEMS[self.function]:
            return COUNT_TOO_LARGE
        if self.address + self.count > 0x10000:
            return PAST_LAST_ADDRESS
        return BROADCAST_READ if self.is_read and not self.slave else 0

    def place(self, offset: int, record: "Slave", sibling: "Command") -> None:
        """Start afresh. The siblings, which have the same slave, form a ring."""
        self.offset = offset
        self.record = record
        self.sibling = sibling
        self._has_failed = False
        self._is_owed = True  # it must go, whatever its period and its data
        self._plc = UNHEARD
        self._action = STOP
        self._failures = 0  # in a row; past the retries, the command is dormant
        self._returns = self._asked_ms = 0

    def clear_counters(self) -> None:
        self.last_error = self.exception_code = 0
        self.good_exchanges = self.timeouts = self.bad_crcs = self.exceptions = 0

    def get_is_good(self) -> int:
        index = self.instance - 1
        return self._modbus.inputs[index >> 3] >> (index & 7) & 1

    # Before an exchange.

    def is_due(self, now_ms: int) -> bool:
        record = self.record
        if record.is_dead and not self._has_failed:
            self.last_error = TIMEOUT
            self._fail()
        if self.is_read:
            is_wanted = self._is_owed or (now_ms - self._asked_ms) & WRAP >= self.period_ms
        else:
            is_wanted = self._wants_to_write(now_ms)
        is_dormant = self._failures and self._failures > self._modbus.line.retries
        return record.admits(self, is_wanted, bool(is_dormant), now_ms)

    def is_still(self, now_ms: int) -> bool:
        """Having been found not due: whether time alone will not make it so."""
        if self.is_read or self.period_ms or self.write_when == CYCLIC_WRITE or self._has_failed:
            return False
        return self.record.is_sound(now_ms) and not self.record.is_resting(now_ms)

    def trigger(self, outputs: bytearray) -> None:
        """Its bit has risen. The data is that of this poll, however long the write must wait."""
        copy(self._modbus.held, self.offset, outputs, self.offset, self.size)
        self._plc = RUNNING
        self._action = HOLD
        self._is_owed = True
        self._show_good(False)

    def _wants_to_write(self, now_ms: int) -> bool:
        modbus = self._modbus
        if modbus.plc != self._plc:
            self._follow(modbus.plc)
        if self._action == STOP:
            return False
        if self.write_when == ON_TRIGGER:
            return self._is_owed
        if self._is_owed or self._returns != self.record.returns:
            return True
        age_ms = (now_ms - self._asked_ms) & WRAP
        if self.write_when == CYCLIC_WRITE:
            return age_ms >= self.period_ms
        end = self.offset + self.size
        return (
            same_bytes(self._data(), modbus.written, self.offset, end) < end
            or 0 < self.period_ms <= age_ms
            or (self._has_failed and age_ms >= modbus.line.reconnect_ms)
        )

    def _follow(self, plc: int) -> None:
        action = HOLD if plc == RUNNING else self.on_idle if plc == IDLE else self.on_fault
        was_running = self._plc <= RUNNING
        self._plc = plc
        if action == HOLD and not (was_running or plc == RUNNING):
            return  # between idle and fault: what is held is the safe state, not the old outputs
        if self.write_when == ON_TRIGGER:
            # A write that is still owed goes on only if nothing has come between.
            self._is_owed = action > HOLD or (self._is_owed and action == self._action == HOLD)
        self._action = action
        if action > HOLD:
            held = self._modbus.held
            fill(held, self.offset, self.offset + self.size, 0)
            if action == STORED_VALUE:
                # By way of a spare place, as the data may be shorter than the value.
                pack_into("<I", held, 0, self.idle_value if plc == IDLE else self.fault_value)
                copy(held, self.offset, held, 0, min(self.size, 4))

    def _data(self) -> bytearray:
        """The image that holds what is to be written, with the unused bits cleared."""
        modbus = self._modbus
        is_held = self.write_when == ON_TRIGGER or self._action > HOLD
        image = modbus.held if is_held else modbus.outputs
        if self.function == WRITE_COIL or self.function == WRITE_COILS:
            image[self.offset + self.size - 1] &= 0xFF >> (-self.count & 7)
        return image

    def build(self, request: bytearray, now_ms: int) -> int:
        """Returns the length, less the CRC."""
        self._is_owed = False
        self._asked_ms = now_ms
        pack_into(">BBHH", request, 0, self.slave, self.function, self.address, self.count)
        if self.is_read:
            return 6
        data = self._modbus.written
        offset = self.offset
        size = self.size
        copy(data, offset, self._data(), offset, size)
        if self.function == WRITE_COIL:
            request[4] = 0xFF * data[offset]
            request[5] = 0
            return 6
        if self.function == WRITE_REGISTER:
            reorder(request, 4, data, offset, 2, 1)
            return 6
        request[6] = size
        if size > LONG_FRAME:
            self._modbus.give_way(now_ms)
        reorder(request, 7, data, offset, size, self._flip())
        return 7 + size

    # After it.

    def repeat(self) -> None:
        """The request never went, or its reply cannot be trusted."""
        self._is_owed = True
        self._failures = 0

    def answered(self, result: int, reply: bytearray) -> bool:
        """The slave is there. Returns whether to try again at once."""
        failures = self._failures
        self._failures = 0
        self._returns = self.record.returns
        modbus = self._modbus
        if result == GOOD:
            self.good_exchanges = add_wrapping(self.good_exchanges, 1)
            self._has_failed = False
            if self.is_read and reorder(
                modbus.inputs, self.offset, reply, 3, self.size, self._flip()
            ):
                modbus.unannounced = True
            self._show_good(not (self._is_owed and self.is_triggered()))
            return False
        self.last_error = result
        if result == EXCEPTION:
            self.exception_code = reply[2]
            self.exceptions = add_wrapping(self.exceptions, 1)
        else:
            self.bad_crcs = add_wrapping(self.bad_crcs, 1)
        if (result == BAD_CRC or reply[2] == SLAVE_BUSY) and failures < modbus.line.retries:
            self._failures = failures + 1
            self._is_owed = True
            return True
        self._fail()
        return False

    def missed(self, error: int, now_ms: int) -> None:
        line = self._modbus.line
        record = self.record
        self.last_error = error
        self.timeouts = add_wrapping(self.timeouts, 1)
        self._is_owed = True
        if not record.is_dead and self._failures <= line.retries:
            self._failures += 1
            record.missed(line.retries)
        record.await_probe(self, line.reconnect_ms, now_ms)
        if record.is_dead or self._failures > line.retries:
            self._fail()
        self._show_good(False)

    def _fail(self) -> None:
        is_news = not self._has_failed
        self._has_failed = True
        self._show_good(False)
        if self.is_read:
            self._is_owed = self._is_owed or self.record.is_dead
            if is_news and not self.on_silence:
                fill(self._modbus.inputs, self.offset, self.offset + self.size, 0)
                self._modbus.unannounced = True

    def _show_good(self, is_good: bool) -> None:
        modbus = self._modbus
        index = self.instance - 1
        bit = 1 << (index & 7)
        bits = modbus.inputs[index >> 3]
        if is_good != (bits & bit != 0):
            modbus.inputs[index >> 3] = bits ^ bit
            modbus.unannounced = True
