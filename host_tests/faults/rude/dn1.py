"""Tag commands from a PLC that waits for no result, to a controller on a line full of noise.

A tag gets only writes that the PLC gave, as they stood when its outputs changed, each once at most
and in order. The PLC gets only reads that the controller made, in order but for this: a manual
command's result goes before one of auto repeat that waits.
"""

from dngate.drivers import FRAMING_ERROR, OVERRUN
from host_tests.faults.rude.rig import Rig, is_subsequence
from host_tests.faults.soak.dn1 import Controller

_COMMAND_BYTES = 38
_NEW_RESULT = 0x10
_READ, _WAITING_READ, _WRITE, _WAITING_WRITE, _REPEAT, _END_REPEAT = 5, 6, 9, 10, 0x85, 0x80
_READ_BYTES = 4


def _is_in_order(got, made):
    at, overtaken = 0, []
    for read in got:
        if read in overtaken:
            overtaken = []
        elif read in made[at:]:
            found = made.index(read, at)
            at, overtaken = found + 1, made[at:found]
        else:
            return False
    return True


class _RudeController(Controller):
    """Its tags come and go. It notes what it has read."""

    def __init__(self, uart, dice):
        super().__init__(uart, dice)
        self.reads = []
        self.has_tags = True

    def _obey(self, frame):
        if not self.has_tags and frame[:1] in (b"k", b"w"):
            return frame[:1] + b"03"
        reply = super()._obey(frame)
        if reply.startswith(b"w00"):
            self.reads.append((frame[1] - 0x30, reply[3:]))
        return reply


class Tags(Rig):
    def __init__(self, variant, seed):
        super().__init__(variant, seed)
        self.station.set(0x40, 1, 6, 6)  # 19,200 baud
        self._uart = self.station.board.uarts[0]
        self.controller = _RudeController(self._uart, self.dice)
        for tag in self.controller.tags:
            tag[:] = self.dice.bytes(len(tag))
        self._outputs = self._polled = bytes(_COMMAND_BYTES)
        self._writes, self._reads, self._written = [], [], 0
        self._is_stalled = self._is_even_ms = False
        self.station.connect()

    def turn(self):
        self._is_even_ms = not self._is_even_ms
        if self._is_stalled:
            while self._uart.to_device:
                self._uart.to_device.popleft()
        elif self._is_even_ms:
            self.controller.turn()

    def episode(self):
        controller = self.controller
        controller.is_reliable = False
        for _ in range(150):
            self._misbehave()
        controller.is_reliable = controller.has_tags = True
        self._is_stalled = False
        self._hold(bytes([_END_REPEAT, 0]))
        self._clean_exchange()

        assert is_subsequence(controller.writes, self._writes), (
            "tag writes", controller.writes, self._writes,
        )  # fmt: skip
        assert self._written <= len(controller.writes), "a write that never was is reported"
        for head in (1, 2, 3, 4):
            got, made = [
                [x for x in each if x[0] == head] for each in (self._reads, controller.reads)
            ]
            assert _is_in_order(got, made), ("the PLC got", got, made)
        self.figures["delivered"] += len(controller.writes) + len(self._reads)
        controller.writes, controller.reads, self._writes, self._reads = [], [], [], []
        self._written = 0

    def _command(self, code):
        dice = self.dice
        count = dice.below(13) if code in (_WRITE, _WAITING_WRITE) else _READ_BYTES
        head = self.pick(1, 2, 3, 4, 1 + dice.below(6))
        return bytes([code, head, dice.below(130), 0, count]) + dice.bytes(12)

    def _hold(self, command):
        self._outputs = command + bytes(_COMMAND_BYTES - len(command))
        return self._scan()

    def _scan(self):
        outputs = self._outputs
        if outputs != self._polled and outputs[0] in (_WRITE, _WAITING_WRITE):
            self._writes.append((outputs[1], outputs[2], outputs[5 : 5 + outputs[4]]))
        self._polled = outputs
        inputs = self.poll(outputs)
        assert len(inputs) == 37, ("the response", inputs)
        if not inputs[0] & _NEW_RESULT:
            return None
        if inputs[2:5] == b"w00":
            self._reads.append((inputs[1], inputs[5 : 5 + _READ_BYTES]))
        self._written += inputs[2:5] == b"k00"
        return inputs

    def _misbehave(self):
        dice, line = self.dice, self._uart.from_device
        event = dice.below(40)
        if event < 8:
            codes = (0, _READ, _WAITING_READ, _WRITE, _WRITE, _WAITING_WRITE, _REPEAT, _END_REPEAT)
            self._hold(self._command(self.pick(*codes)))
        elif event == 8:  # the data changes late, which makes it another command
            self._hold(self._outputs[:5] + dice.bytes(12))
        elif event == 9:
            self.break_off(self._command(_WRITE) + bytes(21))
        elif event == 10:
            assert not self.poll(b"")[0] & _NEW_RESULT, "a result for an idle PLC"
        elif event == 11:
            self.release()
            self.station.connect()
        elif event == 12:
            self.controller.has_tags = not dice.one_in(3)
        elif event == 13 and dice.one_in(5):
            self._is_stalled = dice.one_in(3)
        elif event == 14 and dice.one_in(5):
            noise = self.pick(dice.bytes(dice.below(300)), [FRAMING_ERROR << 8], [OVERRUN << 8])
            line.extend(noise)
        else:
            self._scan()
        self.wait(self.pick(0, 1, 4, 12))

    def _clean_exchange(self):
        """Once the link is up and nothing is left to report, a write and its read both work."""
        calm_polls = 0
        for _ in range(1000):
            is_calm = not self._scan() and self.station.get_int(0x64, 1, 60)
            calm_polls = calm_polls + 1 if is_calm else 0
            # Longer than the wait for a reply that has been lost.
            if calm_polls == 25:
                break
            self.wait(50)
        data = self.dice.bytes(_READ_BYTES)
        for code, reply in ((_WRITE, b"\2k00"), (_READ, b"\2w00" + data)):
            result = self._hold(bytes([code, 2, 7, 0, _READ_BYTES]) + data)
            for _ in range(20):
                self.wait(5)
                result = result or self._scan()
            assert result and result[1:].startswith(reply), ("a clean command gave", result)
