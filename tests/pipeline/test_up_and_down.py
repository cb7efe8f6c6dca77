"""Starting and stopping local servers."""

import psutil

from pathwatch.local.process import free_port, is_listening
from pathwatch.stream.config.file import load_config
from tests.command import pathwatch, refusal


def running_from(folder):
    return [process for process in psutil.process_iter(["cmdline"]) if str(folder) in str(process.info["cmdline"])]


def test_up_and_down(tmp_path):
    port, config = free_port(), tmp_path / "pathwatch.toml"
    config.write_text(f'kafka.bootstrap = "127.0.0.1:{port}"\n[graphs.g]')
    try:
        assert pathwatch("up", "--config", config).stderr == pathwatch("up", "--config", config).stderr
        assert "sent 1 update" in pathwatch("send", "-", "--config", config, input="source,target\na,b").stderr
        assert "1 message waiting" in pathwatch("status", "--config", config).stdout
        (server,) = running_from(tmp_path / ".pathwatch")
        listening = {link.laddr.ip for link in server.net_connections() if link.status == psutil.CONN_LISTEN}
        assert listening <= {"127.0.0.1", "::ffff:127.0.0.1"}

        (tmp_path / "other").mkdir()
        (tmp_path / "other" / "pathwatch.toml").write_text(config.read_text())
        assert "something else listens" in refusal("up", cwd=tmp_path / "other", status=1)
    finally:
        stopped = pathwatch("down", "--config", config)
    assert (stopped.stderr, is_listening("127.0.0.1", port)) == ("stopped Kafka\n", False)


def test_the_password_that_up_makes_goes_only_to_its_own_neo4j(tmp_path):
    folder = tmp_path / ".pathwatch" / "neo4j"
    folder.mkdir(parents=True)
    (folder / "address").write_text("127.0.0.1:7687")
    (folder / "password").write_text("made\n")

    def password(settings):
        (tmp_path / "pathwatch.toml").write_text(f"[graphs.g]\n[neo4j]\n{settings}")
        return load_config(tmp_path / "pathwatch.toml").neo4j.password

    assert [password(it) for it in ("", 'uri = "neo4j://localhost"', 'password = "mine"')] == ["made", "made", "mine"]
    assert password('uri = "bolt://127.0.0.1:7688"') is password('uri = "bolt://example.com:7687"') is None
    password('password = "neo4j"')
    assert "anyone knows this one" in refusal("up", cwd=tmp_path)
