from pathwatch.errors import PathwatchError, ReopenError, UnavailableError
from pathwatch.errors.retries import ErrorsInARow
from pathwatch.storage.errors import CursorMovedError


def becomes_a_problem_at(error, every_s):
    errors = ErrorsInARow("store", 0, 0)
    for count in range(100):
        errors.add(error, count * every_s, 0.1)
        if errors.problem:
            return count * every_s


def test_the_likelier_an_error_is_to_pass_the_later_it_is_a_problem():
    assert becomes_a_problem_at(PathwatchError("wrong password"), 2) == 0
    assert becomes_a_problem_at(TypeError(), 2) == 4
    assert becomes_a_problem_at(UnavailableError("no memory"), 2) == 22
    assert becomes_a_problem_at(CursorMovedError("by another store"), 10) == 90
    assert becomes_a_problem_at(ReopenError("the cursor has changed"), 10) == 90


def test_an_agent_must_outlast_the_time_that_it_took_to_fail():
    errors = ErrorsInARow("store", 0, 0)
    errors.add(UnavailableError("down"), 0, None)
    assert errors.has_ended(0)
    errors.add(UnavailableError("timed out"), 60, 60)
    assert (errors.has_ended(65), errors.has_ended(200)) == (False, True)
    errors.add(PathwatchError("refused"), 9000, 8000)
    assert errors.has_ended(11)
