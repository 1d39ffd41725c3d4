"""ROS messages from arrays, and from the recordings that the tests have as folders."""
import cv2
import genpy
import numpy as np
import yaml
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion, Transform, TransformStamped
from geometry_msgs.msg import Vector3
from nav_msgs.msg import Odometry
from poses import quaternion_of
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, Imu
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage


def header(stamp_ns, frame):
    return Header(stamp=genpy.Time(*divmod(stamp_ns, 10**9)), frame_id=frame)


def image(stamp_ns, frame, pixels, encoding="mono8"):
    return Image(header(stamp_ns, frame), *pixels.shape[:2], encoding, 0, pixels[0].nbytes,
                 pixels.tobytes())


def image_of_file(stamp_ns, frame, file, compressed=False):
    if compressed:
        return CompressedImage(header(stamp_ns, frame), file.suffix[1:], file.read_bytes())
    return image(stamp_ns, frame, cv2.imread(str(file), cv2.IMREAD_GRAYSCALE))


def camera_info(frame, size, intrinsics, distortion=(), baseline=0.0, **fields):
    fx, fy, cx, cy = intrinsics
    return CameraInfo(**{
        "header": header(0, frame), "width": size[0], "height": size[1], "D": list(distortion),
        "distortion_model": "plumb_bob", "K": [fx, 0, cx, 0, fy, cy, 0, 0, 1],
        "R": [1, 0, 0, 0, 1, 0, 0, 0, 1],
        "P": [fx, 0, cx, -fx * baseline, 0, fy, cy, 0, 0, 0, 1, 0], **fields})


def imu(stamp_ns, frame, rates, acceleration):
    return Imu(header=header(stamp_ns, frame), angular_velocity=Vector3(*rates),
               linear_acceleration=Vector3(*acceleration))


def matrix(translation=(0, 0, 0), rotation_vector=(0, 0, 0)):
    result = np.eye(4)
    result[:3, :3] = cv2.Rodrigues(np.array(rotation_vector, float))[0]
    result[:3, 3] = translation
    return result


def transforms(*links):
    """Each link is the parent, the child, and the child's pose in the parent."""
    return TFMessage([TransformStamped(header(0, parent), child,
                                       Transform(Vector3(*pose[:3, 3]),
                                                 Quaternion(*quaternion_of(pose))))
                      for parent, child, pose in links])


def pose_stamped(stamp_ns, pose):
    return PoseStamped(header(stamp_ns, "world"),
                       Pose(Point(*pose[:3, 3]), Quaternion(*quaternion_of(pose))))


def odometry(stamp_ns, child, position, orientation):
    message = Odometry(header=header(stamp_ns, "world"), child_frame_id=child)
    message.pose.pose = Pose(Point(*position), orientation)
    return message


def rows_of(file):
    return [line.replace(",", " ").split() for line in file.read_text().splitlines()
            if line.strip() and not line.startswith("#")]


def as_recorded(messages):
    """In the order of their stamps, but with the images late, as they are after transport."""
    def arrival(entry):
        stamp = entry[1].header.stamp.to_nsec() if entry[1]._has_header else 0
        return stamp + (70_000_000 if "Image" in entry[1]._type else 0)
    return sorted(messages, key=arrival)


def euroc_messages(folder, compressed):
    """The two cameras are placed by /tf_static alone."""
    folder = folder / "mav0"
    messages, links = [], [("base_link", "imu0", matrix())]
    for name in ("cam0", "cam1"):
        sensor = yaml.safe_load((folder / name / "sensor.yaml").read_text().replace("%YAML", "#"))
        links.append(("base_link", name, np.reshape(sensor["T_BS"]["data"], (4, 4))))
        messages.append((f"/{name}/camera_info", camera_info(
            name, sensor["resolution"], sensor["intrinsics"], sensor["distortion_coefficients"])))
        messages += [(f"/{name}/image_raw" + "/compressed" * compressed,
                      image_of_file(int(stamp), name, folder / name / "data" / file, compressed))
                     for stamp, file in rows_of(folder / name / "data.csv")]
    for stamp, *row in rows_of(folder / "imu0/data.csv"):
        values = list(map(float, row))
        messages.append(("/imu0", imu(int(stamp), "imu0", values[:3], values[3:])))
    for stamp, *row in rows_of(folder / "state_groundtruth_estimate0/data.csv"):
        *position, w, x, y, z = map(float, row[:7])
        messages.append(("/ground_truth",
                         odometry(int(stamp), "base_link", position, Quaternion(x, y, z, w))))
    return as_recorded([("/tf_static", transforms(*links)), *messages])


def tum_messages(folder):
    """The depth files must hold millimetres, as ROS has it."""
    def stamped(name):
        return [(round(float(seconds) * 1e6) * 1000, row)
                for seconds, *row in rows_of(folder / name)]

    lens = yaml.safe_load((folder / "camera.yaml").read_text())
    fx, _, cx, _, fy, cy, *_ = lens["camera_matrix"]["data"]
    messages = [("/camera/rgb/camera_info",
                 camera_info("rgb", (lens["image_width"], lens["image_height"]), (fx, fy, cx, cy),
                             lens["distortion_coefficients"]["data"]))]
    for stamp, (file,) in stamped("rgb.txt"):
        messages.append(("/camera/rgb/image_color/compressed",
                         image_of_file(stamp, "rgb", folder / file, True)))
    for stamp, (file,) in stamped("depth.txt"):
        depth = cv2.imread(str(folder / file), cv2.IMREAD_UNCHANGED)
        messages.append(("/camera/depth/image", image(stamp, "rgb", depth, "16UC1")))
    for stamp, row in stamped("groundtruth.txt"):
        values = list(map(float, row))
        messages.append(("/mocap", odometry(stamp, "rgb", values[:3], Quaternion(*values[3:]))))
    return as_recorded(messages)
