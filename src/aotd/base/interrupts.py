"""Ctrl-C around CasADi, which clears Python's errors, or takes one for a failure of the model."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any


class _Watch:
    """A signal handler that remembers what the one before it raised."""

    def __init__(self, handler: Callable[..., Any]) -> None:
        self.handler = handler
        self.raised: BaseException | None = None

    def __call__(self, *arguments: Any) -> None:
        try:
            self.handler(*arguments)
        except BaseException as error:
            self.raised = error
            raise

    def check(self) -> None:
        if self.raised:
            raise self.raised


@contextlib.contextmanager
def watched() -> Iterator[None]:
    """An interrupt that is swallowed within is raised again by a `checker`, or else at the end."""
    if (handler := _handler()) is None or isinstance(handler, _Watch):
        yield
        return
    signal.signal(signal.SIGINT, watch := _Watch(handler))
    try:
        yield
    except Exception:
        if watch.raised is None:
            raise
    finally:
        if signal.getsignal(signal.SIGINT) is watch:
            signal.signal(signal.SIGINT, handler)
    if watch.raised:
        raise watch.raised from None


def check() -> None:
    checker()()


def checker() -> Callable[[], None]:
    """What raises an interrupt that the present `watched` block has swallowed."""
    return handler.check if isinstance(handler := _handler(), _Watch) else lambda: None


@contextlib.contextmanager
def deferred() -> Iterator[None]:
    """An interrupt takes effect only at the end."""
    arrived = []
    if (handler := _handler()) is None:
        yield
        return
    signal.signal(signal.SIGINT, lambda *arguments: arrived.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if arrived:
            handler(*arrived[0])


def _handler() -> Callable[..., Any] | None:
    handler = signal.getsignal(signal.SIGINT)
    is_ours = threading.current_thread() is threading.main_thread() and callable(handler)
    return handler if is_ours else None  # type: ignore[return-value]
