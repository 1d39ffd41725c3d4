"""GStreamer's RTSP server on a port of loopback. It plays the access units that come on standard
input, each after its length in four bytes."""
import sys
import threading

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtspServer  # noqa: E402

PIPELINE = ("( appsrc name=camera is-live=true do-timestamp=true format=time "
            "caps=video/x-h264,stream-format=byte-stream,alignment=au ! rtph264pay name=pay0 )")


def feed(cameras, loop):
    while size := int.from_bytes(sys.stdin.buffer.read(4), "big"):
        unit = sys.stdin.buffer.read(size)
        for camera in cameras[-1:]:
            camera.emit("push-buffer", Gst.Buffer.new_wrapped(unit))
    loop.quit()


def main(port):
    Gst.init(None)
    cameras, loop = [], GLib.MainLoop()
    factory = GstRtspServer.RTSPMediaFactory()
    factory.set_launch(PIPELINE)
    factory.set_shared(True)
    factory.connect("media-configure",
                    lambda _, media: cameras.append(media.get_element().get_by_name("camera")))
    server = GstRtspServer.RTSPServer(address="127.0.0.1", service=port)
    server.get_mount_points().add_factory("/live", factory)
    server.attach(None)
    threading.Thread(target=feed, args=(cameras, loop), daemon=True).start()
    loop.run()


if __name__ == "__main__":
    main(sys.argv[1])
