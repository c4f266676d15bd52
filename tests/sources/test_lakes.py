"""Delta, Iceberg and S3. The store is moto's server on loopback."""

import base64
import datetime as dt
import json
import os
import struct
import subprocess
import sys
import uuid

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import fs

from cisql.cli import main
from tests.kit.commands import refusal, rows, saved
from tests.sources.kit import mean

service = pytest.mark.service
SECRET = "dummy-secret-hunter2"
ROWS = pa.table(
    {
        "X": [1.0, 3.0, 5.0, 7.0, float("nan"), 100.0],
        "id": [1, 2, 3, 4, 5, 6],
        "line": ["a", "it's", "a", None, "b", "b"],
        "day": [dt.date(2026, 3, day) for day in (1, 1, 2, 2, 3, 3)],
        "seen": pa.array([dt.datetime(2026, 3, 1, hour) for hour in range(6)], pa.timestamp("us", "UTC")),
    }
)
# The ids that each filter keeps, in DuckDB's SQL, once the sixth row is deleted.
FILTERS = {
    "true": [1, 2, 3, 4, 5],
    "day >= DATE '2026-03-03' - INTERVAL 1 DAY AND 5 > ID": [3, 4],
    "day < TIMESTAMP '2026-03-02 12:00:00'": [1, 2, 3, 4],
    "line IN ('it''s', 'b') OR id BETWEEN 1 AND 1": [1, 2, 5],
    "id < 2.4 OR line IS NULL": [1, 2, 4],
    "x > 6": [4, 5],
    "seen >= TIMESTAMPTZ '2026-03-01 05:00:00+02'": [4, 5],
    "line COLLATE nocase = 'A'": [1, 3],
}


@pytest.fixture(scope="module")
def endpoint():
    """In a process of its own, since some clients hold Python's lock while they wait for it."""
    script = (
        "from moto.server import ThreadedMotoServer; "
        "server = ThreadedMotoServer('127.0.0.1', 0, verbose=False); server.start(); "
        "print(server.get_host_and_port()[1], flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as server:
        yield f"http://127.0.0.1:{int(server.stdout.readline())}"
        server.kill()


@pytest.fixture
def bucket(endpoint, monkeypatch):
    for name in [name for name in os.environ if name.startswith("AWS_") or name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    settings = {"ACCESS_KEY_ID": "dummy-key", "SECRET_ACCESS_KEY": SECRET, "EC2_METADATA_DISABLED": "true"}
    for name, value in (settings | {"REGION": "us-east-1", "ENDPOINT_URL": endpoint}).items():
        monkeypatch.setenv(f"AWS_{name}", value)
    store = fs.S3FileSystem(region="us-east-1", endpoint_override=endpoint, allow_bucket_creation=True)
    store.create_dir(name := uuid.uuid4().hex)
    return fs.SubTreeFileSystem(name, store), f"s3://{name}"


@pytest.fixture(params=["disk", "s3"])
def place(request, tmp_path):
    if request.param == "s3":
        return request.getfixturevalue("bucket")
    return fs.SubTreeFileSystem(str(tmp_path), fs.LocalFileSystem()), str(tmp_path)


def put(store, name, content):
    with store.open_output_stream(name, compression=None) as stream:
        stream.write(content)


def check_filters(store, source):
    for where, ids in FILTERS.items():
        assert [row["id"] for row in rows("mean", source, "x", "--by", "id", "--where", where)] == ids, where
    assert "'line'" in refusal(2, "mean", source, "x", "--by", "lien")
    for file in store.get_file_info(fs.FileSelector("", recursive=True)):
        if "2026-03-01" in file.path and file.is_file:
            put(store, file.path, b"damaged")
    assert mean(source, "x", "--where", "day > '2026-03-01'") == (6, 2)
    assert SECRET not in refusal(3, "mean", source, "x")


@service
def test_delta(place):
    import deltalake

    store, root = place
    options = {"allow_http": "true"} if "://" in root else None
    deltalake.write_deltalake(f"{root}/t", ROWS, partition_by="day", storage_options=options)
    deltalake.DeltaTable(f"{root}/t", storage_options=options).delete("id = 6")
    for files in ("t/**/*.parquet", "t/day=2026-03-03", "*/*/*.parquet"):
        assert "deleted rows" in refusal(3, "mean", f"{root}/{files}", "x")
    check_filters(store, f"{root}/t")


@service
def test_a_deletion_vector(tmp_path):
    # Source: "Deletion Vector Format" in Delta's PROTOCOL.md. It is inline, in Z85.
    import deltalake
    from pyroaring import BitMap

    deltalake.write_deltalake(tmp_path, ROWS.select(["id"]))
    log = tmp_path / "_delta_log" / f"{0:020}.json"
    vector = struct.pack("<iqi", 1681511377, 1, 0) + BitMap([0, 4]).serialize()
    z85 = bytes.maketrans(
        b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~",
        b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#",
    )
    inline = base64.b85encode(vector, pad=True).translate(z85).decode()
    actions = [*map(json.loads, log.read_text().splitlines())]
    for action in actions:
        if "protocol" in action:
            action["protocol"] = {"minReaderVersion": 3, "minWriterVersion": 7}
            action["protocol"] |= dict.fromkeys(["readerFeatures", "writerFeatures"], ("deletionVectors",))
        if "add" in action:
            described = {"storageType": "i", "sizeInBytes": len(vector), "cardinality": 2}
            action["add"]["deletionVector"] = described | {"pathOrInlineDv": inline}
    saved(log, "\n".join(map(json.dumps, actions)))
    assert mean(tmp_path, "id") == (3.75, 4)
    assert mean(tmp_path, "id", "--where", "id > 3") == (5, 2)


@service
@pytest.mark.filterwarnings("ignore::ResourceWarning")  # pyiceberg leaves its catalog's connections open
def test_iceberg(place, tmp_path, monkeypatch):
    from pyiceberg import catalog

    store, root = place
    settings = {"uri": f"sqlite:///{tmp_path}/catalog.db", "warehouse": root}
    if "://" in root:
        settings |= {"s3.endpoint": os.environ["AWS_ENDPOINT_URL"], "s3.region": "us-east-1"}
    lake = catalog.load_catalog("lake", **settings)
    lake.create_namespace("plant")
    table = lake.create_table("plant.fills", ROWS.schema)
    with table.update_spec() as spec:
        spec.add_identity("day")
    table.append(ROWS)
    table.delete("id = 6")
    assert "deleted rows" in refusal(3, "mean", f"{table.location()}/data", "x")
    newest = refusal(3, "mean", table.location(), "x").split("'")[1]
    assert mean(newest, "x") == (4, 4)
    monkeypatch.setattr(catalog, "load_catalog", {"lake": lake}.get)
    assert mean("iceberg://lake/plant.fills", "x") == (4, 4)
    with store.open_input_stream(newest.removeprefix(root + "/")) as stream:
        put(store, "plant/fills/metadata/v10.metadata.json", stream.read())  # as a table without a catalog
    check_filters(store, table.location())


@service
def test_files_in_a_bucket(bucket, tmp_path):
    store, root = bucket
    pq.write_to_dataset(ROWS.slice(0, 5), "t", ["day"], filesystem=store)
    put(store, "t/_SUCCESS", b"")
    put(store, "text/lot=1/a b.csv", b"x;y\n1,5;0\n2,5;0\n")
    put(store, "text/lot=2/a.csv", b"")
    assert (
        mean(f"{root}/text/lot=1/a b.csv", "x") == mean(f"{root}/text/", "x", "--where", "lot = 1") == (2, 2)
    )
    assert mean(f"{root}/t/**/*.parquet", "x") == mean(f"{root}/t/day=*", "x") == (4, 4)
    assert "There is no file" in refusal(3, "mean", f"{root}/none/*.parquet", "x")
    check_filters(store, f"{root}/t")
    section = 'name = "a"\nsource = "t"\nestimator = "mean"\ncolumns = ["x"]\nwhere = "day = $date"'
    report = saved(tmp_path / "r.toml", f'[source.t]\npath = "{root}/t"\n[[section]]\n{section}')
    assert main(["report", str(report), "--date", "2026-03-02", "--out", str(tmp_path / "out")]) == 0
    assert pq.read_table(next(tmp_path.glob("out/**/a.parquet")))["estimate"].to_pylist() == [6]
    assert not any(b"dummy" in path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())


@pytest.mark.parametrize(
    "url", ["s3://key:hunter2@b/t", "s3://key:a/hunter2@b/t", "abfss://c@a/t?sig=hunter2"]
)
def test_a_url_with_credentials_is_refused_unquoted(url):
    assert "hunter2" not in refusal(2, "mean", url, "x")


def test_a_librarys_error_shows_no_credentials(tmp_path, monkeypatch):
    class Library:
        def DeltaTable(*_, **__):
            raise ValueError(
                f"{SECRET} at http://ann:hunter2@127.0.0.1/t?sig=hunter2 "
                "<Error><Code>InvalidAccessKeyId</Code><AWSAccessKeyId>hunter2</AWSAccessKeyId></Error>"
            )

    (tmp_path / "_delta_log").mkdir()
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
    monkeypatch.setitem(sys.modules, "deltalake", Library)
    assert refusal(3, "mean", tmp_path, "x").strip().endswith("*** at http://127.0.0.1/t InvalidAccessKeyId")
    monkeypatch.setitem(sys.modules, "deltalake", None)
    assert "pip install 'cisql[delta]'" in refusal(3, "mean", tmp_path, "x")
