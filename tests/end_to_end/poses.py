"""Between quaternions, in the order x y z w, and 4x4 matrices."""
import cv2
import numpy as np


def matrix_of(position, quaternion):
    *axis, w = quaternion
    sine = max(np.linalg.norm(axis), 1e-30)
    pose = np.eye(4)
    pose[:3, :3] = cv2.Rodrigues(np.array(axis) * 2 * np.arctan2(sine, w) / sine)[0]
    pose[:3, 3] = position
    return pose


def quaternion_of(pose):
    vector = cv2.Rodrigues(pose[:3, :3])[0].ravel()
    angle = np.linalg.norm(vector)
    return [*(vector * np.sinc(angle / 2 / np.pi) / 2), np.cos(angle / 2)]
