"""Telling from the calls of ``select`` and ``update`` whether several jobs are in flight."""


class OverlapDetector:
    """Watches the order of the calls.

    A second ``select`` before an ``update`` may be a second job, or may just ask again about the
    first, and must then get the same answer. It was a second job if two ``update`` calls follow
    with no ``select`` between them. From then on, every ``select`` is taken to start a job.

    Attributes
    ----------
    has_overlapped : bool
        Whether jobs have been seen to overlap.
    """

    def __init__(self, has_overlapped: bool = False) -> None:
        self.has_overlapped = has_overlapped
        self._unanswered = 0  # Calls of ``select``, less those of ``update``.
        self._has_just_updated = False

    def after_select(self) -> bool:
        """Note a ``select``, and return whether it starts a job."""
        self._unanswered += 1
        self._has_just_updated = False
        return self.has_overlapped

    def after_update(self) -> None:
        if self._has_just_updated and self._unanswered:
            self.has_overlapped = True
        self._unanswered = max(self._unanswered - 1, 0)
        self._has_just_updated = True
