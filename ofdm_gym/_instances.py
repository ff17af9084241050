"""What a `Problem` and a `Trace` share."""

import abc
from collections.abc import Iterator
from typing import Any, ClassVar, Self

from ofdm_gym._checks import Array


class OneOrBatch(abc.ABC):
    """Gains whose last axes are users and subchannels. A batch has one more axis, in front."""

    _axes_of_one: ClassVar[int]
    gains: Array

    @property
    def num_users(self) -> int:
        return self.gains.shape[-2]

    @property
    def num_subchannels(self) -> int:
        return self.gains.shape[-1]

    @property
    def is_batch(self) -> bool:
        return self.gains.ndim > self._axes_of_one

    def __len__(self) -> int:
        if not self.is_batch:
            raise TypeError(f"this is one {type(self).__name__.lower()}, not a batch")
        return len(self.gains)

    def __bool__(self) -> bool:
        return True

    @abc.abstractmethod
    def __getitem__(self, index: Any) -> Self: ...

    def __iter__(self) -> Iterator[Self]:
        return (self[index] for index in range(len(self)))
