"""`eegtriage demo`: the whole path over HTTP, against a service that lives for one recording."""

import os
import re
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Any

import typer

from eegtriage.base.errors import EegTriageError, InputError
from eegtriage.base.text import printable
from eegtriage.cli.errors import EXIT_INCONCLUSIVE, refusals

if TYPE_CHECKING:
    import httpx

    from eegtriage.assessment import Request

SIMULATED_AGE = 21.0
PATIENCE_S = 300
"""Long enough for a slow machine to compile the kernels, which happens once."""
_KERNEL = re.compile(r'"kernel": "(\w+)"')


def demo(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="By default, a simulated recording.")
    ] = None,
    age: Annotated[float | None, typer.Option(metavar="N", help="The age in years.")] = None,
) -> None:
    """Start the service, post a recording over HTTP, print the result and stop. Keeps nothing."""
    with refusals(), TemporaryDirectory(prefix="eegtriage-demo-") as name:
        folder = Path(name)
        if file is not None:
            parts = _checked_parts(file, age)
        elif age is not None:
            _checked_request(age)
        typer.echo("Starting the service.")
        # Early, so that it loads its libraries while this process loads its own.
        with _service(folder) as (client, await_ready):
            from eegtriage.assessment import Result
            from eegtriage.cli.summary import print_result

            if file is None:
                age = SIMULATED_AGE if age is None else age
                file = _simulated(folder, age)
                parts = [file]
            await_ready()
            typer.echo(f"Posting {printable(file.name)} to {client.base_url}/v1/assessments\n")
            result = Result.model_validate(_assess(client, parts, age))
            print_result(result)
    raise typer.Exit(0 if result.status == "completed" else EXIT_INCONCLUSIVE)


def _checked_request(age: float | None) -> "Request":
    from eegtriage.assessment import Request
    from eegtriage.base.values import checked

    return checked(Request, age=age)


def _checked_parts(file: Path, age: float | None) -> list[Path]:
    from eegtriage.assessment import check_files
    from eegtriage.recording import local_parts

    parts = local_parts(file)
    check_files(parts, _checked_request(age), None)
    return parts


def _simulated(folder: Path, age: float) -> Path:
    from eegtriage.training.simulation import write_simulated_edf

    typer.echo(f"Recording: 3 minutes of simulated EEG, from no real person; age {age:g}.")
    return write_simulated_edf(folder / "simulated.edf")


@contextmanager
def _service(folder: Path) -> Iterator[tuple["httpx.Client", Callable[[], None]]]:
    """A client, and a wait until it can be used."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    key = secrets.token_urlsafe(32)
    # None of the user's settings: a demo must not write to their database.
    environment = {k: v for k, v in os.environ.items() if not k.upper().startswith("EEGTRIAGE_")}
    environment |= {"EEGTRIAGE_DATA_DIR": str(folder / "data"), "EEGTRIAGE_API_KEY": key}
    command = [sys.executable, "-m", "eegtriage", "serve", "--port", str(port), "--workers", "1"]
    log = folder / "service.log"
    with log.open("wb") as output:
        server = subprocess.Popen(
            command, env=environment, cwd=folder, stdout=output, stderr=output
        )
    try:
        import httpx

        with httpx.Client(
            base_url=f"http://127.0.0.1:{port}",
            headers={"Authorization": f"Bearer {key}"},
            timeout=PATIENCE_S,
            trust_env=False,
        ) as client:
            yield client, partial(_await_ready, client, server, log)
    finally:
        server.terminate()
        server.wait()


def _await_ready(client: "httpx.Client", server: "subprocess.Popen[bytes]", log: Path) -> None:
    import httpx

    started, shown = time.monotonic(), 0
    while server.poll() is None and (waited_s := time.monotonic() - started) < PATIENCE_S:
        kernels = list(dict.fromkeys(_KERNEL.findall(log.read_text(errors="replace"))))
        if kernels and not shown:
            typer.echo("Compiling the numerical kernels. Only the first start does this.")
        if kernels[shown:]:
            typer.echo(f"  {waited_s:3.0f} s  {', '.join(kernels[shown:])}")
        shown = len(kernels)
        with suppress(httpx.TransportError):
            if client.get("/readyz").is_success:
                return
        time.sleep(0.2)
    tail = log.read_text(errors="replace")[-2000:]
    raise EegTriageError("service_failed", f"The service did not start:\n{tail}")


def _assess(client: "httpx.Client", parts: list[Path], age: float | None) -> Any:
    with ExitStack() as stack:
        files = [("file", ("recording", stack.enter_context(part.open("rb")))) for part in parts]
        reply = client.post("/v1/assessments", data={"age": str(age)}, files=files)
    while reply.is_success and reply.json()["status"] in ("queued", "running"):
        reply = client.get(f"/v1/assessments/{reply.json()['id']}", params={"wait": 30})
    body = reply.json()
    problem = body["error"] if reply.is_success else body
    if problem is not None:
        raise InputError(problem["code"], problem.get("detail") or problem["message"])
    return body["result"]
