"""Stand-ins for a unit's hardware, on pseudo-terminals and loopback."""

import contextlib
import os
import re
import select
import socket
import struct
import threading
import time
import tty
from functools import reduce
from io import StringIO
from operator import xor

from smspdudecoder.fields import SMSSubmit

VIN = "1TESTVIN000000042"


def sentence(body):
    return f"${body}*{reduce(xor, body.encode()):02X}\r\n".encode()


def rmc(time="093000.00", status="A", at="4230.3780,N,00131.3080,E", date="040526", talker="GP"):
    return sentence(f"{talker}RMC,{time},{status},{at},30.0,80.0,{date},,,A")


def gga(time="093000.00", quality=1, at="4230.3780,N,00131.3080,E", talker="GP"):
    return sentence(f"{talker}GGA,{time},{at},{quality},08,1.2,1020.0,M,51.0,M,,")


def arduino_line(n, accel_g, rest="0,0,0", period_us=10_000):
    x, y, z = accel_g
    return sentence(f"CC,{n * period_us % 2**32},{x:.3f},{y:.3f},{z:.3f},{rest}")


class Peer:
    """The far end of a serial port at `source`, which can be unplugged and plugged in again."""

    def __init__(self, link):
        self.source = str(link)
        self._thread = None

    def __enter__(self):
        self.plug()
        return self

    def __exit__(self, *_):
        self.unplug()

    def plug(self):
        self._fd, self._near_end = os.openpty()
        tty.setraw(self._near_end)
        os.set_blocking(self._fd, False)
        os.symlink(os.ttyname(self._near_end), self.source)
        self._start()

    def unplug(self):
        if self._thread:
            self._stop()
            os.unlink(self.source)
            os.close(self._fd)
            os.close(self._near_end)

    def write(self, data):
        with contextlib.suppress(OSError):  # as on a wire, what nobody reads is lost
            os.write(self._fd, data)

    def hear(self, data):
        pass

    def tick(self):
        pass

    def _start(self):
        self._running = True
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _stop(self):
        self._running = False
        self._thread.join()
        self._thread = None

    def _run(self):
        while self._running:
            if select.select([self._fd], [], [], 0.02)[0]:
                if not (data := os.read(self._fd, 4096)):
                    return
                self.hear(data)
            self.tick()


class Talker(Peer):
    """Says `speak()` fifty times a second."""

    def __init__(self, link, speak):
        super().__init__(link)
        self.speak = speak

    def tick(self):
        self.write(self.speak())


class Arduino(Peer):
    """Plays `script` at 100 Hz, and stands still when that is empty."""

    def __init__(self, link, rest_g=(0, 0, 1), rest="0,0,0"):
        super().__init__(link)
        self.script, self.rest_g, self.rest = [], rest_g, rest
        self._started_s, self._sent = time.monotonic(), 0

    def tick(self):
        due = int((time.monotonic() - self._started_s) * 100)
        lines = []
        for n in range(self._sent, due):
            x, y, z = self.script.pop(0) if self.script else self.rest_g
            lines.append(arduino_line(n, (x, y, z + n % 3 / 1000), self.rest))
        self._sent = due
        self.write(b"".join(lines))


class Elm(Peer):
    """An ELM327 clone in a car. `answers` are by header and request."""

    def __init__(self, link, *, always_echo=False, late_prompt=False):
        super().__init__(link)
        self.with_headers = {}  # answers in place of the others, once headers are on
        self.always_echo, self.late_prompt = always_echo, late_prompt
        self.asked = []
        self.answers = {
            ("7DF", "010D"): "41 0D 00 \r41 0D 39 ",
            ("7DF", "010C"): "41 0C 1A F8 ",
            ("7DF", "03"): "43 02 01 33 C1 00 \r43 00 ",
            ("7DF", "0902"): "014\r0: 49 02 01 {}\r1: {}\r2: {}".format(
                *(part.encode().hex(" ").upper() for part in (VIN[:3], VIN[3:10], VIN[10:]))
            ),
            ("715", "190208"): "7F 19 78\r59 02 99",
        }
        self._typed, self._echo, self._header, self._searched = b"", True, "7DF", False

    def hear(self, data):
        *commands, self._typed = (self._typed + data).split(b"\r")
        for command in commands:
            self.asked.append(command.decode())
            echo = command + b"\r" if self._echo or self.always_echo else b""
            self.write(echo + self._answer(command.decode()).encode("latin-1") + b"\r\r")
            time.sleep(0.03 if self.late_prompt else 0)
            self.write(b">")

    def _answer(self, command):
        if command == "ATZ":
            self._echo, self._header, self._searched = True, "7DF", False
            self.write(b"\xfc\x00>\x7f")
            time.sleep(0.5 if self.late_prompt else 0)
            return "\r\rELM327 v1.5"
        self._echo &= command != "ATE0"
        self._header = command[4:] if command.startswith("ATSH") else self._header
        if command.startswith("AT"):
            return "?" if command == "ATL0" else "OK"
        searching, self._searched = "" if self._searched else "SEARCHING...\r", True
        answers = self.answers | (self.with_headers if "ATH1" in self.asked else {})
        return searching + answers.get((self._header, command), "NO DATA")


class WifiElm(Elm):
    def plug(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.02)
        self.source = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        self._start()

    def unplug(self):
        self._stop()
        self._listener.close()

    def _run(self):
        while self._running:
            with contextlib.suppress(OSError), self._listener.accept()[0] as connection:
                self._fd = connection.fileno()
                super()._run()


class GsmModem(Peer):
    """`parts` holds what an independent decoder makes of each PDU."""

    def __init__(self, link, pin=None):
        super().__init__(link)
        self.pin, self.pin_tries = pin, 0
        self.registered, self.hung = True, False
        self.failing_texts, self.busy = 0, set()
        self.parts, self.calls = [], []
        self._typed, self._echo, self._pdu_size, self._call = b"", True, None, []

    def texts(self, number):
        texts = []
        for part in self.parts:
            if "+" + part["recipient"]["number"] == number:
                header = part["user_data"]["header"]
                continued = header and header["elements"][0]["data"]["part_number"] > 1
                texts.append((texts.pop() if continued else "") + part["user_data"]["data"])
        return texts

    def hear(self, data):
        if self.hung:
            return
        self.write(data if self._echo else b"")
        *commands, self._typed = re.split(rb"([\r\x1a\x1b])", self._typed + data)
        for typed, end in zip(commands[::2], commands[1::2], strict=True):
            if end == b"\x1b":
                self._pdu_size = None
            elif self._pdu_size and end == b"\x1a":
                self._say(self._submit(typed.decode()))
            elif not self._pdu_size:
                self._say(self._answer(typed.decode()))

    def _say(self, answer):
        unasked = '\r\n+CMTI: "SM",1\r\n\r\n+CREG: 1\r\n'
        self.write((unasked + ("\r\n> " if answer == ">" else f"\r\n{answer}\r\n")).encode())

    def _submit(self, pdu):
        size, self._pdu_size = self._pdu_size, None
        if len(pdu) != 2 + 2 * size:
            return "+CMS ERROR: 304"
        if self.failing_texts or not self.registered:
            self.failing_texts = max(0, self.failing_texts - 1)
            return "+CMS ERROR: 500"
        self.parts.append(SMSSubmit.decode(StringIO(pdu)))
        return f"+CMGS: {len(self.parts)}\r\n\r\nOK"

    def _answer(self, command):
        self._echo &= command != "ATE0"
        name, _, value = command.partition("=")
        if name == "AT+CPIN":
            self.pin_tries += 1
            self.pin = None if value == f'"{self.pin}"' else self.pin
            return "+CME ERROR: 16" if self.pin else "OK"
        if name == "AT+CMGS":
            self._pdu_size = int(value)
            return ">"
        if name.startswith("ATD"):
            self.calls.append(number := name[3:-1])
            self._call = [] if number in self.busy else [3, 0]  # ringing, then answered
            return "OK" if self._call else "BUSY"
        if name == "AT+CLCC" and self._call:
            return f'+CLCC: 1,0,{self._call.pop(0)},0,0,"{self.calls[-1]}",145\r\n\r\nOK'
        return {
            "AT+CPIN?": f"+CPIN: {'SIM PIN' if self.pin else 'READY'}\r\n\r\nOK",
            "AT+CREG?": f"+CREG: 0,{5 if self.registered and not self.pin else 2}\r\n\r\nOK",
            "AT+CSQ": "+CSQ: 20,99\r\n\r\nOK",
            "AT+CEREG?": "ERROR",
            "AT+CHUP": "ERROR",
        }.get(name, "OK")


class IioTree:
    """An MPU-6050 as the kernel shows it, or one half of a chip, with a FIFO for its node."""

    def __init__(self, root, number=0, chip="mpu6050", kinds=("accel", "anglvel")):
        self.folder = root / f"sys/bus/iio/devices/iio:device{number}"
        files = {
            "name": chip,
            "../trigger0/name": "mpu6050-dev0",
            "trigger/current_trigger": "",
            "buffer/enable": 0,
            "buffer/length": 2,
            "sampling_frequency": 50,
            "sampling_frequency_available": "10 20 50 100 200 500",
        }
        scales = {
            "accel": "0.000598 0.001196 0.002392 0.004785",
            "anglvel": "0.000133090 0.000266181 0.000532362 0.001064724",
        }
        for kind in kinds:
            files[f"in_{kind}_scale"] = scales[kind].split()[0]
            files[f"in_{kind}_scale_available"] = scales[kind]
        names = [f"{kind}_{axis}" for kind in kinds for axis in "xyz"]
        names.insert(3, "temp")
        for index, name in enumerate([*names, "timestamp"]):
            kind = "le:s64/64>>0" if name == "timestamp" else "be:s16/16>>0"
            for attribute, value in (("en", int(name == "temp")), ("index", index), ("type", kind)):
                files[f"scan_elements/in_{name}_{attribute}"] = value
        for name, value in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_text(f"{value}\n")
        (root / "dev").mkdir(exist_ok=True)
        os.mkfifo(root / "dev" / self.folder.name)
        self._node = os.open(root / "dev" / self.folder.name, os.O_RDWR)

    def __getitem__(self, name):
        return (self.folder / name).read_text().strip()

    def push(self, *counts):
        os.write(self._node, struct.pack(f">{len(counts)}h", *counts))

    def unplug(self):
        os.close(self._node)


class Cable:
    """A link to a broker that can be cut. While cut, it refuses connections."""

    def __init__(self, port):
        self._target, self.cut = ("127.0.0.1", port), False
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        self._running, self._other_end = True, {}
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._running = False
        self._thread.join()
        for end in [self._listener, *self._other_end]:
            end.close()

    def _run(self):
        while self._running:
            ready = select.select([self._listener, *self._other_end], [], [], 0.02)[0]
            for end in list(self._other_end) if self.cut else []:
                self._close(end)
            for end in ready:
                if end is self._listener:
                    self._accept()
                elif end in self._other_end:
                    self._carry(end)

    def _accept(self):
        near = self._listener.accept()[0]
        if self.cut:
            near.close()
        else:
            far = socket.create_connection(self._target)
            self._other_end |= {near: far, far: near}

    def _carry(self, end):
        with contextlib.suppress(OSError):
            if data := end.recv(65536):
                self._other_end[end].sendall(data)
                return
        self._close(self._other_end[end])
        self._close(end)

    def _close(self, end):
        del self._other_end[end]
        end.close()
