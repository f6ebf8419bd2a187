"""A hospital's systems on loopback: they take messages, or are slow, down or refusing."""

import base64
import json
import socket
import socketserver
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from typing import NamedTuple

import hl7
from standardwebhooks import Webhook

SECRET = "whsec_" + base64.b64encode(b"a secret for tests, of 32 bytes.").decode()


class Listener:
    """Each connection has a thread. Its port outlasts a stop."""

    def __init__(self, handler, tls=None):
        self._handler, self._tls, self.port = handler, tls, 0
        self.flowing = threading.Event()
        """Clear it, and connections are accepted but get no answer."""
        self.flowing.set()
        self.start()

    def start(self):
        self._server = _Server(("127.0.0.1", self.port), self._handler)
        self._server.owner, self.port = self, self._server.server_address[1]
        if self._tls:
            self._server.socket = self._tls.wrap_socket(self._server.socket, server_side=True)
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        self._server.shutdown()
        self._server.server_close()

    def close(self):
        self.flowing.set()
        self.stop()


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = 128

    def finish_request(self, request, client_address):
        with suppress(OSError):  # The sender gave up.
            super().finish_request(request, client_address)


class Seen(NamedTuple):
    path: str
    headers: dict
    body: bytes


class Web(Listener):
    """Answers from `script`, a (status, headers, body) for each request, and then takes them."""

    def __init__(self, tls=None):
        super().__init__(_WebHandler, tls)
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self.port}/in"
        self.seen, self.taken, self.script = [], [], []

    def take(self, request):
        return 200, {}, b"{}"


class _WebHandler(BaseHTTPRequestHandler):
    def do_POST(self):
        owner, length = self.server.owner, int(self.headers.get("content-length", 0))
        request = Seen(
            self.path, {k.lower(): v for k, v in self.headers.items()}, self.rfile.read(length)
        )
        owner.seen.append(request)
        owner.flowing.wait()
        if len(request.body) < length:
            return
        if owner.script:
            status, headers, body = owner.script.pop(0)
        else:
            status, headers, body = owner.take(request) if length else (200, {}, b"{}")
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)

    do_GET = do_HEAD = do_POST

    def log_message(self, *_):
        pass


class WebhookReceiver(Web):
    """Takes only what the Standard Webhooks project's own verifier passes."""

    @property
    def settings(self):
        return {"webhook_url": self.url, "webhook_secret": SECRET}

    def take(self, request):
        self.taken.append(Webhook(SECRET).verify(request.body, request.headers))
        return 204, {}, b""


class FhirReceiver(Web):
    """Keeps resources as a server does: PUT replaces, and POST adds one."""

    def __init__(self, tls=None):
        self.resources = {}
        super().__init__(tls)

    @property
    def settings(self):
        return {"fhir_url": self.url}

    def take(self, request):
        bundle = json.loads(request.body)
        self.taken.append(bundle)
        for entry in bundle.get("entry", ()):
            is_put = entry["request"]["method"] == "PUT"
            self.resources[entry["request"]["url"] if is_put else object()] = entry["resource"]
        responses = [{"response": {"status": "200 OK"}}] * len(bundle.get("entry", ()))
        answer = {"resourceType": "Bundle", "type": "transaction-response", "entry": responses}
        return 200, {}, json.dumps(answer).encode()


class MllpReceiver(Listener):
    """python-hl7 parses and acknowledges. `script` holds codes, or whole answers as bytes."""

    def __init__(self, tls=None):
        super().__init__(_MllpHandler, tls)
        self.seen, self.taken, self.script = [], [], []

    @property
    def settings(self):
        return {"mllp_address": f"{'tls://' if self._tls else ''}127.0.0.1:{self.port}"}


class _MllpHandler(socketserver.BaseRequestHandler):
    def handle(self):
        owner, frame = self.server.owner, b""
        while not frame.endswith(b"\x1c\r"):
            if not (chunk := self.request.recv(2**16)):
                return
            frame += chunk
        assert frame.startswith(b"\x0b")
        message = hl7.parse(frame[1:-2].decode())
        owner.seen.append(message)
        owner.flowing.wait()
        answer = owner.script.pop(0) if owner.script else "AA"
        if answer in ("AA", "CA"):
            owner.taken.append(message)
        if isinstance(answer, str):
            answer = b"\x0b" + str(message.create_ack(answer)).encode() + b"\x1c\r"
        # In two pieces, as a network may cut it.
        self.request.sendall(answer[:-1])
        self.request.sendall(answer[-1:])


class Valve(Listener):
    """Passes connections on to a port of this machine, while it is flowing."""

    def __init__(self, onward_port, tls=None):
        self.onward_port = onward_port
        super().__init__(_ValveHandler, tls)


class _ValveHandler(socketserver.BaseRequestHandler):
    def handle(self):
        with socket.create_connection(("127.0.0.1", self.server.owner.onward_port)) as onward:
            back = threading.Thread(target=self._pump, args=(onward, self.request), daemon=True)
            back.start()
            self._pump(self.request, onward)
            back.join()

    def _pump(self, source, target):
        with suppress(OSError):
            while chunk := source.recv(2**18):
                self.server.owner.flowing.wait()
                target.sendall(chunk)
        with suppress(OSError):
            socket.socket.shutdown(target, socket.SHUT_RDWR)
