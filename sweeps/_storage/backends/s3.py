"""Files on S3, or on a server that speaks its protocol.

A file is written by a single request, so it appears whole and no multipart upload is ever left
open. Its tag is its ETag, and the server itself checks the condition of a write.

Servers differ in that. Some take an ETag only without its quotes, and others refuse conditions or
ignore them. ``probe_conditions`` finds out which kind this one is. Where the server cannot check,
a file's tag is a digest of its content, and is checked here just before the write.

boto3's own retries are off. Requests are repeated here instead, since how long to keep trying
depends on what is at stake: a driver with unwritten results waits far longer than a reader.
"""

import functools
import hashlib
import os
import re
import threading
import time
import urllib.parse
from collections.abc import Callable
from typing import Any

import boto3
import botocore.session
from botocore import config, exceptions, loaders, parsers

from mmlp import InputError
from mmlp.frontend import one_of
from sweeps._storage.backends.interface import FileEntry
from sweeps._storage.errors import ConflictError

# These times are choices, and no result depends on them. Longer ones survive a longer outage, and
# take longer to report one that does not end.
_LONG_RETRY_SECONDS = 900.0  # For a driver whose server has answered before.
_SHORT_RETRY_SECONDS = 15.0  # For readers, a server that never answered, and a driver that ends.
_FIRST_PAUSE_SECONDS = 0.1
_LONGEST_PAUSE_SECONDS = 5.0  # Also how late the end of an outage can be noticed.
_UNREPORTED_OUTAGE_SECONDS = 1.0
_CONNECT_TIMEOUT_SECONDS = 10
_READ_TIMEOUT_SECONDS = 30

_URI = re.compile(
    r"s3://(?:(?P<credentials>[^/@]*:[^@]*)@)?(?P<bucket>[^/?]+)"
    r"/*(?P<prefix>[^?]*)\??(?P<query>.*)",
    re.IGNORECASE | re.DOTALL,
)
# The query's settings have the names that pyarrow gives them. Deleting a bucket is never needed,
# so that setting is accepted and ignored.
_URI_SETTINGS = (
    "region",
    "endpoint_override",
    "scheme",
    "allow_bucket_creation",
    "allow_bucket_deletion",
    "tls_ca_file_path",
    "tls_verify_certificates",
)

# How an ETag may be written in a condition: as the standard has it, and as some Ceph releases do.
_TAG_FORMATS = ('"{}"', "{}")
# A request to create a bucket must name its region, unless that is one of these.
_DEFAULT_REGIONS = (None, "us-east-1", "aws-global")

_PRECONDITION_FAILED = 412
# 509 is a limit on bandwidth. From 520 on, a proxy says that it cannot reach the store behind it.
_TRANSIENT_STATUSES = (408, 429, 500, 502, 503, 504, 509, *range(520, 531))
# These can come with any status: some stores throttle with 400 or 403.
_TRANSIENT_CODES = re.compile(
    "SlowDown|Throttl|TooManyRequests|(Request|Rate|Bandwidth)LimitExceeded|RequestTimeout"
    "|PriorRequestNotComplete|ConditionalRequestConflict|OperationAborted"
)
_NO_ANSWER_ERRORS = (
    exceptions.ConnectionError,
    exceptions.HTTPClientError,
    exceptions.IncompleteReadError,
    parsers.ResponseParserError,  # The answer was cut short, or is a proxy's own page.
)


class _RefusedError(OSError):
    """The server answered with an error, which has an HTTP ``status`` and an S3 ``code``."""

    def __init__(self, error: exceptions.ClientError) -> None:
        self.status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
        details = error.response.get("Error", {})
        self.code = str(details.get("Code", ""))
        super().__init__(f"{details.get('Message') or 'refused'} ({self.code})")

    def is_transient(self) -> bool:
        return self.status in _TRANSIENT_STATUSES or bool(_TRANSIENT_CODES.search(self.code))


@functools.cache
def _service_model_loader() -> loaders.Loader:
    """Return one loader for all clients.

    Reading botocore's service models takes most of the time to make a client, and a report makes
    dozens of clients.
    """
    return loaders.create_loader()


def _make_client(credentials: str | None, settings: dict[str, str]) -> Any:
    """Return a boto3 client. ``credentials`` is a URI's percent-encoded ``KEY:SECRET``, if any."""
    endpoint = settings.get("endpoint_override")
    if endpoint and "://" not in endpoint:
        endpoint = f"{settings.get('scheme', 'https')}://{endpoint}"
    key, _, secret = (credentials or "").partition(":")
    unverified = settings.get("tls_verify_certificates", "").lower() in ("false", "0")
    # The session is a new one, as the environment's keys and settings may have changed.
    session = botocore.session.get_session()
    session.register_component("data_loader", _service_model_loader())
    return boto3.session.Session(botocore_session=session).client(
        "s3",
        # This is a first guess: botocore follows a redirect to the bucket's own region.
        region_name=settings.get("region") or os.environ.get("AWS_REGION"),
        endpoint_url=endpoint,
        aws_access_key_id=urllib.parse.unquote(key) or None,
        aws_secret_access_key=urllib.parse.unquote(secret) or None,
        verify=False if unverified else settings.get("tls_ca_file_path"),
        config=config.Config(
            retries={"total_max_attempts": 1},
            connect_timeout=_CONNECT_TIMEOUT_SECONDS,
            read_timeout=_READ_TIMEOUT_SECONDS,
            request_checksum_calculation="when_required",
        ),
    )


class S3Backend:
    """The ``Backend`` for a prefix in a bucket.

    Parameters
    ----------
    uri : str
        ``s3://[KEY:SECRET@]BUCKET[/PREFIX][?SETTING=VALUE&...]``.
    note : callable or None
        Tells the user of an outage. Without it, a long outage is not waited for.
    shutting_down : threading.Event
        Once it is set, a long outage is not waited for either.
    """

    def __init__(
        self, uri: str, note: Callable[[str], None] | None, shutting_down: threading.Event
    ) -> None:
        parts = _URI.fullmatch(uri)
        if not parts:
            raise InputError("an S3 folder is written as s3://bucket/prefix")
        settings = dict(urllib.parse.parse_qsl(parts["query"]))
        for name in settings:
            one_of("setting in the S3 URI", name, _URI_SETTINGS)
        self._bucket = parts["bucket"]
        self._prefix = urllib.parse.unquote(parts["prefix"]).rstrip("/")
        self._may_create = settings.get("allow_bucket_creation", "").lower() in ("true", "1")
        self._note = note
        self._shutting_down = shutting_down
        self._has_answered = False
        self._has_given_up = False  # On some request, with no answer to any since.
        self._tag_format: str | None = _TAG_FORMATS[0]  # None if the server checks no conditions.
        try:
            self._client = _make_client(parts["credentials"], settings)
        except (exceptions.BotoCoreError, ValueError) as error:
            raise OSError(str(error)) from error

    def list_files(self, subfolder: str) -> list[FileEntry]:
        prefix = self._object_key(f"{subfolder}/" if subfolder else "")
        files = []
        continuation: dict[str, str] = {}
        used_tokens = set()
        while True:
            page = self._request("list_objects_v2", Prefix=prefix, Delimiter="/", **continuation)
            for item in page.get("Contents", ()):
                name = item["Key"].removeprefix(prefix)
                if name:  # Some tools write an empty object for the subfolder itself.
                    files.append(FileEntry(name, item["LastModified"].timestamp()))
            if not page.get("IsTruncated"):
                return files
            token = page.get("NextContinuationToken")
            if not token or token in used_tokens:
                raise OSError("the store does not give the next page of a long listing")
            used_tokens.add(token)
            continuation = {"ContinuationToken": token}

    def read(self, name: str) -> tuple[bytes, str] | None:
        try:
            answer = self._request("get_object", Key=self._object_key(name))
        except _RefusedError as error:
            # A sweep starts by reading the manifest, so this is where a missing bucket shows.
            if error.code == "NoSuchBucket" and self._may_create:
                self._create_bucket()
            elif error.code != "NoSuchKey":
                raise
            return None
        return answer["Body"], self._tag(answer, answer["Body"])

    def write(
        self, files: dict[str, bytes], expected_tags: dict[str, str | None]
    ) -> dict[str, str]:
        new_tags = {}
        for name, data in files.items():
            if name in expected_tags:
                new_tags[name] = self._put_if(name, data, expected_tags[name])
            else:
                new_tags[name] = self._put(name, data)
        return new_tags

    def remove(self, name: str) -> None:
        self._request("delete_object", Key=self._object_key(name))

    def probe_conditions(self, scratch: str) -> bool:
        for tag_format in _TAG_FORMATS:
            self._tag_format = tag_format
            if self._conditions_work(scratch):
                return True
            self.remove(scratch)
        self._tag_format = None
        return False

    def _conditions_work(self, scratch: str) -> bool:
        """Return whether the server takes both kinds of condition if true, and neither if false."""
        try:
            old_tag = self._put_if(scratch, b"first", None)
            new_tag = self._put_if(scratch, b"second", old_tag)
            return (
                self._is_conflict(scratch, None)
                and self._is_conflict(scratch, old_tag)
                and self.read(scratch) == (b"second", new_tag)
            )
        except (ConflictError, _RefusedError):
            return False

    def _is_conflict(self, scratch: str, expected_tag: str | None) -> bool:
        try:
            self._put_if(scratch, b"third", expected_tag)
        except ConflictError:
            return True
        return False

    def _object_key(self, name: str) -> str:
        return f"{self._prefix}/{name}".removeprefix("/")

    def _tag(self, answer: dict[str, Any], data: bytes) -> str:
        """Return the tag of a file with this content, given the answer to its read or write."""
        if self._tag_format is None:
            return hashlib.sha256(data).hexdigest()
        # A proxy may have marked the ETag as weak.
        return answer.get("ETag", "").removeprefix("W/").strip('"')

    def _create_bucket(self) -> None:
        region = self._client.meta.region_name
        location = {}
        if region not in _DEFAULT_REGIONS:
            location["CreateBucketConfiguration"] = {"LocationConstraint": region}
        try:
            self._request("create_bucket", **location)
        except _RefusedError as error:
            if error.code == "InvalidLocationConstraint":  # This store has no such regions.
                self._request("create_bucket")
            elif error.code != "BucketAlreadyOwnedByYou":
                raise

    def _put(self, name: str, data: bytes, **condition: str) -> str:
        """Write one file, and return its new tag."""
        answer = self._request("put_object", Key=self._object_key(name), Body=data, **condition)
        return self._tag(answer, data)

    def _put_if(self, name: str, data: bytes, expected_tag: str | None) -> str:
        """Write one file if it has this tag, or for None if it is missing. Return its new tag."""
        if self._tag_format is not None:
            try:
                if expected_tag is None:
                    return self._put(name, data, IfNoneMatch="*")
                return self._put(name, data, IfMatch=self._tag_format.format(expected_tag))
            except _RefusedError as error:
                if error.status != _PRECONDITION_FAILED and error.code != "NoSuchKey":
                    raise
        content, tag = self.read(name) or (None, None)
        if self._tag_format is None and tag == expected_tag:
            return self._put(name, data)
        # The change may be our own, made by an earlier attempt whose answer was lost.
        if tag is not None and content == data:
            return tag
        raise ConflictError(f"{name} was changed by another sweep")

    def _request(self, operation: str, **arguments: Any) -> Any:
        """Call a method of the boto3 client, and repeat that while its failure may pass."""
        if self._has_given_up and self._shutting_down.is_set():
            raise OSError("the store is not answering")  # A driver that ends waits only once.
        start = time.monotonic()
        while True:
            try:
                answer = self._request_once(operation, arguments)
                self._record_answer()
                return answer
            except _RefusedError as error:
                if not error.is_transient():
                    self._record_answer()
                    raise
                self._pause_or_give_up(error, time.monotonic() - start)
            except ConnectionError as error:
                self._pause_or_give_up(error, time.monotonic() - start)

    def _record_answer(self) -> None:
        self._has_answered = True
        self._has_given_up = False

    def _request_once(self, operation: str, arguments: dict[str, Any]) -> Any:
        """Make one attempt, and turn botocore's errors into kinds of ``OSError``."""
        try:
            answer = getattr(self._client, operation)(Bucket=self._bucket, **arguments)
            if "Body" in answer:  # It is read here, so that a broken download is repeated too.
                return {**answer, "Body": answer["Body"].read()}
            return answer
        except exceptions.ClientError as error:
            raise _RefusedError(error) from error
        except _NO_ANSWER_ERRORS as error:
            raise ConnectionError(str(error).partition(" URL")[0].partition("\n")[0]) from error
        except exceptions.BotoCoreError as error:
            raise OSError(str(error)) from error

    def _pause_or_give_up(self, error: OSError, waited: float) -> None:
        """Sleep before the next attempt, or raise if ``waited`` seconds are too many."""
        waits_long = self._note and self._has_answered and not self._shutting_down.is_set()
        if waited > (_LONG_RETRY_SECONDS if waits_long else _SHORT_RETRY_SECONDS):
            self._has_given_up = True
            raise OSError(f"no answer for {waited:.0f} s: {error}") from error
        if self._note and waits_long and waited > _UNREPORTED_OUTAGE_SECONDS:
            self._note(
                f"The store is not answering: {error}. The sweep goes on, and keeps trying for "
                f"{_LONG_RETRY_SECONDS / 60:.0f} minutes."
            )
        # Pausing for half of the time so far is exponential back-off with a factor of 1.5.
        time.sleep(min(_FIRST_PAUSE_SECONDS + waited / 2, _LONGEST_PAUSE_SECONDS))
