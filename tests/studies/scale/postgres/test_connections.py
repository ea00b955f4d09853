"""Reaching the server: every form of URL, passwords that stay secret, and outages."""

import socket
import sys
import time
import traceback
from urllib.parse import quote

import psutil
import pytest

import studies
from objectives import InputError

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
#: Cuts a command's waits for the server from a minute to seconds. libpq waits no less than 2 s to connect.
IMPATIENT = """
from studies.storage import postgres
postgres._OUTAGE_SECONDS, postgres._SILENCE_SECONDS, postgres._CONNECT_SECONDS = 0, 1.5, 2
"""


def test_a_database_restarted_mid_run_ends_with_the_local_trials(hemiopt, postgres, write_study):
    write_study(0.01)
    process = hemiopt.start("run", "s.toml", "--trials", 100, "--jobs", 1, "--storage", postgres.url)
    hemiopt.wait_for("results/s", 10)
    psutil.Process(process.pid).suspend()  # so that it cannot finish first
    with pytest.raises(InputError, match="another run is writing to the study 's'"):
        studies.run("s.toml", "rival", storage=postgres.url)
    postgres.stop()
    psutil.Process(process.pid).resume()
    printed = ""
    while "trying again" not in printed:
        printed += (line := process.stderr.readline())
        assert line, printed
    time.sleep(0.3)  # an attempt to connect fails
    postgres.start()
    printed += "".join(process.communicate(timeout=120))
    assert process.returncode == 0, printed
    write_study(0)
    local = studies.run("s.toml", "local", trials=100).optuna.trials
    for stored, expected in zip(postgres.trials("s"), local, strict=True):
        assert (stored.params, stored.values, stored.user_attrs) == (
            expected.params,
            expected.values,
            expected.user_attrs,
        )
    written = b"".join(path.read_bytes() for path in hemiopt.folder.rglob("*") if path.is_file())
    assert postgres.password not in printed + written.decode()


def test_no_message_holds_a_password(hemiopt, postgres, free_port):
    wrong = postgres.url.replace(postgres.password, "s3cret")
    assert "s3cret" not in hemiopt.refuses("run", "angle", "--storage", wrong)
    for url in (
        postgres.url.replace(postgres.password, "s3cret@s3cret"),
        f"postgresql://hemiopt:s3cret@127.0.0.1:{free_port()}/postgres",
        "postgresql:/hemiopt:s3cret",
    ):
        with pytest.raises(InputError) as refusal:
            studies.run("angle", storage=url)
        assert "s3cret" not in "".join(traceback.format_exception(refusal.value))
    assert not list(hemiopt.folder.iterdir())


def test_a_password_that_is_a_word_of_the_message_does_not_show_as_a_gap(postgres, tmp_path):
    messages = set()
    for password in ("postgres", "a", "hemiopt", "s3cret"):
        with pytest.raises(InputError, match="authentication failed") as refusal:
            studies.run("angle", tmp_path, storage=postgres.url.replace(postgres.password, password))
        messages.add(str(refusal.value))
    assert len(messages) == 1


def test_every_form_of_url_reaches_the_server(postgres, tmp_path, monkeypatch):
    user, port, folder = f"hemiopt:{postgres.password}", postgres.port, str(postgres.folder)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        dead, alive = f"127.0.0.1:{unanswered.getsockname()[1]}", f"127.0.0.1:{port}"
        urls = [
            f"postgresql+psycopg2://{user}@{alive}/postgres",
            f"postgres://{user}@{quote(folder, safe='')}:{port}/postgres",
            f"postgresql:///postgres?host={folder}&port={port}&user=hemiopt&password={postgres.password}",
            f"postgresql://{user}@{dead},{alive}/postgres?target_session_attrs=read-write",
            f"postgresql+psycopg://{user}@/postgres?host={dead}&host={alive}",
        ]
        studies.run({"name": "forms", "array": {"family": "angle", "length": 4}}, tmp_path, trials=1)
        for count, url in enumerate(urls, 2):
            studies.resume(tmp_path, trials=count, storage=url)
    assert len(postgres.trials("forms")) == 6


@pytest.mark.parametrize(
    ("url", "keywords"),
    [
        ("postgresql://", {}),
        (
            "postgresql://u:p%40/?#@[::1]:5/d",
            {"user": "u", "password": "p@/?#", "host": "::1", "port": "5", "dbname": "d"},
        ),
        ("postgresql://a,b:6/?user=u@x", {"host": "a,b", "port": ",6", "user": "u@x"}),
        ("postgresql://u:s3cret/d", None),
        ("postgresql://u:s3@cret@h/d", None),
        ("postgresql://u:s3@cr?et@h/d", None),
        ("postgresql://u:s3@cr?e=t@h/d", None),
        ("mysql://u:s3cret@h/d", None),
    ],
)
def test_a_url_is_read_as_libpq_reads_it_or_refused_unquoted(url, keywords):
    pytest.importorskip("sqlalchemy")
    from studies.storage.postgres import connection_keywords

    if keywords is not None:
        assert connection_keywords(url) == keywords
        return
    with pytest.raises(InputError, match="must be a URL") as refusal:
        connection_keywords(url)
    assert "s3" not in str(refusal.value)


@posix
def test_a_suspended_database_stops_the_run_and_it_resumes_later(
    hemiopt, postgres, write_study, assert_stops
):
    hemiopt.prelude = IMPATIENT
    write_study(0.02, name="suspended")
    process = hemiopt.start("run", "s.toml", "--out", "results/s", "--jobs", 1, "--storage", postgres.url)
    hemiopt.wait_for("results/s", 5)
    with postgres.suspended():
        assert_stops(process, "did not come back", "--storage URL")
    resumed = studies.resume("results/s", trials=hemiopt.stored("results/s") + 2, storage=postgres.url)
    assert [t.params for t in postgres.trials("suspended")] == [t.params for t in resumed.optuna.trials]
