"""Messages as particular drivers and transports write them."""
import gzip
import struct
import subprocess

import cv2
import genpy.dynamic
import ros_messages as ros
from bag_writers import zstd
from geometry_msgs.msg import Quaternion, Transform, Vector3
from poses import quaternion_of
from sensor_msgs.msg import CompressedImage
from std_msgs.msg import Float32, String


def message_class(name, definition):
    return genpy.dynamic.generate_dynamic(name, definition)[name]


CompressedVideo = message_class("foxglove_msgs/CompressedVideo",
                                "time timestamp\nstring frame_id\nuint8[] data\nstring format")
FfmpegPacket = message_class(
    "ffmpeg_image_transport_msgs/FFMPEGPacket",
    "Header header\nint32 width\nint32 height\nstring encoding\nuint64 pts\nuint8 flags\n"
    f"bool is_bigendian\nuint8[] data\n{'=' * 80}\nMSG: std_msgs/Header\n"
    "uint32 seq\ntime stamp\nstring frame_id")


def access_units(images, codec):
    """One for each image, with a key frame every ten."""
    height, width = images[0].shape
    encoder, delimiter = {"h264": ("x264", b"\0\0\0\1\x09"),
                          "hevc": ("x265", b"\0\0\0\1\x46")}[codec]
    stream = subprocess.run(
        f"ffmpeg -v error -f rawvideo -pix_fmt gray -s {width}x{height} -i - -pix_fmt yuv420p "
        f"-c:v lib{encoder} -preset ultrafast -crf 14 -{encoder}-params "
        f"aud=1:bframes=0:keyint=10:scenecut=0:repeat-headers=1:open-gop=0 -f {codec} -".split(),
        input=b"".join(image.tobytes() for image in images), capture_output=True, check=True).stdout
    return [delimiter + unit for unit in stream.split(delimiter)[1:]]


def zstd_image(header, pixels, pack):
    encoding = b"mono8" if pixels.itemsize == 1 else b"16UC1"
    head = struct.pack("<IIBII", *pixels.shape, 0, pixels[0].nbytes, len(encoding)) + encoding
    return CompressedImage(header, "zstd", head + pack(pixels.tobytes()))


def transported(transport, stamps, images):
    headers = [ros.header(stamp, "camera") for stamp in stamps]
    if transport in ("zstd", "gzip"):
        pack = zstd if transport == "zstd" else gzip.compress
        return [zstd_image(header, image, pack) for header, image in zip(headers, images)]
    wrap = {"h264": lambda header, unit: CompressedImage(header, "h264", unit),
            "foxglove": lambda header, unit: CompressedVideo(header.stamp, "camera", unit, "h265"),
            "ffmpeg": lambda header, unit: FfmpegPacket(header=header, encoding="libx264",
                                                        data=unit)}[transport]
    units = access_units(images, "hevc" if transport == "foxglove" else "h264")
    return list(map(wrap, headers, units))


def file_image(stamp_ns, frame, form, extension, pixels):
    return CompressedImage(ros.header(stamp_ns, frame), form,
                           cv2.imencode(extension, pixels)[1].tobytes())


def realsense_stream(name, size, lens, stream_from_reference, as_text, model="Brown Conrady",
                     distortion=(0,) * 5):
    """Its lens and its place: as RealSense Viewer writes them to a .bag, or as text to a .db3."""
    topic = f"/device_0/{name}"
    if not as_text:
        info = ros.camera_info("", size, lens, distortion, distortion_model=model, R=[0] * 9,
                               P=[0] * 12)
        place = Transform(Vector3(*stream_from_reference[:3, 3]),
                          Quaternion(*quaternion_of(stream_from_reference)))
        return [(f"{topic}/info/camera_info", info), (f"{topic}/tf/0", place)]

    def listed(values):
        return ",".join(f"{value:f}" for value in values)

    fx, fy, cx, cy = lens
    return [(f"{topic}/camera_info", String(
                f"width={size[0]};height={size[1]};fx={fx};ppx={cx};fy={fy};ppy={cy};"
                f"model={model};coeffs={listed(distortion)}")),
            (f"{topic}/tf/ref_0", String(
                f"rotation={listed(stream_from_reference[:3, :3].T.ravel())};"
                f"translation={listed(stream_from_reference[:3, 3])}"))]


def realsense_depth_unit(metres, as_text):
    if as_text:
        return [("/device_0/sensor_0/option/Depth_Units/value", String(f"{metres:f}"))]
    return [("/device_0/sensor_0/option/Depth Units/value", Float32(metres))]
