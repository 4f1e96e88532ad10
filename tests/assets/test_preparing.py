"""`Project.preparing`. Expected values: what each function returns when it is simply called."""

import threading

import pytest

from assets.project import Project


def project():
    return Project(layout=None, settings=None, inputs=None)


def test_what_another_thread_has_begun_is_not_computed_again():
    begun, threads = threading.Event(), []

    def prepare(_):
        threads.append(threading.current_thread())
        begun.set()
        return 42

    with (own := project()).preparing(prepare):
        begun.wait()
        assert own.once(prepare) == own.once(prepare) == 42
    assert len(threads) == 1 and threads[0] is not threading.current_thread()


def test_what_is_still_queued_is_not_waited_for():
    release = threading.Event()

    def quick(_):
        return "quick"

    with (own := project()).preparing(lambda _: release.wait(), quick):
        assert own.once(quick) == "quick"
        release.set()


def test_an_error_reaches_only_whoever_asks():
    begun = threading.Event()

    def faulty(_):
        begun.set()
        raise ValueError("no weights")

    with (own := project()).preparing(faulty):
        begun.wait()
    with pytest.raises(ValueError, match="no weights"):
        own.once(faulty)
