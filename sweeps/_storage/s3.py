"""Files on S3, or on a store that speaks its protocol.

A file is written by a single request, so no upload is ever left open. The store itself checks what
a write expects, so a writer that was paused cannot replace what another has written since.
"""

import functools
import os
import re
import threading
import time
import urllib.parse
from collections.abc import Callable
from typing import Any

import boto3
import botocore.session
from botocore import config, exceptions, loaders

from mmlp import InputError
from mmlp.frontend import one_of
from sweeps._storage.files import ConflictError, Entry

_PATIENCE_SECONDS = 900.0
_SHORT_PATIENCE_SECONDS = 15.0  # With a store that never answered, and when nothing is at stake.
_LONGEST_PAUSE_SECONDS = 5.0
_SETTINGS = (
    "region",
    "endpoint_override",
    "scheme",
    "allow_bucket_creation",
    "allow_bucket_deletion",
    "tls_ca_file_path",
    "tls_verify_certificates",
)
_PASSING_CODES = ("SlowDown", "RequestTimeout", "ConditionalRequestConflict", "OperationAborted")
_NO_ANSWER = (
    exceptions.ConnectionError,
    exceptions.HTTPClientError,
    exceptions.IncompleteReadError,
)


class _RefusedError(OSError):
    def __init__(self, error: exceptions.ClientError) -> None:
        self.status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
        details = error.response.get("Error", {})
        self.code = str(details.get("Code", ""))
        super().__init__(f"{details.get('Message') or 'refused'} ({self.code})")


@functools.cache
def _service_models() -> loaders.Loader:
    """Reading them takes most of the time to make a client, and a report makes dozens."""
    return loaders.create_loader()


def _client(keys: str | None, settings: dict[str, str]) -> Any:
    endpoint, scheme = settings.get("endpoint_override"), settings.get("scheme", "https")
    key, _, secret = (urllib.parse.unquote(part) for part in (keys or "").partition(":"))
    unverified = settings.get("tls_verify_certificates", "").lower() in ("false", "0")
    session = botocore.session.get_session()  # A new one, as keys and settings may have changed.
    session.register_component("data_loader", _service_models())
    return boto3.session.Session(botocore_session=session).client(
        "s3",
        region_name=settings.get("region") or os.environ.get("AWS_REGION"),  # A first guess.
        endpoint_url=endpoint and (endpoint if "://" in endpoint else f"{scheme}://{endpoint}"),
        aws_access_key_id=key or None,
        aws_secret_access_key=secret or None,
        verify=False if unverified else settings.get("tls_ca_file_path"),
        config=config.Config(
            retries={"total_max_attempts": 1},
            connect_timeout=10,
            read_timeout=30,
            request_checksum_calculation="when_required",
        ),
    )


class Bucket:
    def __init__(
        self, uri: str, note: Callable[[str], None] | None, hurried: threading.Event
    ) -> None:
        """With someone to ``note`` it to, an outage is ridden out unless ``hurried`` is set."""
        parts = re.fullmatch(r"(?is)s3://(?:([^/@]*:[^@]*)@)?([^/?]+)/*([^?]*)\??(.*)", uri)
        if not parts:
            raise InputError("an S3 folder is written as s3://bucket/prefix")
        settings = dict(urllib.parse.parse_qsl(parts[4]))
        for name in settings:
            one_of("setting in the S3 URI", name, _SETTINGS)
        self._bucket, self._prefix = parts[2], urllib.parse.unquote(parts[3]).rstrip("/")
        self._may_create = settings.get("allow_bucket_creation", "").lower() in ("true", "1")
        self._note, self._has_answered, self._hurried = note, False, hurried
        try:
            self._client = _client(parts[1], settings)
        except (exceptions.BotoCoreError, ValueError) as error:
            raise OSError(str(error)) from error

    def _key(self, name: str) -> str:
        return f"{self._prefix}/{name}".removeprefix("/")

    def _once(self, operation: str, arguments: dict[str, Any]) -> Any:
        try:
            answer = getattr(self._client, operation)(Bucket=self._bucket, **arguments)
            return {**answer, "Body": answer["Body"].read()} if "Body" in answer else answer
        except exceptions.ClientError as error:
            raise _RefusedError(error) from error
        except _NO_ANSWER as error:
            raise ConnectionError(str(error).partition(" URL")[0]) from error
        except exceptions.BotoCoreError as error:
            raise OSError(str(error)) from error

    def _ask(self, operation: str, **arguments: Any) -> Any:
        start = time.monotonic()
        while True:
            try:
                answer, self._has_answered = self._once(operation, arguments), True
                return answer
            except _RefusedError as error:
                if (
                    error.status not in (429, 500, 502, 503, 504)
                    and error.code not in _PASSING_CODES
                ):
                    self._has_answered = True
                    raise
                self._wait_out(error, time.monotonic() - start)
            except ConnectionError as error:
                self._wait_out(error, time.monotonic() - start)

    def _wait_out(self, error: OSError, waited: float) -> None:
        patient = self._note and self._has_answered and not self._hurried.is_set()
        if waited > (_PATIENCE_SECONDS if patient else _SHORT_PATIENCE_SECONDS):
            raise OSError(f"no answer for {waited:.0f} s: {error}") from error
        if self._note and patient and waited > 1:
            self._note(
                f"The store is not answering: {error}. The sweep goes on, and keeps trying for "
                f"{_PATIENCE_SECONDS / 60:.0f} minutes."
            )
        time.sleep(min(0.1 + waited / 2, _LONGEST_PAUSE_SECONDS))

    def entries(self, folder: str) -> list[Entry]:
        prefix, found = self._key(f"{folder}/" if folder else ""), []
        more: dict[str, str] = {}
        while True:
            page = self._ask("list_objects_v2", Prefix=prefix, Delimiter="/", **more)
            for each in page.get("Contents", ()):
                # Some tools write markers for folders.
                if name := each["Key"].removeprefix(prefix):
                    found.append(Entry(name, each["LastModified"].timestamp()))
            if not page.get("IsTruncated"):
                return found
            more = {"ContinuationToken": page["NextContinuationToken"]}

    def read(self, name: str) -> tuple[bytes, str] | None:
        try:
            answer = self._ask("get_object", Key=self._key(name))
        except _RefusedError as error:
            if error.code == "NoSuchBucket" and self._may_create:
                self._ask("create_bucket")
            elif error.code != "NoSuchKey":
                raise
            return None
        return answer["Body"], answer["ETag"]

    def _put(self, name: str, data: bytes, condition: dict[str, str]) -> str:
        try:
            return self._ask("put_object", Key=self._key(name), Body=data, **condition)["ETag"]
        except _RefusedError as error:
            if error.status != 412 and error.code != "NoSuchKey":
                raise
        # An attempt whose answer was lost may have succeeded.
        if (found := self.read(name)) and found[0] == data:
            return found[1]
        raise ConflictError(f"{name} was changed by another sweep")

    def write(self, files: dict[str, bytes], expected: dict[str, str | None]) -> dict[str, str]:
        conditions = {
            name: {"IfMatch": tag} if tag else {"IfNoneMatch": "*"}
            for name, tag in expected.items()
        }
        return {
            name: self._put(name, data, conditions.get(name, {})) for name, data in files.items()
        }

    def remove(self, name: str) -> None:
        self._ask("delete_object", Key=self._key(name))
