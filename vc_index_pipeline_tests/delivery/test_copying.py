import asyncio
import os
import signal
import subprocess
import sys
import threading
import zipfile

import pytest

from vc_index_pipeline.delivery.copying import deliver
from vc_index_pipeline.delivery.destination import Destination
from vc_index_pipeline.errors import VcIndexError
from vc_index_pipeline.settings.credentials import masked, without_credentials
from vc_index_pipeline.settings.load import load_config
from vc_index_pipeline_tests.client import assert_manifest_is_true, contents, track
from vc_index_pipeline_tests.support import Folder, silent
from vc_index_pipeline_tests.two_companies import SETTINGS, publish, quotes, start

PASSWORD = "hunter2-not-real"


@pytest.fixture(scope="module")
def two_days(tmp_path_factory):
    """A project that has published a Friday, and the same after the Monday."""
    friday = start(Folder(tmp_path_factory.mktemp("friday")))
    publish(friday)
    monday = friday.copy(tmp_path_factory.mktemp("monday"))
    monday.write("feeds/vendor_prices/monday.csv", quotes("2024-04-08", a=11))
    publish(monday)
    return friday, monday


@pytest.fixture
def projects(two_days, tmp_path):
    return [
        project.copy(tmp_path / name) for project, name in zip(two_days, ("friday", "monday"), strict=True)
    ]


def set_destination(folder, url):
    folder.settings(f'{SETTINGS}[publication]\ndeliver_to = "{url}"\n')


def deliver_to(folder, url):
    set_destination(folder, url)
    return deliver(folder.project, load_config(folder.project).settings, silent)


def issued(folder):
    return contents(folder.root / "output/indexes")


def test_only_new_files_are_copied_and_the_manifest_is_always_true(projects, tmp_path, monkeypatch):
    (friday, monday), remote, names, write = projects, tmp_path / "remote", [], Destination.write

    def watched(self, name, content):
        write(self, name, content)
        names.append(name.removeprefix("pair/"))
        assert_manifest_is_true(remote / "pair")

    monkeypatch.setattr(Destination, "write", watched)
    assert deliver_to(friday, "../remote") == 3
    names.clear()
    assert (deliver_to(monday, f"file://{remote}"), deliver_to(monday, remote)) == (3, 0)
    assert names == [
        "2024-04-08/close.csv",
        "2024-04-08/open.csv",
        "manifest.csv",
        "levels.csv",
        "manifest.csv",
    ]
    assert contents(remote) == issued(monday)
    assert track(remote / "pair") == {"2024-04-05": 1000, "2024-04-08": 1050}


def test_a_file_that_was_edited_or_that_differs_from_the_delivered_one_is_refused(projects, tmp_path):
    (friday, monday), remote = projects, tmp_path / "remote"
    deliver_to(friday, remote)
    monday.write("output/indexes/pair/2024-04-08/open.csv", "edited")
    with pytest.raises(VcIndexError, match=r"open\.csv is missing, or has been edited"):
        deliver_to(monday, remote)
    (remote / "pair/manifest.csv").write_text(f"path,sha256\n2024-04-05/close.csv,{'0' * 64}\n")
    with pytest.raises(VcIndexError, match=r"close\.csv was delivered with other content"):
        deliver_to(friday, remote)


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("sftp://me:p@ss/w0rd@host:22/in", "sftp://me@host:22/in"),
        ("abfs://box/in?sig=w0rd&se=1", "abfs://box/in"),
        ("sftp://host:22/in@box", "sftp://host:22/in@box"),
    ],
)
def test_credentials_in_a_url(url, shown):
    assert without_credentials(url) == shown
    assert "w0rd" not in masked(f"cannot open {url}", url)


@pytest.mark.slow
def test_a_failed_delivery_fails_its_step_undoes_nothing_and_is_caught_up(projects, tmp_path, vc_index):
    folder, remote = projects[0], tmp_path / "remote"
    remote.write_text("a file in the way")
    set_destination(folder, remote)
    folder.write("feeds/vendor_prices/monday.csv", quotes("2024-04-08", a=11))
    status, _, error = vc_index(folder, "run")
    assert (status, f"error: The delivery to {remote} failed" in error) == (1, True)
    assert track(folder.root / "output/indexes/pair")["2024-04-08"] == 1050
    remote.unlink()
    assert vc_index(folder, "run")[0] == 0
    assert contents(remote) == issued(folder)
    assert vc_index(folder, "deliver")[:2] == (0, "Nothing is new.\n")


@pytest.mark.slow
def test_a_kill_in_the_middle_of_an_upload(projects, tmp_path):
    (friday, monday), remote = projects, tmp_path / "remote"
    deliver_to(friday, remote)
    set_destination(monday, remote)
    script = """
import os, pathlib, signal, sys
from fsspec.implementations.local import LocalFileSystem
from vc_index_pipeline.cli.main import main
def half(self, path, content):
    pathlib.Path(path).write_bytes(content[:50] if "levels" in path else content)
    if "levels" in path:
        os.kill(os.getpid(), signal.SIGKILL)
LocalFileSystem.pipe_file = half
main(["deliver", "--project", sys.argv[1]])"""
    assert subprocess.run([sys.executable, "-c", script, monday.root]).returncode == -signal.SIGKILL
    assert "2024-04-05/close.csv" in assert_manifest_is_true(remote / "pair")
    deliver_to(monday, remote)
    assert contents(remote) == issued(monday)


@pytest.fixture
def bucket():
    import boto3
    from moto.server import ThreadedMotoServer

    os.environ.pop("AWS_PROFILE", None)
    os.environ.update(
        AWS_ACCESS_KEY_ID="testing",
        AWS_SECRET_ACCESS_KEY=PASSWORD,
        AWS_DEFAULT_REGION="us-east-1",
        AWS_EC2_METADATA_DISABLED="true",
        NO_PROXY="127.0.0.1",
        no_proxy="127.0.0.1",
    )
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    os.environ["AWS_ENDPOINT_URL"] = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    yield boto3.resource("s3", endpoint_url=os.environ["AWS_ENDPOINT_URL"]).create_bucket(Bucket="clients")
    server.stop()


@pytest.mark.slow
def test_s3(projects, bucket):
    with pytest.raises(VcIndexError, match="s3://absent/in failed"):
        deliver_to(projects[0], "s3://absent/in")
    assert [deliver_to(folder, "s3://clients/in/") for folder in (*projects, projects[1])] == [3, 3, 0]
    stored = {found.key.removeprefix("in/"): found.get()["Body"].read() for found in bucket.objects.all()}
    assert stored == issued(projects[1])


@pytest.fixture
def sftp(request, tmp_path):
    """A server on loopback, as its port and its folder. It may lack OpenSSH's way of renaming."""
    import asyncssh

    root, loop = tmp_path / "served", asyncio.new_event_loop()
    root.mkdir()

    class Login(asyncssh.SSHServer):
        def password_auth_supported(self):
            return True

        def validate_password(self, username, password):
            return (username, password) == ("fund", PASSWORD)

    class Files(asyncssh.SFTPServer):
        def posix_rename(self, old, new):
            if request.param == "plain":
                raise asyncssh.SFTPOpUnsupported("no such extension")
            return super().posix_rename(old, new)

    async def listen():
        key = asyncssh.generate_private_key("ssh-ed25519")
        options = {
            "server_host_keys": [key],
            "sftp_factory": lambda channel: Files(channel, chroot=bytes(root)),
        }
        return await asyncssh.create_server(Login, "127.0.0.1", 0, **options)

    os.environ["FSSPEC_SFTP"] = '{"allow_agent": false, "look_for_keys": false}'
    server, thread = loop.run_until_complete(listen()), threading.Thread(target=loop.run_forever)
    thread.start()
    yield server.get_port(), root
    loop.call_soon_threadsafe(server.close)
    loop.call_soon_threadsafe(loop.stop)
    thread.join()


@pytest.mark.slow
@pytest.mark.parametrize("sftp", ["openssh", "plain"], indirect=True)
def test_sftp(projects, sftp):
    port, root = sftp
    os.environ["FSSPEC_SFTP_PASSWORD"] = PASSWORD
    assert [deliver_to(folder, f"sftp://fund@127.0.0.1:{port}/in/daily") for folder in projects] == [3, 3]
    assert contents(root / "in/daily") == issued(projects[1])


@pytest.mark.slow
@pytest.mark.parametrize("sftp", ["openssh"], indirect=True)
def test_a_password_in_the_url_is_in_no_log_record_or_backup(projects, sftp, vc_index, tmp_path):
    folder, (port, root), said = projects[0], sftp, ""
    for user, expected in (("nobody", 1), ("fund", 0)):
        set_destination(folder, f"sftp://{user}:{PASSWORD}@127.0.0.1:{port}/in")
        status, *printed = vc_index(folder, "run")
        assert status == expected
        said += "".join(printed)
    assert contents(root / "in") == issued(folder)
    assert PASSWORD not in said
    assert (
        f"sftp://fund@127.0.0.1:{port}/in"
        in folder.rows("select settings from revisions order by revision")[-1][0]
    )
    assert [name for name, data in contents(folder.root).items() if PASSWORD.encode() in data] == [
        "vc_index.toml"
    ]
    assert vc_index(folder, "backup", tmp_path / "backup.zip")[0] == 0
    with zipfile.ZipFile(tmp_path / "backup.zip") as backup:
        assert not [name for name in backup.namelist() if PASSWORD.encode() in backup.read(name)]
