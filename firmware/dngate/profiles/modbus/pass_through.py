"""One request by explicit message (class 0x81). It is set, and its reply fetched later, because a
slow slave can outlast a scanner's patience."""

from dngate.devicenet.objects.base import CipObject
from dngate.devicenet.status import INVALID_VALUE, OBJECT_STATE_CONFLICT, Refusal, expect_length
from dngate.kernels import copy, put
from dngate.memory import lasting_buffer
from dngate.profiles.modbus.rows import (
    BAD_CRC,
    GOOD,
    PASS_BUSY,
    PASS_DONE,
    PASS_FAILED,
    PASS_THROUGH_ROWS,
)
from dngate.profiles.modbus.rtu import (
    EXCEPTION_BIT,
    LARGEST_FRAME,
    LAST_READ,
    MOST_ITEMS,
    WRITE_COILS,
)
from dngate.profiles.modbus.slave import Slave

TYPE_CHECKING = False
if TYPE_CHECKING:
    from dngate.profiles.modbus.profile import Modbus


class PassThrough(CipObject):
    """It takes its turn as a command does. It is never retried: it may not be safe to repeat."""

    CLASS_ID = 0x81

    def __init__(self, modbus: "Modbus") -> None:
        super().__init__(PASS_THROUGH_ROWS)
        self._modbus = modbus
        self.request = b""
        self._reply = lasting_buffer(LARGEST_FRAME)
        self._reply_length = 0
        self.record = self._own_record = Slave()
        self.is_read = False

    def set_request(self, request: bytes) -> None:
        if self.request_state == PASS_BUSY:
            raise Refusal(OBJECT_STATE_CONFLICT)
        expect_length(request, 2, LARGEST_FRAME - 2)
        request = bytes(request)
        slave, function = request[:2]
        is_read = function <= LAST_READ
        if slave > 247 or not 0 < function < EXCEPTION_BIT or (is_read and not slave):
            raise Refusal(INVALID_VALUE)
        if function in MOST_ITEMS:
            size = 6 if function < WRITE_COILS else 7 + sum(request[6:7])
            expect_length(request, size, size)
        self.request = request
        self.record = self._own_record
        for command in self._modbus.commands:
            if command.size and command.slave == slave:
                self.record = command.record
        self.is_read = is_read
        self._reply_length = self.request_error = 0
        self.request_state: int = PASS_BUSY

    def copy_reply(self, target: bytearray, at: int) -> int:
        return put(target, at, self._reply, self._reply_length)

    def is_due(self, now_ms: int) -> bool:
        if self.request_state != PASS_BUSY:
            return False
        return not self.record.is_resting(now_ms)

    def is_still(self, now_ms: int) -> bool:
        return False

    def build(self, request: bytearray, now_ms: int) -> int:
        copy(request, 0, self.request, 0, len(self.request))
        return len(self.request)

    def repeat(self) -> None:
        """It is still busy, and so still due."""

    def answered(self, result: int, reply: bytearray) -> bool:
        if result != BAD_CRC and self.request[0]:
            self._reply_length = self._modbus.port.finder.length - 2
            copy(self._reply, 0, reply, 0, self._reply_length)
        self.request_error = result
        self.request_state = PASS_DONE if result == GOOD else PASS_FAILED
        return False

    def missed(self, error: int, now_ms: int) -> None:
        self.request_error = error
        self.request_state = PASS_FAILED
