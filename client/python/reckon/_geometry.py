"""Between NumPy arrays and the API's geometry."""
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from reckon.v1 import geometry_pb2

Floats = NDArray[np.float64]


def shaped(name: str, values: ArrayLike, *shape: int) -> Floats:
    """`values` as floats of this shape, where -1 is any length. An axis of length 1 may be
    extra, as in OpenCV's N x 1 x 2 points, and a single row needs no first axis."""
    array = np.asarray(values, np.float64)
    if array.size == 0 and shape[0] <= 0:
        return np.zeros((0, *shape[1:]))
    if array.ndim == len(shape) + 1 and 1 in array.shape[:2]:
        array = array.squeeze(1 if array.shape[1] == 1 else 0)
    elif shape[0] == 1 and array.shape == shape[1:]:
        array = array[np.newaxis]
    if array.ndim != len(shape) or any(want not in (-1, have)
                                       for want, have in zip(shape, array.shape)):
        wanted = " x ".join("N" if length < 0 else str(length) for length in shape)
        raise ValueError(f"{name} must be {wanted}, not of shape {array.shape}")
    return array


def short_name(enum: Any, value: int, prefix: str) -> str:
    """A newer server may send a value that this package does not know."""
    return str(enum.Name(value)).removeprefix(prefix).lower() if value in enum.values() else "other"


def enum_value(enum: Any, name: str, prefix: str) -> int:
    names = [key.removeprefix(prefix).lower() for key in enum.keys()[1:]]
    if name not in names:
        raise ValueError(f"{name!r} is not one of {', '.join(names)}")
    return int(enum.Value(prefix + name.upper()))


def write_vector(vector: Floats) -> geometry_pb2.Vector3:
    return geometry_pb2.Vector3(x=vector[0], y=vector[1], z=vector[2])


def read_vector(vector: geometry_pb2.Vector3) -> Floats:
    return np.array([vector.x, vector.y, vector.z])


def write_rotation(name: str, rotation: ArrayLike) -> geometry_pb2.Quaternion:
    r = shaped(name, rotation, 3, 3)
    if not np.allclose(r @ r.T, np.eye(3), atol=1e-3) or np.linalg.det(r) < 0:
        raise ValueError(f"{name} holds no rotation matrix")
    # Four times the quaternion's outer product, whose largest row is the best conditioned.
    outer = np.empty((4, 4))
    outer[0, 0] = 1 + np.trace(r)
    outer[0, 1:] = outer[1:, 0] = r[2, 1] - r[1, 2], r[0, 2] - r[2, 0], r[1, 0] - r[0, 1]
    outer[1:, 1:] = r + r.T + (1 - np.trace(r)) * np.eye(3)
    row = outer[np.argmax(outer.diagonal())]
    w, x, y, z = row / np.linalg.norm(row)
    return geometry_pb2.Quaternion(w=w, x=x, y=y, z=z)


def write_transform(name: str, transform: ArrayLike) -> geometry_pb2.Transform:
    matrix = shaped(name, transform, 3 if np.shape(transform) == (3, 4) else 4, 4)
    if not np.allclose(matrix[3:, :3], 0):
        raise ValueError(f"{name} has a translation in its last row; it may be transposed")
    return geometry_pb2.Transform(rotation=write_rotation(name, matrix[:3, :3]),
                                  translation=write_vector(matrix[:3, 3]))


def read_transform(transform: geometry_pb2.Transform) -> Floats:
    q = transform.rotation
    cross = np.array([[0, -q.z, q.y], [q.z, 0, -q.x], [-q.y, q.x, 0]])
    matrix = np.eye(4)
    matrix[:3, :3] += 2 * q.w * cross + 2 * cross @ cross
    matrix[:3, 3] = read_vector(transform.translation)
    return matrix
