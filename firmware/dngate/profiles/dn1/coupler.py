"""Runs the commands: one manual command, and an auto-repeat read for each head, in turns.

The controller only ever gets the forms that run once; waiting and repeating are done here. So it
holds no write that could fire after a cancel or a cut cable. A write goes out a second time only
after a sound reply has said that there was no tag.
"""

from dngate.profiles.dn1.commands import (
    END_REPEAT,
    END_RUNNING,
    HEADS,
    IDC_1K,
    IMC,
    NO_TAG,
    RESTART,
    SET_CARRIER,
    WRONG_CARRIER,
    Job,
    is_repeat,
    seal,
)
from dngate.profiles.dn1.controller import FOUND, LOST, STILL_THERE, Controller
from dngate.profiles.dn1.exchange import (
    ANSWERED,
    ANY_REPLY,
    CODE_LINE,
    NO_REPLY,
    TAG_REPLY,
    Exchange,
)
from dngate.profiles.dn1.results import Results

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from dngate.hardware import Buffer
    from dngate.profiles.dn1.reader import TagReader
    from dngate.serial.port import Port


class Coupler:
    def __init__(self, port: "Port", reader: "TagReader") -> None:
        self._port = port
        self._reader = reader
        self.exchange = Exchange(port)
        self.controller = Controller(self.exchange, reader)
        self.results = Results()
        self.repeating = 0  # a bit for each head
        self.is_attended = False  # the PLC is polling, in run mode
        self._is_tools_turn = False  # a command has come by explicit message since the last poll
        self._repeats = [Job() for _ in range(HEADS)]
        self._manual = Job()
        self._behind = Job()  # a manual command that came before the last one had ended
        self._admitted: "Job | None" = None
        self._sent: "Job | None" = None
        self._turn = 0  # a head's index, or HEADS for the manual command
        self._carrier_is_fresh = False  # the last frame told the controller the type

    def admit(self, data: "Buffer", length: int, is_polled: bool) -> None:
        """A new command: all that it does to the response. take_up() must come next."""
        code = data[0]
        head = data[1] if length > 1 else -1
        self._is_tools_turn = not is_polled
        self._cancel()
        if code == END_RUNNING:
            return
        if code == END_REPEAT and 0 <= head <= HEADS:
            for each in range(1, HEADS + 1):
                if head == each or not head:
                    self.end_repeat(each)
            return
        if is_repeat(code) and 1 <= head <= HEADS:
            self._admitted = self._repeat(head)
        else:
            self._admitted = self._behind if self._manual.is_active else self._manual
            self._turn = HEADS
        # D1 in view must mean that the command is over, so it goes until that is known.
        self.results.hide_loss()

    def take_up(self, data: "Buffer", length: int) -> None:
        """The command that admit() was given."""
        job = self._admitted
        if job:
            self._admitted = None
            job.load(data, length, not self._is_tools_turn)
            if 1 <= job.head <= HEADS:
                self._reader.head = job.head
            self.controller.try_again()

    def start_repeat(self, head: int) -> None:
        job = self._repeat(head)
        job.load(bytes((0x81, head)), 2, False)

    def _repeat(self, head: int) -> Job:
        self.end_repeat(head)
        self.repeating |= 1 << head - 1
        return self._repeats[head - 1]

    def end_repeat(self, head: int) -> None:
        job = self._repeats[head - 1]
        job.is_active = False
        if job is self._sent:
            self._sent = _UNWANTED
        self.repeating &= ~(1 << head - 1)
        self.results.heads[head - 1].withdraw()

    def attend(self) -> None:
        """The PLC has taken over. It would take a tool's command or result for its own."""
        self.is_attended = True
        if self._is_tools_turn:
            self._is_tools_turn = False
            self._cancel()
            self.results.forget_manual()

    def is_busy(self) -> bool:
        return self._manual.is_active or self.repeating != 0

    def reset(self) -> None:
        """Forget every command and result. A frame that has begun is not cut short."""
        for head in range(1, HEADS + 1):
            self.end_repeat(head)
        self._manual.is_active = self._behind.is_active = False
        self._sent = _UNWANTED
        self.results.clear()
        self.controller.search()

    def _cancel(self) -> None:
        """A command that runs once, and is next for a working line, is past calling back."""
        job = self._manual
        self._behind.is_active = False
        if job.is_active and (job.waits or (job.writes and not self.controller.is_up)):
            job.is_cancelled = True
            job.is_active = job is self._sent
            self.results.manual.withdraw()

    def listen(self, now_ms: int, give_way: "Callable[[int], int]") -> bool:
        """See to the exchange that is under way. True if the line is free."""
        if not self.exchange.expected:
            return True
        outcome = self.exchange.listen(now_ms, give_way)
        if not outcome:
            return False
        give_way(now_ms)
        job = self._sent
        self._sent = None
        if job is None:
            self._heed(self.controller.finish(outcome == ANSWERED))
        elif outcome == ANSWERED:
            if job is not _UNWANTED:
                self._conclude(job)
        elif self.controller.is_up:
            if job.letter == RESTART:
                self._reader.store("data_carrier", IDC_1K)
            self.controller.give_up()
            self._heed(LOST)
        return False

    def speak(self, now_ms: int, give_way: "Callable[[int], int]") -> None:
        """The line is free: send what is due."""
        port = self._port
        if port.framer.fifo.count:
            port.framer.clear()
        self._sent = None
        if port.transmit_count() or self.controller.tend(now_ms):
            return
        if self._manual.is_active or self.repeating:
            for _ in range(HEADS + 1):
                turn = self._turn
                self._turn = (turn + 1) % (HEADS + 1)
                job = self._manual if turn == HEADS else self._repeats[turn]
                if job.is_active and self._may_run(job):
                    self._send(job, now_ms, give_way)
                    return
        self._carrier_is_fresh = False
        self.controller.keep_in_touch(now_ms)

    def _may_run(self, job: Job) -> bool:
        if job is not self._manual:
            return not self.results.heads[job.head - 1].is_held()
        if not job.is_polled:
            return True
        if not self.is_attended and job.waits and job.writes:
            return False  # nobody is there to know which tag it would be
        # The last result goes first. But a command that runs once must not wait for the PLC's
        # return, when another tag may be there.
        return not (self.results.manual.is_held() and (self.is_attended or job.waits))

    def _send(self, job: Job, now_ms: int, give_way: "Callable[[int], int]") -> None:
        exchange = self.exchange
        carrier = self._reader.data_carrier
        is_read_write = self._reader.read_write_mode
        fault = job.fault(carrier, exchange.data_mask) if is_read_write else job.read_only_fault()
        is_fresh = self._carrier_is_fresh
        self._carrier_is_fresh = False
        if job.writes and not fault:
            # The type decides how many digits an address has, and a controller that has restarted
            # unnoticed is back at type 4: it could take the frame for a different write.
            is_agreed = self.controller.carrier == carrier
            if not is_fresh and (carrier == IMC or not is_agreed):
                self._carrier_is_fresh = True
                self._turn = HEADS
                self.controller.tell_carrier(now_ms)
                return
            fault = 0 if is_agreed else WRONG_CARRIER
        if fault:
            self._refuse(job, fault)
            return
        self._sent = job
        if is_read_write:
            expected = TAG_REPLY if job.names_head else ANY_REPLY
            length = job.encode(exchange.frame, carrier)
        else:
            expected = CODE_LINE if job.names_head else NO_REPLY
            length = job.encode_read_only(exchange.frame)
        data_bytes = job.reply_data_bytes()
        give_way(now_ms)  # the frame counts as sent
        exchange.send(length, expected, data_bytes, now_ms)

    def _refuse(self, job: Job, status: int) -> None:
        """Answer in the controller's place, and in its form."""
        reply = self.exchange.reply
        at = self._reader.read_write_mode
        reply[0] = job.letter
        reply[at] = status >> 8
        reply[at + 1] = status & 0xFF
        reply[at + 2] = 0x0D
        reply[at + 3] = 0x0A
        self.exchange.length = seal(reply, 3) if at else 4
        if job is not self._manual:
            self.end_repeat(job.head)
        self._report(job, True)
        self._end(job)

    def _conclude(self, job: Job) -> None:
        reader = self._reader
        is_done = self.exchange.is_done
        at = reader.read_write_mode
        status = self.exchange.reply[at] << 8 | self.exchange.reply[at + 1]
        if job.letter == RESTART:
            reader.store("data_carrier", IDC_1K)
        if job.letter == SET_CARRIER and is_done:
            self.controller.carrier = job.data[1]
            reader.store("data_carrier", job.data[1])
        elif job.letter == RESTART or not (job.names_head or at):
            self.controller.search()
        elif not is_done and status != NO_TAG and reader.data_carrier != IDC_1K:
            self.controller.carrier_is_owed = True  # it may have restarted

        goes_on = job.waits and not is_done and (status == NO_TAG or not job.writes)
        if job is not self._manual:
            self._report(job, is_done)
        elif job.is_cancelled and (goes_on or not job.writes):
            self._end(job)
        elif not goes_on:
            self._report(job, True)
            self._end(job)
        elif status != job.reported:
            job.reported = status
            self._report(job, False)

    def _report(self, job: Job, is_kept: bool) -> None:
        if job is self._manual and not (job.is_polled or self._is_tools_turn):
            return
        results = self.results
        result = results.manual if job is self._manual else results.heads[job.head - 1]
        at = 3 - self._reader.read_write_mode
        result.put(job.head, at, self.exchange.reply, self.exchange.length, is_kept)

    def _end(self, job: Job) -> None:
        if job is self._manual:
            job.is_active = False
            self._manual = self._behind
            self._behind = job
            self._turn = HEADS

    def _heed(self, news: int) -> None:
        results = self.results
        if news == FOUND:
            results.is_lost = False
            results.loss.withdraw()
        elif news == STILL_THERE:
            results.hide_loss()
        elif news == LOST:
            self._carrier_is_fresh = False
            results.report_loss(0, 0, False)
            self._fail_manual()
            self._fail_manual()

    def _fail_manual(self) -> None:
        """Only a waiting read goes on when the controller is back."""
        job = self._manual
        if job.is_active:
            job.reported = 0
            is_over = job.writes or job.is_cancelled or not job.waits
            self.results.report_loss(job.head, job.letter, is_over)
            if is_over:
                self._end(job)


_UNWANTED = Job()  # stands for a job that was ended while its frame was out
