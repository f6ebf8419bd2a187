"""A real nginx on loopback, with the configuration that is shipped or a bare one."""

import shutil
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
import trustme

from tests.service.harness import until

PATH = shutil.which("nginx") or shutil.which("/usr/sbin/nginx")
needs_nginx = pytest.mark.skipif(PATH is None, reason="no nginx on PATH")
SHIPPED = (Path(__file__).parents[2] / "docker" / "nginx.conf").read_text()
BARE = """server {
    listen 443;
    location /eeg/ { proxy_pass http://127.0.0.1:8000/; client_max_body_size 0; }
}"""
"""nginx's defaults: HTTP/1.0, the whole body first, and the prefix taken off."""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        return taken.getsockname()[1]


@contextmanager
def nginx(folder, port, onward_url, site=SHIPPED):
    certificate = trustme.CA().issue_cert("127.0.0.1")
    certificate.private_key_pem.write_to_path(folder / "key.pem")
    certificate.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    for theirs, ours in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "http://127.0.0.1:8000": onward_url,
        "/etc/eegtriage": folder,
        "/var/log/nginx": folder,
    }.items():
        site = site.replace(theirs, str(ours))
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    folders = "".join(f"{kind}_temp_path {folder / kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}}"
        f"http {{ access_log off; {folders}\n{site} }}"
    )
    command = [PATH, "-e", folder / "error.log", "-c", folder / "nginx.conf"]
    with subprocess.Popen(command) as process:
        try:
            until(lambda: (folder / "pid").exists() or process.poll() is not None)
            assert process.poll() is None, (folder / "error.log").read_text()
            yield
        finally:
            process.kill()
