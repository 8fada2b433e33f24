import sys

import pytest

collect_ignore = ["windows"]  # see `make windows-test`


@pytest.hookimpl(wrapper=True)
def pytest_pyfunc_call(pyfuncitem):
    """Only written-out examples count as coverage, and no random input or long run.

    Tracing makes a test six times as slow, and pytest-cov's no_cover does not stop it under xdist.
    """
    tracer = sys.gettrace()
    is_random = getattr(pyfuncitem.obj, "is_hypothesis_test", False)
    is_untraced = pyfuncitem.config.getoption("cov_source", None) and (
        is_random or pyfuncitem.get_closest_marker("long")
    )
    sys.settrace(None if is_untraced else tracer)
    try:
        return (yield)
    finally:
        sys.settrace(tracer)
