"""Libraries that are installed only by those who use them."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needing(requirement: str) -> Iterator[None]:
    """For the imports of a library, which may be missing or too old."""
    try:
        yield
    except ImportError as error:
        raise ImportError(
            f'{error}. This integration needs: pip install "{requirement}"'
        ) from error
