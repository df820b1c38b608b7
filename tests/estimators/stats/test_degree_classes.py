import numpy as np

from netcensus.estimators.ccdh import CLASS_FLOORS, degree_classes


def test_each_degree_lies_between_the_floors_of_its_class_and_the_next():
    degrees = np.r_[np.arange(10_000), CLASS_FLOORS[1:-1], CLASS_FLOORS[1:] - 1]
    for asked in (degrees, degrees[:100], degrees.reshape(1, -1), np.arange(10_000) + 0.5):
        classes = degree_classes(asked)
        assert ((CLASS_FLOORS[classes] <= asked) & (asked < CLASS_FLOORS[classes + 1])).all()
