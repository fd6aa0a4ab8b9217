"""A webhook's receiver, on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace


class Receiver(ThreadingHTTPServer):
    """`answers` gives each request's status and headers in turn, and then 204. All wait while `hold` is clear."""

    def __init__(self, *answers):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.answers, self.received = f"http://127.0.0.1:{self.server_port}/in", list(answers), []
        self.hold = threading.Event()
        self.hold.set()
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    @property
    def events(self):
        return [json.loads(each.body) for each in self.received]

    def handle_error(self, *_):
        """A sender may have gone."""

    def __exit__(self, *_):
        self.hold.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        status, headers = self.server.answers.pop(0) if self.server.answers else (204, {})
        self.server.received.append(SimpleNamespace(headers=dict(self.headers), body=body, path=self.path))
        self.server.hold.wait()
        self.send_response(status)
        for name, value in (headers | {"Content-Length": "0"}).items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *_):
        pass
