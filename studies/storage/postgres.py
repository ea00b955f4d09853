"""A connection to PostgreSQL that holds a lock, outlasts a restart of the server, and never hangs.

The password goes from the URL to the driver as a keyword of its own. It is in no text that the driver or
SQLAlchemy could quote, so no message needs masking.
"""

import importlib
import logging
import os
import re
import socket
import threading
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar
from urllib.parse import parse_qsl, unquote

import sqlalchemy
from optuna.exceptions import StorageInternalError
from optuna.storages import RDBStorage
from sqlalchemy.exc import SQLAlchemyError

from objectives.messages import InputError, RunError, keyword, log
from optimizer.search.strategies import quiet_optuna

T = TypeVar("T")

#: Seconds for which a lost server is tried again. With one last attempt to connect, that is about a minute.
_OUTAGE_SECONDS = 50.0
#: Seconds allowed for connecting to one host, and for the answer to one statement.
_CONNECT_SECONDS, _SILENCE_SECONDS = 10, 20.0
#: Seconds between attempts to connect, and between the watchdog's checks.
_POLL_SECONDS = 0.25
#: The server takes a moment to free the lock of a session that has just closed.
_LOCK_ATTEMPTS = 3

_URL = re.compile(
    r"""postgres(ql)?(\+\w+)?://
    ((?![^@]*/[^@]*\?[^@]*=)  # an @ in a value of the query does not end a password
     (?P<user>[^:/?]*)(:(?P<password>[^@]*))?@)?
    (?P<hosts>[^/?@]*)
    (/(?P<dbname>[^?@]*))?
    (\?(?P<query>.*))?""",
    re.VERBOSE,
)
_HOST = re.compile(r"(\[(?P<ipv6>[^\]]+)\]|(?P<name>[^:]*))(:(?P<port>\d*))?")


class _LockHeldError(Exception):
    """Another session holds the lock."""


class _SessionLostError(Exception):
    """SQLAlchemy asked for a second session, so the first is gone."""


_FAULTS = (SQLAlchemyError, StorageInternalError, _LockHeldError, _SessionLostError)


def connection_keywords(url: str) -> dict[str, str]:
    """libpq's keywords for a URL in libpq's form or SQLAlchemy's. Any driver may be named in it."""
    malformed = InputError(
        f"{keyword('storage')} must be a URL such as postgresql://USER@HOST/DATABASE. Give a password in "
        "PGPASSWORD, or in the URL with characters such as @ and / percent-encoded."
    )
    parts = _URL.fullmatch(url)
    if not parts:
        raise malformed
    query = parse_qsl(parts["query"] or "")
    hosts = [_HOST.fullmatch(host) for host in parts["hosts"].split(",")]
    # An @ that follows a password may be the true end of that password, so what lies between is secret.
    ambiguous = parts["password"] is not None and "@" in (parts["query"] or "")
    if ambiguous or not all(hosts):
        raise malformed
    addresses = [(unquote(host["ipv6"] or host["name"]), host["port"] or "") for host in hosts if host]

    keywords = {name: unquote(parts[name] or "") for name in ("user", "password", "dbname")}
    keywords["host"], keywords["port"] = (",".join(column) for column in zip(*addresses, strict=True))
    keywords.update(query)
    # SQLAlchemy lists several hosts as ?host=A:PORT&host=B:PORT.
    listed = [value for name, value in query if name == "host"]
    if len(listed) > 1 or (listed and re.fullmatch(r"[^:]+:\d+", listed[0])):
        keywords["host"] = ",".join(host.partition(":")[0] for host in listed)
        ports = [host.partition(":")[2] for host in listed]
        keywords["port"] = ",".join(ports) if any(ports) else keywords["port"]
    return {name: value for name, value in keywords.items() if value}


class Connection:
    """Optuna's storage on a single session, which holds the advisory lock for the study of this `name`.

    The server frees the lock only when that session's last write is settled. So after reconnecting, a write
    that was cut off is either there or gone for good.
    """

    def __init__(self, url: str, name: str) -> None:
        self._keywords = {"connect_timeout": str(_CONNECT_SECONDS), **connection_keywords(url)}
        self._name = name
        database, host = self._keywords.get("dbname"), self._keywords.get("host") or os.environ.get("PGHOST")
        self.place = f"the database {database}" if database else "the default database"
        self.place += f" on {host or 'this machine'}"
        self._driver: Any = None
        self._storage: RDBStorage | None = None
        self._watchdog = _Watchdog()

    def open(self) -> None:
        for name in ("sqlalchemy.pool", "psycopg"):  # they log each broken connection
            logging.getLogger(name).setLevel(logging.CRITICAL)
        self._driver = _driver()
        try:
            with self._watchdog.watching(_SILENCE_SECONDS):
                self._connect()
        except _LockHeldError:
            raise InputError(f"another run is writing to the study '{self._name}' in {self.place}.") from None
        except (*_FAULTS, self._driver.Error, RuntimeError) as error:
            self.close()
            raise InputError(f"cannot open {self.place}: {self._reason(error)}") from None

    def close(self) -> None:
        self._watchdog.cut()  # first, so that nothing below can wait for the server
        if self._storage:
            for release in (self._storage.remove_session, self._storage.engine.dispose):
                with suppress(*_FAULTS):
                    release()
        self._storage = None

    def retrying(self, action: Callable[[RDBStorage], T], extra_seconds: float = 0.0) -> T:
        """Do something that is safe to repeat. `extra_seconds` allows for long work between statements."""
        deadline = None
        while True:
            try:
                with self._watchdog.watching(_SILENCE_SECONDS + extra_seconds), quiet_optuna():
                    return action(self._storage or self._connect())
            except (*_FAULTS, self._driver.Error) as error:
                reason = self._reason(error)
                self.close()
                _raise_hidden_interrupt(error)
            if deadline is None:
                log.warning(f"lost {self.place}; trying again for up to a minute.")
                deadline = self._watchdog.last_heard + _OUTAGE_SECONDS
            elif time.monotonic() > deadline:
                raise RunError(f"{self.place} did not come back: {reason}. Check that the server is running.")
            time.sleep(_POLL_SECONDS)

    def _connect(self) -> RDBStorage:
        engine = {"creator": self._locked_session, "poolclass": sqlalchemy.StaticPool}
        with quiet_optuna():
            self._storage = RDBStorage(f"postgresql+{self._driver.__name__}://", engine_kwargs=engine)
        sqlalchemy.event.listen(self._storage.engine, "after_cursor_execute", self._watchdog.heard)
        return self._storage

    def _locked_session(self) -> Any:
        if self._storage:  # Optuna would repeat a write that was cut off, though it may have been committed
            raise _SessionLostError("the connection was lost")
        session = self._driver.connect(**self._keywords)
        self._watchdog.guard(session.fileno())
        for _ in range(_LOCK_ATTEMPTS):
            with session.cursor() as cursor:
                cursor.execute("SELECT pg_try_advisory_lock(%s)", [_lock_number(self._name)])
                (locked,) = cursor.fetchone()
            session.commit()
            if locked:
                return session
            time.sleep(_POLL_SECONDS)
        session.close()
        self._watchdog.cut()
        raise _LockHeldError("another session holds the study's lock")

    def _reason(self, error: BaseException) -> str:
        if self._watchdog.fired:
            return "the server does not answer"
        cause = error.__cause__ if isinstance(error, StorageInternalError) and error.__cause__ else error
        return str(getattr(cause, "orig", cause)).partition("\n")[0].rstrip(".")


class _Watchdog:
    """Shuts the session's socket when the server is silent for too long, which makes the driver raise.

    No timeout of libpq's does this: a suspended server's machine still acknowledges every packet.
    """

    def __init__(self) -> None:
        self.fired = False
        self.last_heard = time.monotonic()
        self._socket: socket.socket | None = None

    def guard(self, descriptor: int) -> None:
        self.cut()
        self._socket = socket.socket(fileno=socket.dup(descriptor))
        self.heard()

    def heard(self, *event: object) -> None:
        self.last_heard = time.monotonic()

    def cut(self) -> None:
        guarded, self._socket = self._socket, None
        if guarded:
            with guarded, suppress(OSError):
                guarded.shutdown(socket.SHUT_RDWR)

    @contextmanager
    def watching(self, seconds: float) -> Iterator[None]:
        done = threading.Event()

        def watch() -> None:
            while not done.wait(_POLL_SECONDS):
                if self._socket and time.monotonic() > self.last_heard + seconds:
                    self.fired = True
                    self.cut()

        self.fired = False
        self.heard()
        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            done.set()


def _raise_hidden_interrupt(error: BaseException | None) -> None:
    """After Ctrl-C the driver tidies up, and an error in doing so takes the interrupt's place."""
    while error:
        if isinstance(error, KeyboardInterrupt):
            raise error from None
        error = error.__context__


def _driver() -> Any:
    """psycopg, which the extra installs, or else psycopg2."""
    for name in ("psycopg", "psycopg2"):
        with suppress(ImportError):
            return importlib.import_module(name)
    raise InputError('PostgreSQL needs a driver: install the extra with pip install ".[postgres]".')


def _lock_number(name: str) -> int:
    return zlib.crc32(f"hemiopt:{name}".encode()) - 2**31
