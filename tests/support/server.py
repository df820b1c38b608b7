"""A real HTTP/1.1 server on loopback, which serves a graph and logs what it receives.

    with serve(edges, gaps=0.3, private=0.2, paging="offset", faults=0.05) as server:
        netcensus.run({"source": server.source(concurrency=4), ...})
        server.count(), server.count(status=429), server.log, server.graph.degrees("in")

`edges` is a list of pairs or an edge file. Each option goes to whichever takes it: `ServedGraph`
(kind, gaps, private), `Service` (tokens, limit, faults, latency, intercept) or the dialect (paging,
page_size, batch_size, totals, random_endpoints). Another API is a `Dialect`, passed as `dialect`.

The same service answers without sockets, as virtual time needs:

    with service(edges, limit=Limit(15, 900), now=virtual_now).mocked() as server: ...
"""

import inspect
import socket
import socketserver
import threading
import time
from contextlib import contextmanager, suppress

from support.server_graph import ServedGraph
from support.server_rest import RestDialect
from support.server_service import Limit, Request, Response, Service

__all__ = ["Limit", "Raw", "Response", "listening", "serve", "service"]


class Raw(Response):
    """Its `body` yields the very bytes to send, status line and all. Then the server hangs up."""


def service(edges, dialect=RestDialect, **options):
    def taken_by(maker):
        return {key: options[key] for key in inspect.signature(maker).parameters if key in options}

    for_graph, for_service = taken_by(ServedGraph), taken_by(Service)
    rest = {key: options[key] for key in options.keys() - for_graph.keys() - for_service.keys()}
    return Service(dialect(ServedGraph(edges, **for_graph), **rest), **for_service)


def serve(edges, dialect=RestDialect, **options):
    return listening(service(edges, dialect, **options))


@contextmanager
def listening(service, port=0, tls=None):
    """Serve over sockets. On leaving, the port is closed and so is every connection."""
    with _Listener(("127.0.0.1", port), _Connection) as listener:
        listener.service, listener.connections = service, set()
        if tls:
            listener.socket = tls.wrap_socket(
                listener.socket, server_side=True, do_handshake_on_connect=False
            )
        service.url = f"{'https' if tls else 'http'}://127.0.0.1:{listener.server_address[1]}"
        thread = threading.Thread(target=listener.serve_forever, args=(0.01,), daemon=True)
        thread.start()
        try:
            yield service
        finally:
            listener.shutdown()
            thread.join()
            for connection in list(listener.connections):
                with suppress(OSError):
                    connection.shutdown(socket.SHUT_RDWR)


class _Listener(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = 512


class _Connection(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        service = self.server.service
        self.server.connections.add(self.connection)
        with suppress(OSError):  # a client may be killed at any moment
            while (request := self._read()) and (response := service.handle(request)):
                if service.latency:
                    time.sleep(service.latency)
                self._write(response)
        self.server.connections.discard(self.connection)

    def _read(self):
        lines = []
        while (line := self.rfile.readline()) != b"\r\n":
            if not line:
                return None
            lines.append(line.decode("latin-1").strip())
        method, target, _ = lines[0].split(" ")
        fields = (line.partition(":") for line in lines[1:])
        headers = {name.lower(): value.strip() for name, _, value in fields}
        body = self.rfile.read(int(headers.get("content-length", 0)))
        return Request(method, target, headers, body)

    def _write(self, response):
        if isinstance(response, Raw):
            for piece in response.body:
                self.wfile.write(piece)
            raise ConnectionAbortedError
        content = response.content()
        headers = response.headers | {"Content-Length": len(content)}
        lines = [f"HTTP/1.1 {response.status} Reply", *(f"{k}: {v}" for k, v in headers.items())]
        head = "\r\n".join([*lines, "", ""]).encode("latin-1")
        if not response.trickle:
            self.wfile.write(head + content)
            return
        self.wfile.write(head)
        for byte in content:
            time.sleep(response.trickle)
            self.wfile.write(bytes([byte]))
