"""fetch, against a server on loopback only."""

import base64
import errno
import gzip
import hashlib
import logging
import random
import threading
import time
from contextlib import contextmanager, suppress
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace

import pytest
from filelock import FileLock
from support import refusal, run

from refmv.fetch import law, sites, transfer
from refmv.runtime import progress
from refmv.runtime.errors import OptionError, RefmvError
from refmv.runtime.spelling import as_flags

GRAPH = random.Random(0).randbytes(300_000)
PROPERTIES = b"nodes=3\narcs=2\n"
RETRIES = len(transfer.RETRY_PAUSES)


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *arguments):
        pass

    def do_GET(self):
        site, name = self.server, self.path.removeprefix("/web/")
        wanted = self.headers.get("Range")
        site.requests.append((self.command, name, wanted))
        fault = site.faults[name].pop(0) if site.faults.get(name) else None
        if site.login not in (None, self.headers.get("Authorization")):
            return self.send_error(401)
        if isinstance(fault, tuple):
            self.send_response(fault[0])
            self.send_header("Retry-After", fault[1])
            return self.end_headers()
        if name not in site.files or isinstance(fault, int):
            return self.send_error(fault or 404)
        if isinstance(fault, bytes):
            site.files[name] = fault
        data = site.files[name][::-1] if fault == "garble" else site.files[name]
        version = f'"{hashlib.md5(site.files[name]).hexdigest()}"'
        is_stale = site.heeds_if_range and self.headers.get("If-Range", version) != version
        start = int(wanted[6:-1]) if wanted and fault != "ignore range" and not is_stale else 0
        if start and start >= len(data):
            self.send_response(416)
            self.send_header("Content-Range", f"bytes */{len(data)}")
            return self.end_headers()
        self.send_response(206 if start else 200)
        if start:
            start = 1 if fault == "wrong range" else start
            self.send_header("Content-Range", f"bytes {start}-{len(data) - 1}/{len(data)}")
        if name.endswith(".gz"):
            self.send_header("Content-Encoding", "gzip")
        if site.validator:
            self.send_header(site.validator, version)
        self.send_header("Content-Length", str(len(data) - start))
        self.end_headers()
        if self.command == "GET":
            with suppress(ConnectionError):
                self.wfile.write(data[start : start + 40_000 if fault == "drop" else None])

    do_HEAD = do_GET


def listing(files):
    return "".join(f"{hashlib.md5(data).hexdigest()}  {name}\n" for name, data in files.items())


@pytest.fixture
def site(tmp_path, monkeypatch, caplog):
    caplog.set_level(logging.INFO, "refmv")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.files = {"web.urls.gz": b"names", "web-nat.urls.gz": b"other names"}
    for variant in ("", "-t", "-hc", "-hc-t", "-nat", "-underlying"):
        server.files |= {f"web{variant}.graph": GRAPH, f"web{variant}.properties": PROPERTIES}
    server.files["web.md5sums"] = listing(server.files | {"web.scc": b""}).encode()
    server.faults, server.requests, server.folder = {}, [], tmp_path / "new"
    server.login, server.validator, server.heeds_if_range, server.pauses = None, "ETag", True, []
    monkeypatch.setattr(transfer, "time", SimpleNamespace(sleep=server.pauses.append))
    url = f"http://127.0.0.1:{server.server_port}/"
    server.fetch = lambda name="web", **more: sites.fetch(name, server.folder, base_url=url, **more)
    thread = threading.Thread(target=server.serve_forever, args=(0.005,))
    thread.start()
    with as_flags():
        yield server
    server.shutdown()
    thread.join()
    server.server_close()


def saved(site):
    return {path.name: path.read_bytes() for path in site.folder.iterdir()}


def ranges(site, file="web.graph"):
    return [wanted for method, name, wanted in site.requests if (method, name) == ("GET", file)]


def leave(site, name, data):
    site.folder.mkdir(exist_ok=True)
    (site.folder / name).write_bytes(data)


WHOLE = {"web.graph": GRAPH, "web.properties": PROPERTIES}


@pytest.mark.parametrize(
    "name", ["web", "web-t", "web-hc", "web-hc-t", "web-nat", "web-underlying"]
)
def test_brings_both_files_and_offers_the_labels(site, name, caplog):
    assert site.fetch(name) == site.folder / name
    assert saved(site) == {f"{name}.graph": GRAPH, f"{name}.properties": PROPERTIES}
    assert "--labels" in caplog.text


@pytest.mark.parametrize(
    ("name", "file"), [("web-hc-t.graph", "web.urls.gz"), ("web-nat", "web-nat.urls.gz")]
)
def test_labels_match_the_order_of_the_variant(site, name, file):
    site.fetch(name, labels=True)
    assert saved(site)[file] == site.files[file]


def test_missing_labels_leave_the_graph(site):
    del site.files["web.urls.gz"]
    with pytest.raises(RefmvError, match="without --labels"):
        site.fetch(labels=True)
    assert saved(site) == WHOLE


@pytest.mark.parametrize("with_checksums", [True, False])
def test_whole_files_are_skipped(site, with_checksums, caplog):
    if not with_checksums:
        del site.files["web.md5sums"]
    site.fetch()
    site.fetch()
    assert ranges(site) == [None]
    assert ("only its length is checked" in caplog.text) != with_checksums


def test_resumes_for_as_long_as_it_gets_further(site):
    site.faults["web.graph"] = ["drop"] * 7
    site.fetch()
    assert ranges(site) == [None, *(f"bytes={40_000 * k}-" for k in range(1, 8))]
    assert saved(site) == WHOLE


@pytest.mark.parametrize("faults", [["drop", "ignore range"], ["drop", "wrong range"], [503, 429]])
def test_outlasts_a_poor_server(site, faults):
    site.faults["web.graph"] = list(faults)
    site.fetch()
    assert saved(site) == WHOLE


def test_the_next_run_resumes(site):
    site.faults["web.graph"] = ["drop", *[500] * RETRIES]
    with pytest.raises(RefmvError, match=r"web\.graph.*HTTP 500.*resumes"):
        site.fetch()
    assert saved(site)["web.graph.part"] == GRAPH[:40_000] and "web.graph" not in saved(site)
    site.fetch()
    assert ranges(site)[-1] == "bytes=40000-"
    assert saved(site) == WHOLE


@pytest.mark.parametrize("part", [GRAPH, GRAPH + b"more", b"stale"], ids=len)
def test_any_leftover_part_ends_well(site, part):
    leave(site, "web.graph.part", part)
    site.fetch()
    assert saved(site) == WHOLE


def test_a_different_local_file_is_kept_aside(site):
    leave(site, "web.graph", b"mine")
    site.fetch()
    assert saved(site) == WHOLE | {"web.graph.old": b"mine"}


@pytest.mark.parametrize(
    ("fault", "message"), [("garble", "checksum"), (404, "has no"), (451, "refuses")]
)
def test_failures_leave_nothing(site, fault, message):
    site.faults["web.graph"] = [fault]
    with pytest.raises(RefmvError, match=message):
        site.fetch()
    assert saved(site) == {}


def test_properties_edited_since_the_listing_are_kept_with_a_note(site, caplog):
    edited = site.files["web.properties"] = PROPERTIES + b"version=0\n"
    site.fetch()
    site.fetch()
    assert saved(site) == WHOLE | {"web.properties": edited}
    assert "two downloads agree" in caplog.text


def test_properties_garbled_on_the_way_are_fetched_again(site):
    site.faults["web.properties"] = [None, "garble"]
    site.fetch()
    assert saved(site) == WHOLE


def test_a_login_page_is_not_a_graph(site):
    site.files = dict.fromkeys(site.files, b"\n<!DOCTYPE html><title>Log in</title>")
    with pytest.raises(RefmvError, match="web page"):
        site.fetch()
    assert saved(site) == {}


def test_progress_counts_every_byte(site):
    done = {}

    @contextmanager
    def display(description, total):
        yield done.setdefault((description, total), []).append

    token = progress.display.set(display)
    try:
        site.fetch()
    finally:
        progress.display.reset(token)
    assert sum(done["web.graph", len(GRAPH)]) == len(GRAPH)


@pytest.mark.parametrize("name", ["", "../web", "a/b", ".web", "web?x"])
def test_a_name_cannot_leave_the_folder(site, name):
    with pytest.raises(OptionError, match="name"):
        site.fetch(name)
    assert site.requests == []


def test_two_runs_do_not_share_a_part(site):
    site.folder.mkdir()
    with FileLock(site.folder / ".web.lock"), pytest.raises(RefmvError, match="Another run"):
        site.fetch()


def test_a_folder_that_cannot_hold_the_file(site, monkeypatch):
    site.folder.touch()
    with pytest.raises(RefmvError, match="Cannot write"):
        site.fetch()
    site.folder.unlink()
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=10_000))
    with pytest.raises(RefmvError, match="Make room"):
        site.fetch()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("gap", ["  ", " *", "\t", "  ./"])
@pytest.mark.parametrize("ending", ["\n", " \r\n", "\r"])
def test_checksum_lists_as_tools_save_them(encoding, gap, ending):
    text = f"{'A' * 32}{gap}a.graph{ending}{'0' * 32}{gap}b.graph{ending}"
    expected = {"a.graph": "a" * 32, "b.graph": "0" * 32}
    assert law.parse_checksums(text.encode(encoding)) == expected


def test_the_command_prints_the_basename(site):
    options = "-o", site.folder, "--base-url", f"http://127.0.0.1:{site.server_port}"
    assert run("fetch", "web-t", "--labels", *options).stdout == f"{site.folder / 'web-t'}\n"
    assert set(saved(site)) == {"web-t.graph", "web-t.properties", "web.urls.gz"}
    assert "other" in refusal("fetch", "other", *options)


@pytest.mark.parametrize("fault", [NotImplementedError(), OSError(errno.ENOLCK, "No locks")])
def test_a_file_system_without_locks(site, monkeypatch, caplog, fault):
    def refuse(*arguments):
        raise fault

    monkeypatch.setattr(FileLock, "acquire", refuse)
    site.fetch()
    assert saved(site) == WHOLE and "cannot lock" in caplog.text


def test_a_held_lock_that_cannot_be_removed_as_on_windows(site, monkeypatch):
    def unlink(path, missing_ok=False, unlink=Path.unlink):
        if path.suffix == ".lock":
            raise PermissionError(errno.EACCES, "In use")
        unlink(path, missing_ok)

    monkeypatch.setattr(Path, "unlink", unlink)
    assert site.fetch() == site.fetch() == site.folder / "web"


RELEASE = "cc-main-2026-apr-may-jun"
HOSTS, DOMAINS = f"{RELEASE}-host", f"{RELEASE}-domain"
VERTICES = f"projects/hyperlinkgraph/{RELEASE}/host/vertices"
PATHS = f"/{RELEASE}/host/{HOSTS}-vertices.paths.gz"
PARTS = {f"part-0000{k}-c000.txt.gz": GRAPH[k:] for k in range(3)}


@pytest.fixture
def crawl(site):
    site.files = {f"/{RELEASE}/domain/{DOMAINS}-vertices.txt.gz": b"domains"}
    for level in ("host", "domain"):
        for variant in ("", "-t"):
            base = f"/{RELEASE}/{level}/{RELEASE}-{level}{variant}"
            site.files |= {f"{base}.graph": GRAPH, f"{base}.properties": PROPERTIES}
    site.files[PATHS] = gzip.compress("".join(f"{VERTICES}/{p}\r\n" for p in PARTS).encode())
    site.files |= {f"/{RELEASE}/host/vertices/{part}": data for part, data in PARTS.items()}
    return site


def test_domains_and_their_names(crawl):
    assert crawl.fetch(f"{DOMAINS}-t", labels=True) == crawl.folder / f"{DOMAINS}-t"
    assert saved(crawl) == {
        f"{DOMAINS}-t.graph": GRAPH,
        f"{DOMAINS}-t.properties": PROPERTIES,
        f"{DOMAINS}-vertices.txt.gz": b"domains",
    }
    assert len(crawl.requests) == 4


def test_the_folder_of_host_names_appears_whole_after_a_resumed_run(crawl, caplog):
    first, second, _ = (f"/{RELEASE}/host/vertices/{part}" for part in PARTS)
    names = SimpleNamespace(folder=crawl.folder / f"{HOSTS}-vertices")
    crawl.faults = {first: [503], second: ["drop", *[503] * RETRIES]}
    with pytest.raises(RefmvError, match="resumes"):
        crawl.fetch(HOSTS, labels=True)
    assert not names.folder.exists()
    crawl.fetch(f"{HOSTS}-t", labels=True)
    assert saved(names) == PARTS and len([*crawl.folder.iterdir()]) == 5
    assert ranges(crawl, first) == [None, None] and ranges(crawl, second)[-1] == "bytes=40000-"
    leave(names, next(iter(PARTS)), b"cut short")
    leave(names, "mine", b"")
    crawl.fetch(HOSTS, labels=True)
    assert saved(names) == PARTS | {"mine": b""} and "also holds mine" in caplog.text


@pytest.mark.parametrize(
    "paths",
    [
        *(f"{VERTICES}/{tail}" for tail in ("../x.gz", "a/x.gz", "..\\x.gz", ".gz", "x.gz?y.gz")),
        f"{VERTICES}/x.gz\nprojects/other/x.gz",
        "http://127.0.0.1/x.gz",
        "",
        pytest.param("\n" * (transfer.LISTING_BYTES + 1), id="endless"),
        b"<html>",
        gzip.compress(b"cut short", mtime=0)[:-3],
    ],
)
def test_a_list_of_parts_is_not_trusted(crawl, paths):
    crawl.files[PATHS] = paths if isinstance(paths, bytes) else gzip.compress(paths.encode())
    with pytest.raises(RefmvError, match=r"paths\.gz.*without --labels"):
        crawl.fetch(HOSTS, labels=True)
    assert set(saved(crawl)) == {f"{HOSTS}.graph", f"{HOSTS}.properties"}
    assert crawl.requests[-1][1] == PATHS


def test_a_list_that_does_not_end(site, monkeypatch):
    monkeypatch.setattr(transfer, "LISTING_BYTES", 100)
    with pytest.raises(RefmvError, match="too long"):
        site.fetch()
    assert saved(site) == {}


def test_only_common_crawls_names_take_its_layout(site):
    with pytest.raises(RefmvError, match=r"/gsh-2015-host/gsh-2015-host-t\.graph"):
        site.fetch("gsh-2015-host-t")


CRAWLED = f"/{RELEASE}/domain/{DOMAINS}"


@pytest.mark.parametrize("validator", ["ETag", "Last-Modified", None])
@pytest.mark.parametrize("heeds_if_range", [True, False])
@pytest.mark.parametrize("between_runs", [False, True])
def test_a_file_that_is_replaced_is_not_spliced(crawl, validator, heeds_if_range, between_runs):
    crawl.validator, crawl.heeds_if_range = validator, heeds_if_range
    crawl.faults[f"{CRAWLED}.graph"] = ["drop", *[451] * between_runs, GRAPH[::-1]]
    if between_runs:
        with pytest.raises(RefmvError):
            crawl.fetch(DOMAINS)
    crawl.fetch(DOMAINS)
    assert saved(crawl) == {f"{DOMAINS}.graph": GRAPH[::-1], f"{DOMAINS}.properties": PROPERTIES}
    assert ("bytes=40000-" in ranges(crawl, f"{CRAWLED}.graph")) == bool(validator)


@pytest.mark.parametrize("status", [403, 429, 503])
def test_a_throttled_client_waits_for_minutes_and_says_so(site, status, caplog):
    site.faults["web.graph"] = [status] * RETRIES
    site.fetch()
    assert saved(site) == WHOLE and sum(site.pauses) >= 600 and site.pauses == sorted(site.pauses)
    assert f"(HTTP {status}). Trying again in 60 s." in caplog.text


def test_retry_after_is_honoured(site):
    later = formatdate(time.time() + 900, usegmt=True)
    site.faults["web.graph"] = [(503, "77"), (429, later), (503, "soon"), (503, "7200")]
    with pytest.raises(RefmvError, match="pause of 7,200 s"):
        site.fetch()
    assert site.pauses == [77, pytest.approx(900, abs=100), 2]


def test_a_server_that_never_answers_is_given_up_in_seconds(site, monkeypatch):
    monkeypatch.setattr(Handler, "do_GET", lambda handler: None)
    with pytest.raises(RefmvError, match="ConnectionError"):
        site.fetch()
    assert 0 < sum(site.pauses) < 10


@pytest.mark.parametrize("faults", [[405], [503, 503], [501, "ignore range"]])
def test_a_whole_file_is_kept_when_head_fails(crawl, faults):
    crawl.fetch(DOMAINS)
    before = (crawl.folder / f"{DOMAINS}.graph").stat()
    crawl.faults[f"{CRAWLED}.graph"] = list(faults)
    crawl.fetch(DOMAINS)
    assert (crawl.folder / f"{DOMAINS}.graph").stat().st_ino == before.st_ino
    assert ranges(crawl, f"{CRAWLED}.graph") == [None, f"bytes={len(GRAPH)}-"]


def test_a_short_file_is_replaced_although_head_fails(crawl):
    leave(crawl, f"{DOMAINS}.graph", GRAPH[:10])
    crawl.faults[f"{CRAWLED}.graph"] = [405]
    crawl.fetch(DOMAINS)
    assert saved(crawl)[f"{DOMAINS}.graph"] == GRAPH


@pytest.mark.parametrize(
    ("start", "faults", "status", "said"),
    [
        ("http://me:sec@ret%2F", [], 0, "--labels"),
        ("http://me:sec@ret%2F", [404], 1, "has no"),
        ("http://me:sec@ret%2F", [451], 1, "refuses"),
        ("http://me:sec@ret%2F", ["garble"], 1, "checksum"),
        ("http://me:sec@ret%2F", [503] * (RETRIES + 1), 1, "resumes"),
        ("http://me:sec@[ret\u2100", [], 1, "wants a user and a password"),
        ("http://me:sec@ret/", [], 2, "%2F"),
        ("ftp://me:sec@ret", [], 2, "http://"),
    ],
)
def test_a_password_is_used_and_never_shown(site, caplog, start, faults, status, said):
    caplog.set_level(logging.DEBUG)
    site.login = "Basic " + base64.b64encode(b"me:sec@ret/").decode()
    site.faults["web.graph"] = list(faults)
    url = f"{start}@127.0.0.1:{site.server_port}"
    result = run("fetch", "web", "-o", site.folder, "--base-url", url, status=status)
    assert said in result.stderr and "sec@" not in result.output + result.stderr + caplog.text


@pytest.mark.parametrize(
    "name", ["feb-mar-apr-hostgraph", "may-jun-jul-domain-t", "aug-sep-oct-host"]
)
def test_the_releases_of_2017_are_refused_by_name(crawl, name):
    with pytest.raises(RefmvError, match="laid out unlike"):
        crawl.fetch(f"cc-main-2017-{name}")
    assert crawl.requests == []


def test_a_graph_past_the_limit_is_refused_before_its_download(crawl):
    base = "/cc-main-2017-18-nov-dec-jan/host/cc-main-2017-18-nov-dec-jan-host"
    crawl.files |= {f"{base}.graph": GRAPH, f"{base}.properties": b"#\nnodes=2147483648\n"}
    with pytest.raises(RefmvError, match="2,147,483,648 nodes"):
        crawl.fetch("cc-main-2017-18-nov-dec-jan-host")
    assert saved(crawl) == {} and ranges(crawl, f"{base}.graph") == []
