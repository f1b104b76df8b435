"""A TCP relay on loopback that can be cut."""

import contextlib
import socket
import threading


class Link:
    def __init__(self, far_port: int) -> None:
        self._far_port = far_port
        self._server = socket.create_server(("127.0.0.1", 0), backlog=256)
        self.port: int = self._server.getsockname()[1]
        self._sockets: set[socket.socket] = set()
        self._up = True
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self) -> None:
        """What is sent from now on vanishes, as in a tunnel, and nobody is told."""
        self._up = False

    def mend(self) -> None:
        """Connections that have lost bytes cannot go on, so all must be made again."""
        for end in list(self._sockets):
            _hang_up(end)
        self._up = True

    def close(self) -> None:
        _hang_up(self._server)
        self._server.close()
        self.mend()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                near, _ = self._server.accept()
                threading.Thread(target=self._relay, args=(near,), daemon=True).start()

    def _relay(self, near: socket.socket) -> None:
        self._sockets.add(near)
        with (
            contextlib.suppress(OSError),
            near,
            socket.create_connection(("127.0.0.1", self._far_port)) as far,
        ):
            back = threading.Thread(target=self._pump, args=(far, near), daemon=True)
            back.start()
            self._pump(near, far)
            back.join()
        self._sockets.discard(near)

    def _pump(self, source: socket.socket, sink: socket.socket) -> None:
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                if self._up:
                    sink.sendall(data)
        _hang_up(sink)


def _hang_up(end: socket.socket) -> None:
    with contextlib.suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
