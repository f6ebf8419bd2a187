"""A store behind an fsspec URL, such as S3. No call waits long on one that has gone silent."""

import asyncio
import json
import os
import ssl
import threading
import time
from codecs import BOM_UTF8
from collections.abc import Callable, Coroutine, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

from fsspec.asyn import get_loop
from fsspec.callbacks import Callback
from fsspec.core import url_to_fs
from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper

from eegtriage.service.outbound import causes, network_cause, tls_context
from eegtriage.service.problems import StorageFull, StoreUnavailable, as_problem
from eegtriage.service.settings import Settings, SetupError
from eegtriage.service.storage.store import Store, names_of

REST_S = 1.0
"""After a silence, calls fail at once for this long. Then one at a time may find out."""

_S3_CONFIG = {"connect_timeout": 5, "retries": {"max_attempts": 1}}
"""s3fs has retries of its own; with botocore's on top, an outage holds a caller for minutes."""
_S3_PUT = {"chunksize": 5 * 2**20, "max_concurrency": 2}
"""S3's smallest part. s3fs would hold ten of 50 MiB, and report no progress meanwhile."""
_JOINING_LOOKS = 100
_S3_GET = {"max_concurrency": 1}
"""One stream, straight to the disk."""
_S3_CAUSES = {
    "NoSuchBucket": "The store's bucket does not exist. Check EEGTRIAGE_STORE_URL.",
    "AccessDenied": "The store denies access. Allow getting, putting, listing and deleting.",
    "InvalidAccessKeyId": "The store does not know this access key.",
    "SignatureDoesNotMatch": "The store does not accept this secret key.",
    "RequestTimeTooSkewed": "The store's clock and this machine's differ too much.",
    "NoCredentialsError": "There are no credentials for the store. Set AWS_ACCESS_KEY_ID.",
}

Call = Callable[..., Coroutine[Any, Any, Any]]
"""It is given fsspec's `callback`, to report progress."""


class RemoteStore(Store):
    def __init__(self, settings: Settings, url: str) -> None:
        super().__init__(settings)
        self._is_s3 = url.startswith(("s3://", "s3a://"))
        options: dict[str, Any] = {"use_listings_cache": False, **settings.store_options}
        # The search for S3 credentials would end in a call that the operator did not configure.
        os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")
        try:
            if self._is_s3:
                options["config_kwargs"] = _S3_CONFIG | options.get("config_kwargs", {})
                if settings.ca_file is not None:
                    verify = {"verify": _bundle(settings.ca_file, settings.scratch_dir)}
                    options["client_kwargs"] = verify | options.get("client_kwargs", {})
            files, root = url_to_fs(url, **options)
        except TypeError:
            raise SetupError(
                "invalid_setting", "EEGTRIAGE_STORE_OPTIONS does not suit this kind of store."
            ) from None
        except (ImportError, ValueError) as error:
            raise SetupError(
                "invalid_setting", f"EEGTRIAGE_STORE_URL: {error}. For S3, install eegtriage[s3]."
            ) from None
        self._files = files if files.async_impl else AsyncFileSystemWrapper(files, False)
        self._root = root.rstrip("/")
        self._timeout_s = settings.store_timeout_s
        self._silent_at: float | None = None
        self._finding_out = threading.Lock()

    @property
    def place(self) -> str:
        options = self._files.storage_options
        endpoint = options.get("endpoint_url") or options.get("client_kwargs", {}).get(
            "endpoint_url"
        )
        return json.dumps([self._root, endpoint or os.environ.get("AWS_ENDPOINT_URL")])

    def put(self, recording_id: str, files: Sequence[Path]) -> None:
        for file, key in zip(files, self._keys(recording_id, len(files)), strict=True):
            put = partial(self._files._put_file, str(file), key, **_S3_PUT if self._is_s3 else {})
            self._call(put, is_joined=file.stat().st_size > _S3_PUT["chunksize"])

    @contextmanager
    def fetched(self, recording_id: str, parts: int) -> Iterator[list[Path]]:
        options = _S3_GET if self._is_s3 else {}
        with self.workspace() as folder:
            paths = [Path(folder, str(part)) for part in range(parts)]
            for key, path in zip(self._keys(recording_id, parts), paths, strict=True):
                self._call(partial(self._files._get_file, key, str(path), **options))
            yield paths

    def has(self, recording_id: str) -> bool:
        return bool(self._call(lambda **_: self._files._exists(self._keys(recording_id, 1)[0])))

    def remove(self, recording_id: str, parts: int) -> None:
        for key in self._keys(recording_id, parts):
            self._remove(key)

    def probe(self) -> None:
        # Every process uses this one name.
        key = f"{self._root}/probe"
        try:
            self._call(lambda **_: self._files._pipe_file(key, b"probe"))
        except FileNotFoundError as error:
            raise StoreUnavailable("The store's folder does not exist.") from error
        self._remove(key)

    def _remove(self, key: str) -> None:
        with suppress(FileNotFoundError):
            self._call(lambda **_: self._files._rm_file(key))

    def _call(self, call: Call, *, is_joined: bool = False) -> Any:
        """Raises FileNotFoundError for a missing object alone, and else a Problem."""
        with self._turn():
            try:
                running = asyncio.run_coroutine_threadsafe(
                    self._watched(call, is_joined), get_loop()
                )
                return running.result()
            except TimeoutError:
                raise
            except Exception as error:
                # Each backend raises its own client's exceptions.
                code = _s3_code(error)
                if isinstance(error, FileNotFoundError) and code != "NoSuchBucket":
                    raise
                if isinstance(as_problem(error), StorageFull):
                    raise StorageFull from error
                raise StoreUnavailable(_cause(code, error)) from error

    async def _watched(self, call: Call, is_joined: bool) -> Any:
        """A large file may take any time, so long as it moves."""
        loop, joining = asyncio.get_running_loop(), None
        async with asyncio.timeout(self._timeout_s) as deadline:

            def extend() -> None:
                nonlocal joining
                # From another thread, word of progress may come after the end.
                with suppress(RuntimeError):
                    deadline.reschedule(loop.time() + self._timeout_s)
                    if is_joined and joining is None and progress.value == progress.size:
                        joining = loop.create_task(self._while_alive(extend))

            progress = Callback(hooks={"moved": lambda *_, **__: loop.call_soon_threadsafe(extend)})
            try:
                return await call(callback=progress)
            finally:
                if joining is not None:
                    joining.cancel()

    async def _while_alive(self, extend: Callable[[], None]) -> None:
        """A store may be long and silent in joining an upload's parts, while it answers others."""
        with suppress(Exception):
            for _ in range(_JOINING_LOOKS):
                await asyncio.sleep(self._timeout_s / 4)
                await self._files._exists(f"{self._root}/probe")
                extend()

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Or a silent store would take each of the API's threads in turn, and starve the rest."""
        silence = StoreUnavailable(
            f"The file store was silent for {self._timeout_s:g} s. Try again shortly."
        )
        silent_at = self._silent_at
        if silent_at is not None:
            is_resting = time.monotonic() - silent_at < REST_S
            if is_resting or not self._finding_out.acquire(blocking=False):
                raise silence
        try:
            yield
        except TimeoutError:
            self._silent_at = time.monotonic()
            raise silence from None
        finally:
            if silent_at is not None:
                if self._silent_at == silent_at:
                    self._silent_at = None
                self._finding_out.release()

    def _keys(self, recording_id: str, parts: int) -> list[str]:
        return [f"{self._root}/{name}" for name in names_of(recording_id, parts)]


def _bundle(ca_file: Path, folder: Path) -> str:
    """botocore takes one file, in place of the usual authorities, so this one holds them too."""
    usual = map(ssl.DER_cert_to_PEM_cert, tls_context(None).get_ca_certs(binary_form=True))
    with NamedTemporaryFile(dir=folder, delete=False) as draft:
        draft.write("".join(usual).encode() + ca_file.read_bytes().removeprefix(BOM_UTF8))
    return str(Path(draft.name).replace(folder / "authorities.pem"))


def _s3_code(error: BaseException) -> str | None:
    for each in causes(error):
        if isinstance(response := getattr(each, "response", None), dict):
            return str(response.get("Error", {}).get("Code"))
    return None


def _cause(code: str | None, error: BaseException) -> str:
    if known := _S3_CAUSES.get(code or type(error).__name__):
        return known
    if code is not None:
        return f"The store answered with the error {code[:40]}."
    return f"The file store cannot be reached. {network_cause(error)}"
