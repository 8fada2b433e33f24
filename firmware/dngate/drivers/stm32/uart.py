"""A USART that receives through the stock interrupt handler and sends by DMA.

The stock handler is C and outranks every other, so it loses nothing during a collection or while
flash is programmed. It stores each character as a 16-bit word, in a ring that we read directly.
Ours runs after it only to mark a framing error or an overrun in that word, when sending ends, and
if asked to time each byte.
Parity is checked as the words are read, because DMA's writes can clear the USART's own flag.
"""

from array import array
from time import ticks_us

import micropython
from machine import UART, disable_irq, enable_irq, freq, mem16, mem32
from micropython import const
from uctypes import addressof

from dngate import ptr8, ptr16, ptr32
from dngate.drivers import EVEN, FOUR_WIRE, MARK, ODD, SPACE, TWO_WIRE
from dngate.memory import boot_only, lasting_buffer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_PERIPHERALS = const(0x40000000)
_AHB1ENR = const(0x40023830)
_DMA1 = const(0x40026000)
_DMA_CLOCKS = const(3 << 21)

# For each USART: its offset among the peripherals, and the DMA controller (from 0), stream and
# channel that serve its transmitter.
_PORTS = {
    1: (0x11000, 1, 7, 4),
    2: (0x4400, 0, 6, 4),
    3: (0x4800, 0, 3, 4),
    4: (0x4C00, 0, 4, 4),
    6: (0x11400, 1, 6, 5),
}

# Registers of a USART, and of a DMA stream, in words.
_SR = const(0)
_DR = const(1)
_BRR = const(2)
_CR1 = const(3)
_CR2 = const(4)
_CR3 = const(5)
_CR = const(0)
_NDTR = const(1)
_PAR = const(2)
_M0AR = const(3)

_FE = const(2)
_ORE = const(8)
_RXNE = const(0x20)
_TC = const(0x40)
_TXE = const(0x80)
_CLEAR_TC = const(0x3FF & ~_TC)
_RE = const(4)
_RXNEIE = const(0x20)
_TCIE = const(0x40)
_SENDING_ONLY = const(0x2048)  # UE, TCIE, TE
_EVEN_PARITY = const(0x1400)  # M, PCE
_ODD_PARITY = const(0x1600)
_TWO_STOP_BITS = const(0x2000)
_DMAT = const(0x80)
_FROM_MEMORY = const(0x440)  # MINC, DIR

# MicroPython's machine_uart_obj_t, in 16-bit words.
_RX_LENGTH = const(9)
_RX_HEAD = const(10)
_RX_TAIL = const(11)
_RX_RING = const(12)  # an address, so two words
_IRQ_TRIGGER = const(14)
_IRQ_FLAGS = const(15)

# A received word: eight data bits, the parity bit, then these as Uart.errors has them.
_MARKS_SHIFT = const(9)
_BAD_PARITY = const(1 << _MARKS_SHIFT)
_BAD_FRAMING = const(2 << _MARKS_SHIFT)
_LOSS_FOLLOWS = const(4 << _MARKS_SHIFT)

_PARITY_OF_NIBBLE = const(0x6996)
_RECEIVE_MASK = const(511)  # and so many bytes can wait: 44 ms at 115,200 baud
_SEND_BYTES = const(128)

# In _state. An attribute costs viper 90 instructions, and an item of an array two.
_USART = const(0)
_STREAM = const(1)
_STREAM_CONTROL = const(2)
_FLAG_REGISTER = const(3)
_FLAG_BITS = const(4)
_CLOCK_REGISTER = const(5)
_RING = const(6)
_TAIL = const(7)
_MOST_PENDING = const(8)  # 0 once the last stop bit has ended
_HALF_DUPLEX = const(9)
_STOCK = const(10)  # the machine.UART object
_RECEIVED = const(11)
_PARITY = const(12)  # 1 even, 2 odd, 0 none
_HEARD_US = const(13)


class DmaUart:
    def __init__(self, number: int, drive: "Callable[[int], object] | None") -> None:
        """drive writes the channel's RS-485 `de` pin, if it has one."""
        offset, controller, stream, channel = _PORTS[number]
        self.errors = 0
        self._drive = drive or bool  # a builtin that does nothing
        self._clock_hz: int = freq()[2 + controller]  # type: ignore[index,unused-ignore]
        usart = _PERIPHERALS + offset
        # Every byte is kept twice, _SEND_BYTES apart, so what waits is always in one piece.
        self._ring = bytearray(2 * _SEND_BYTES)
        self._received = lasting_buffer(2 * (_RECEIVE_MASK + 1))
        uart = UART(number, 9600, 9, rxbuf=1)
        mem32[usart + 4 * _CR1] = _SENDING_ONLY & ~_TCIE

        dma = _DMA1 + 0x400 * controller
        registers = dma + 0x10 + 0x18 * stream
        enabled = disable_irq()  # or the clock could be stopped again at once; see write()
        mem32[_AHB1ENR] |= _DMA_CLOCKS
        mem32[registers + 4 * _CR] = 0  # a soft reset may have left it running
        mem32[registers + 4 * _NDTR] = 0
        mem32[registers + 4 * _PAR] = usart + 4 * _DR
        enable_irq(enabled)
        self._state = array(
            "I",
            (
                usart,
                registers,
                channel << 25 | _FROM_MEMORY,
                dma + 8 + (stream & 4),
                0x3D << (stream & 2) * 8 + (stream & 1) * 6,
                _AHB1ENR,
                addressof(self._ring),
                0,
                0,
                0,
                id(uart),
                addressof(self._received),
                0,
                0,
            ),
        )

        # irq() refuses these flags, yet the handler behind it honours them.
        uart.irq(self._interrupt, 0, True).trigger(_FE | _ORE | _TC)  # type: ignore[union-attr,arg-type]
        stock = id(uart)
        if (mem16[stock + 2 * _RX_LENGTH], mem16[stock + 2 * _IRQ_TRIGGER]) != (
            2,
            _FE | _ORE | _TC,
        ):
            raise OSError("this MicroPython's UART differs from 1.28's")
        mem32[stock + 2 * _RX_RING] = self._state[_RECEIVED]
        mem32[stock + 2 * _RX_HEAD] = 0  # and the tail
        mem16[stock + 2 * _RX_LENGTH] = _RECEIVE_MASK + 1
        mem32[usart + 4 * _CR1] = _SENDING_ONLY
        mem32[usart + 4 * _CR3] = _DMAT

    def supports(self, baud: int, parity: int, stop_bits: int) -> bool:
        # A mark bit is sent as a first stop bit.
        return (
            self._clock_hz >> 16 < baud <= 115200
            and parity != SPACE
            and stop_bits + (parity == MARK) <= 2
        )

    def configure(self, baud: int, parity: int, stop_bits: int, wiring: int) -> None:
        # Not by init(), which would discard the input and the interrupt handler.
        usart = self._state[_USART]
        mem32[usart + 4 * _BRR] = (self._clock_hz + baud // 2) // baud
        mem32[usart + 4 * _CR2] = _TWO_STOP_BITS if stop_bits == 2 or parity == MARK else 0
        framing = _EVEN_PARITY if parity == EVEN else _ODD_PARITY if parity == ODD else 0
        mem32[usart + 4 * _CR1] = _SENDING_ONLY | _RE | _RXNEIE | framing
        self._state[_PARITY] = parity if framing else 0
        self._state[_HALF_DUPLEX] = wiring == TWO_WIRE
        self._drive(wiring == FOUR_WIRE)

    @boot_only
    def time_bytes(self) -> "Callable[[], int]":
        state = self._state
        mem16[state[_STOCK] + 2 * _IRQ_TRIGGER] |= _RXNE
        return lambda: state[_HEARD_US]

    def stop(self) -> None:
        """Let go of an RS-485 line, and take back the ring, which UART() would try to free."""
        self._drive(0)
        # No more interrupts: the ring's RAM may be wanted for writing files.
        mem32[self._state[_USART] + 4 * _CR1] = _SENDING_ONLY & ~_TCIE
        mem16[self._state[_STOCK] + 2 * _RX_LENGTH] = 0
        mem32[self._state[_STOCK] + 2 * _RX_RING] = 0

    @micropython.viper
    def read(self, buffer) -> int:  # type: ignore[no-untyped-def]
        state = ptr32(self._state)
        stock = ptr16(state[_STOCK])
        words = ptr16(state[_RECEIVED])
        last = (stock[_RX_TAIL] - 1) & _RECEIVE_MASK
        word = words[last]  # a loss may have followed the byte that was read last
        waiting = (stock[_RX_HEAD] - 1 - last) & _RECEIVE_MASK
        count = 0
        if waiting:
            target = ptr8(buffer)
            room = int(len(buffer))  # noqa: RUF046 (to viper it is an object)
            if waiting > room:
                waiting = room
            parity = state[_PARITY]
            while count < waiting and word < _BAD_PARITY:
                last = (last + 1) & _RECEIVE_MASK
                word = words[last]
                target[count] = word & 255
                count += 1
                if parity and word & ~_LOSS_FOLLOWS != _BAD_FRAMING:  # a break has no parity
                    ones = word & 511
                    ones ^= ones >> 4 ^ ones >> 8
                    if (_PARITY_OF_NIBBLE >> (ones & 15) & 1) != parity - 1:
                        word |= _BAD_PARITY
            # At a full ring the stock handler turns itself off. Ours must not see it off with room.
            usart = ptr32(state[_USART])
            enabled = disable_irq()
            stock[_RX_TAIL] = (last + 1) & _RECEIVE_MASK
            usart[_CR1] = usart[_CR1] | _RXNEIE
            enable_irq(enabled)
        if word >= _BAD_PARITY:
            words[last] = 0
            self.errors = int(self.errors) | word >> _MARKS_SHIFT
        return count

    @micropython.viper
    def write(self, buffer: ptr8, count: int):  # type: ignore[no-untyped-def]
        if count == 0:
            return
        state = ptr32(self._state)
        ring = ptr8(state[_RING])
        tail = state[_TAIL]
        index = 0
        while index < count:
            ring[tail] = ring[tail + _SEND_BYTES] = buffer[index]
            tail = (tail + 1) & (_SEND_BYTES - 1)
            index += 1
        state[_TAIL] = tail
        usart = ptr32(state[_USART])
        stream = ptr32(state[_STREAM])

        enabled = disable_irq()
        if state[_HALF_DUPLEX]:
            usart[_CR1] = usart[_CR1] & ~_RE
            self._drive(1)
        state[_MOST_PENDING] = _SEND_BYTES if state[_MOST_PENDING] else count
        # MicroPython stops a DMA clock about 130 ms after it has read an SD card or SPI flash. A
        # transfer under way would be garbled, so no file may be read there once the loop runs.
        clocks = ptr32(state[_CLOCK_REGISTER])
        clocks[0] = clocks[0] | _DMA_CLOCKS
        # Restart the stream with more to do. The USART holds two bytes, so the line stays full.
        stream[_CR] = state[_STREAM_CONTROL]
        while stream[_CR] & 1:
            pass
        count += stream[_NDTR]
        ptr32(state[_FLAG_REGISTER])[0] = state[_FLAG_BITS]
        stream[_M0AR] = state[_RING] + ((tail - count) & (_SEND_BYTES - 1))
        stream[_NDTR] = count
        stream[_CR] = state[_STREAM_CONTROL] | 1
        # Until the USART has a new byte, an earlier one may still end and set TC.
        while stream[_NDTR] == count and usart[_SR] & _TXE:
            pass
        usart[_SR] = _CLEAR_TC
        enable_irq(enabled)

    @micropython.viper
    def pending(self) -> int:
        state = ptr32(self._state)
        most = int(state[_MOST_PENDING])
        if most:
            # Besides what DMA has yet to move: the byte on the line, and one behind it unless TXE.
            count = int(ptr32(state[_STREAM])[_NDTR]) + 2
            if ptr32(state[_USART])[_SR] & _TXE:
                count -= 1
            if count < most:
                return count
        return most

    @micropython.viper
    def _interrupt(self, uart):  # type: ignore[no-untyped-def]
        """Four noisy lines call this 46,000 times a second, which bytecode could not stand."""
        state = ptr32(self._state)
        stock = ptr16(state[_STOCK])
        usart = ptr32(state[_USART])
        flags = stock[_IRQ_FLAGS]
        if flags & stock[_IRQ_TRIGGER] & _RXNE:
            state[_HEARD_US] = int(ticks_us())  # type: ignore[call-overload]
        if flags & _TC:
            usart[_SR] = _CLEAR_TC
            state[_MOST_PENDING] = 0
            if state[_HALF_DUPLEX]:
                # Listen first: a reply may start the moment the line is free.
                usart[_CR1] = usart[_CR1] | _RE
                self._drive(0)
        if flags & (_FE | _ORE):
            if usart[_CR1] & _RXNEIE == 0:
                if flags & _RXNE:
                    return  # the ring is full: the byte waits in the USART, with its flags
                # The stock handler gives up at an overrun with no byte. Only this read ends it.
                _ = usart[_DR]
                usart[_CR1] = usart[_CR1] | _RXNEIE
            newest = ptr16(state[_RECEIVED] + 2 * ((stock[_RX_HEAD] - 1) & _RECEIVE_MASK))
            if flags & _FE:
                newest[0] = newest[0] | _BAD_FRAMING
            if flags & _ORE:
                newest[0] = newest[0] | _LOSS_FOLLOWS
