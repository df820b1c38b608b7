"""A proxy on loopback, which speaks HTTP and SOCKS5 and leads to one test server only."""

import base64
import select
import socket
import socketserver
import threading
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit


@contextmanager
def proxy_to(server, login=None, answer=None, tls=None):
    """`login` is `user:password`. `answer` gives bytes to send instead, before hanging up."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Relay) as proxy:
        proxy.daemon_threads, proxy.connections = True, 0
        proxy.login, proxy.answer, proxy.tls = login and login.encode(), answer, tls
        proxy.target = ("127.0.0.1", urlsplit(server.url).port)
        proxy.host = f"127.0.0.1:{proxy.server_address[1]}"
        threading.Thread(target=proxy.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()


class _Relay(socketserver.BaseRequestHandler):
    def handle(self):
        proxy, client = self.server, self.request
        proxy.connections += 1
        with suppress(OSError):
            if proxy.tls:
                client = proxy.tls.wrap_socket(client, server_side=True)
            with client:
                first = client.recv(2**16)
                if proxy.answer:
                    client.sendall(proxy.answer(client))
                elif first:
                    greet = self._socks if first[0] == 5 else self._http
                    if (onward := greet(client, first)) is not None:
                        self._relay(client, onward)

    def _http(self, client, head):
        login = self.server.login
        if login and b"Proxy-Authorization: Basic %s\r\n" % base64.b64encode(login) not in head:
            client.sendall(b"HTTP/1.1 407 No\r\nContent-Length: 0\r\n\r\n")
            return None
        if head.startswith(b"CONNECT"):
            client.sendall(b"HTTP/1.1 200 OK\r\n\r\n")
            return b""
        return head.replace(b"http://%s:%d" % (b"127.0.0.1", self.server.target[1]), b"", 1)

    def _socks(self, client, greeting):
        method = 2 if self.server.login else 0
        client.sendall(bytes([5, method if method in greeting[2:] else 255]))
        if self.server.login:
            user, _, password = self.server.login.partition(b":")
            expected = bytes([1, len(user)]) + user + bytes([len(password)]) + password
            accepted = client.recv(1024) == expected
            client.sendall(bytes([1, not accepted]))
            if not accepted:
                return None
        client.recv(1024)
        client.sendall(bytes([5, 0, 0, 1, 127, 0, 0, 1, 0, 0]))
        return b""

    def _relay(self, client, onward):
        with socket.create_connection(self.server.target) as service:
            service.sendall(onward)
            while True:
                for ready in select.select([client, service], [], [])[0]:
                    if not (data := ready.recv(2**16)):
                        return
                    (service if ready is client else client).sendall(data)
