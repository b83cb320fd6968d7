"""Two stages side by side, on two cores. The kernels of the plant and of the diagnosis let go of Python's lock."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Made = TypeVar("Made")


def overlapped(items: Iterable[Item], work: Callable[[Item], Made]) -> Generator[tuple[Item, Made], None, None]:
    """Each item with `work(item)`, in order. A second thread works on one item while this one makes the next.

    Once the generator has ended or is closed, so has that thread.
    """
    waiting: deque[tuple[Item, Future[Made]]] = deque()
    with ThreadPoolExecutor(1, "dcmg-diagnosis") as thread:
        for item in items:
            waiting.append((item, thread.submit(work, item)))
            if len(waiting) > 1:
                earlier, made = waiting.popleft()
                yield earlier, made.result()
        for item, made in waiting:
            yield item, made.result()
