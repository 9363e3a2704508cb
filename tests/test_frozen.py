"""The lean data classes behave as the standard ones do."""

import pickle
from abc import ABC
from dataclasses import FrozenInstanceError, dataclass, field, replace

import pytest

from bayesx.base.frozen import frozen


@frozen
class Point:
    x: int
    label: str = field(default="", compare=False, repr=False)


@frozen(eq=False)
class Located(ABC):
    x: int


def test_instances_are_compared_hashed_and_shown_by_their_fields():
    point = Point(1, "a")
    assert point == Point(1, "b") == pickle.loads(pickle.dumps(point)) != replace(point, x=2)
    assert len({point, Point(1), Point(2)}) == 2
    assert repr(point) == "Point(x=1)"
    assert Located(1) != Located(1)


def test_a_standard_frozen_class_extends_an_abstract_one():
    @dataclass(frozen=True)
    class Named(Located):
        name: str

    with pytest.raises(FrozenInstanceError):
        Named(1, "a").x = 2
