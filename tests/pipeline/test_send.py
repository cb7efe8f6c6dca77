"""`send` says what became of the updates."""

import re
import signal
import subprocess
from contextlib import contextmanager

from pathwatch.local.process import free_port
from tests.command import COMMAND
from tests.pipeline.deployment import until

LINE = '{"source": "a", "target": "b"}\n'


@contextmanager
def sending(deployment, *arguments):
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "bufsize": 1}
    # A test run in the background ignores Ctrl-C, and its children would too.
    pipes["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen([*COMMAND, "send", *arguments], cwd=deployment.folder, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def sent(deployment):
    return sum(len(message["updates"]) for message in deployment.values("updates"))


def test_waiting_fails_for_its_own_rejections_and_for_no_others(deployment):
    graphs = "[graphs.small]\nmax_edges = 1000\n"
    deployment.configure(graphs, store=False, partitions=3)
    deployment.serve()
    assert deployment.status()["problems"] == []
    rows = "source,target\n" + "".join(f"hub,{leaf}\n" for leaf in range(1200))
    said = deployment.run("send", "-", "--wait", input=rows, status=1).stderr
    assert "rejected 1 message, with 200 of the 1,200 updates" in said
    assert "max_edges of 1,000" in said
    assert "The others are published" in said

    with sending(deployment, "-", "--follow", "--wait") as process:
        process.stdin.write('{"source": "hub", "target": 1}\n')
        until(
            lambda: any(b'"updates":[{"source":"hub","target":"1"}]' in it.value for it in deployment.topic("updates"))
        )
        deployment.produce(b"junk from someone else").get()
        said = process.communicate()[1]
    assert (process.returncode, said.splitlines()[-2:]) == (0, ["sent 1 update", "published"])

    deployment.configure(graphs + "weighted = false\n[graphs.new]", store=False, partitions=3)
    said = deployment.run("send", "-", "--wait", "--graph", "new", input=LINE, status=1).stderr
    assert "with 1 of the 1 update. The first reason: unknown graph 'new'" in said
    assert "published" not in said
    assert [problem.partition(" in force")[0] for problem in deployment.status()["problems"]] == [
        "graph small differs from the one",
        "graph new is not",
    ]
    deployment.configure("[graphs.new]", store=False, partitions=3)
    assert deployment.status()["problems"][0].startswith("graph small is in force, but not in this file")


def test_what_is_published_but_not_stored_and_a_timeout_alone(deployment):
    deployment.configure("[graphs.g]", store=False)
    deployment.serve()
    down = {"PATHWATCH_NEO4J_URI": f"bolt://127.0.0.1:{free_port()}"}
    said = deployment.run("send", "-", "--wait", input=LINE, env=down, status=1).stderr
    assert re.search("published, but not yet stored: Neo4j at .* does not answer", said)
    assert deployment.status()["graphs"][0]["edges"] == 1
    assert "--timeout needs --wait" in deployment.refusal("send", "-", "--timeout", 5, input=LINE)


def test_open_pipes_and_interruptions(deployment):
    deployment.configure("[graphs.g]", store=False)
    deployment.serve().stop()
    with sending(deployment, "-") as process:
        process.stdin.write(LINE)
        assert "nothing is sent until the input ends; --follow" in process.stderr.readline()
        assert sent(deployment) == 0

    said = deployment.run("send", "-", "--follow", input=f"{LINE}{LINE}{{}}\n{LINE}", status=1).stderr.splitlines()
    assert said == ["stopped after sending the first 2 updates", "error: standard input, line 3: 'source' is missing"]
    assert sent(deployment) == 2

    for number in (signal.SIGINT, signal.SIGTERM):
        before = sent(deployment)
        with sending(deployment, "-", "--follow") as process:
            process.stdin.write(LINE)
            until(lambda before=before: sent(deployment) > before)
            process.stdin.write(LINE * 5000)  # more than the pipe holds, so it is in the middle of them
            process.send_signal(number)
            assert process.wait() == 128 + number
            (line,) = filter(None, process.stderr.read().splitlines())
        assert line == f"stopped after sending the first {sent(deployment) - before:,} updates"
