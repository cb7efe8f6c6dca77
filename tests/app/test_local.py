"""The commands that start servers of their own, in the cases where none starts."""

from tests.command import pathwatch, refusal

AGREES = "Every change and both routes agree with NetworkX."


def test_without_servers_the_demo_says_why_and_runs_in_process(tmp_path):
    (tmp_path / "file").touch()
    done = pathwatch("demo", env={"PATHWATCH_CACHE": str(tmp_path / "file" / "cache")})
    assert "The servers cannot be had: could not fetch" in done.stderr
    assert AGREES in done.stdout


def test_up_listens_on_loopback_only(tmp_path):
    (tmp_path / "pathwatch.toml").write_text('kafka.bootstrap = "0.0.0.0:9092"\n[graphs.g]')
    assert "kafka.bootstrap: local servers listen on loopback only" in refusal("up", cwd=tmp_path)
