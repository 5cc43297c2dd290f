"""What stands around a lab's server, on loopback: an OAuth provider, and a proxy with TLS."""

import base64
import http.server
import json
import select
import socket
import socketserver
import ssl
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from urllib.parse import parse_qs, urlencode, urlsplit

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec


@contextmanager
def running(server):
    with server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


class _Provider(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        asked = {name: values[0] for name, values in parse_qs(urlsplit(self.path).query).items()}
        if "redirect_uri" not in asked:
            return self._send({"email": self.server.user})
        self.send_response(302)
        self.send_header("Location", f"{asked['redirect_uri']}?{urlencode({'code': 1, 'state': asked['state']})}")
        return self.end_headers()

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        claims = base64.urlsafe_b64encode(json.dumps({"email": self.server.user}).encode()).decode().rstrip("=")
        self._send({"access_token": "token", "id_token": f"e30.{claims}.x"})

    def _send(self, answer):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())


@contextmanager
def oauth_provider():
    """It vouches for whoever its `user` is. `settings` are the variables that point a server at it."""
    with running(http.server.ThreadingHTTPServer(("127.0.0.1", 0), _Provider)) as provider:
        places = dict.fromkeys(("AUTHORIZE_URL", "TOKEN_URL", "USER_URL"), f"http://127.0.0.1:{provider.server_port}/")
        provider.user = "member@lab.example"
        provider.settings = {
            "PANEL_OAUTH_KEY": "k",
            "PANEL_OAUTH_SECRET": "s",
            "PANEL_OAUTH_EXTRA_PARAMS": repr(places),
            "no_proxy": "127.0.0.1",
        }
        yield provider


class _Proxy(socketserver.BaseRequestHandler):
    """It does what the nginx block in the manual does, with a connection for each request."""

    def handle(self):
        with (
            suppress(OSError),
            self.server.tls.wrap_socket(self.request, server_side=True) as browser,
            socket.create_connection(("127.0.0.1", self.server.app_port)) as app,
        ):
            received = b""
            while b"\r\n\r\n" not in received:
                if not (more := browser.recv(2**16)):
                    return
                received += more
            head, _, body = received.partition(b"\r\n\r\n")
            lines = [line for line in head.split(b"\r\n") if not line.lower().startswith(b"connection:")]
            lines.append(b"Connection: upgrade" if b"upgrade: websocket" in head.lower() else b"Connection: close")
            lines += [b"X-Real-IP: 127.0.0.1", b"X-Forwarded-Proto: https"]
            app.sendall(b"\r\n".join(lines) + b"\r\n\r\n" + body)
            while True:
                for source in [browser] if browser.pending() else select.select([browser, app], [], [])[0]:
                    if not (data := source.recv(2**16)):
                        return
                    (app if source is browser else browser).sendall(data)


@contextmanager
def tls_proxy(app_port, folder):
    """Gives its own address."""
    key, name, now = ec.generate_private_key(ec.SECP256R1()), x509.Name.from_rfc4514_string("CN=lab"), datetime.now(UTC)
    unsigned = x509.CertificateBuilder(name, name, key.public_key(), 1, now, now + timedelta(days=1))
    pem = serialization.Encoding.PEM
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "proxy.pem").write_bytes(private + unsigned.sign(key, hashes.SHA256()).public_bytes(pem))
    with running(socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Proxy)) as proxy:
        proxy.app_port, proxy.tls = app_port, ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        proxy.tls.load_cert_chain(folder / "proxy.pem")
        yield f"https://127.0.0.1:{proxy.server_address[1]}"
