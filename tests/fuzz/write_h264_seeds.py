"""Writes seeds/h264 with FFmpeg's command."""
import subprocess
from pathlib import Path

DELIMITER = b"\0\0\0\1\x09"
KINDS = {"baseline": ["-profile:v", "baseline", "-pix_fmt", "yuv420p"],
         "slices": ["-pix_fmt", "yuv420p", "-slices", "2", "-x264-params", "cqm=jvt:ref=3"],
         "grey": ["-pix_fmt", "gray"]}

folder = Path(__file__).parent / "seeds/h264"
folder.mkdir(exist_ok=True)
for name, flags in KINDS.items():
    stream = subprocess.check_output(
        ["ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc2=size=56x40", "-frames:v", "7",
         "-c:v", "libx264", "-threads", "1", "-tune", "zerolatency", "-g", "5", "-crf", "35",
         "-aud", "1", *flags, "-f", "h264", "-"])
    units = [DELIMITER + unit for unit in stream.split(DELIMITER)[1:]]
    (folder / name).write_bytes(
        b"".join(b"\0" + len(unit).to_bytes(2, "big") + unit for unit in units))
