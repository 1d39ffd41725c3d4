"""Makes the modules of `reckon.v1` from the API while the package is built."""
import importlib.metadata
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py
from setuptools.command.sdist import sdist

HERE = Path(__file__).resolve().parent
# A source archive carries a copy.
PROTO = HERE / "proto" if (HERE / "proto").is_dir() else HERE.parents[1] / "proto"

# The Python that protoc writes refuses any runtime older than that protoc. Its descriptors suit
# every runtime, and these calls are the ones that the code of each protoc since 3.20 makes.
MODULE = '''"""The messages of {name}. Generated."""
from google.protobuf import descriptor_pb2 as _descriptor_pb2
from google.protobuf import descriptor_pool as _descriptor_pool
from google.protobuf.internal import builder as _builder
{imports}
_FILE, = _descriptor_pb2.FileDescriptorSet.FromString({descriptors!r}).file
DESCRIPTOR = _descriptor_pool.Default().AddSerializedFile(_FILE.SerializeToString())
_builder.BuildMessageAndEnumDescriptors(DESCRIPTOR, globals())
_builder.BuildTopDescriptorsAndMessages(DESCRIPTOR, __name__, globals())
'''


def protoc() -> list[str]:
    """Without build isolation grpcio-tools may be absent or too old, and the system's serves."""
    for tools in importlib.metadata.distributions(name="grpcio-tools"):
        if [int(part) for part in tools.version.split(".")[:2]] >= [1, 49]:
            return [sys.executable, "-m", "grpc_tools.protoc"]
    return ["protoc"]


def write_module(proto: Path, root: Path) -> None:
    name = proto.relative_to(PROTO).as_posix()
    with tempfile.TemporaryDirectory() as scratch:
        descriptors = Path(scratch, "descriptors")
        subprocess.run([*protoc(), f"-I{PROTO}", f"--descriptor_set_out={descriptors}",
                        f"--pyi_out={root}", name], check=True)
        needed = re.findall(r'^import "reckon/v1/(\w+)\.proto";', proto.read_text(), re.M)
        (root / name).with_name(f"{proto.stem}_pb2.py").write_text(MODULE.format(
            name=name, descriptors=descriptors.read_bytes(),
            imports="".join(f"from reckon.v1 import {each}_pb2 as _{each}\n" for each in needed)))


class BuildWithMessages(build_py):  # type: ignore[misc]
    def run(self) -> None:
        super().run()
        for proto in sorted(PROTO.glob("reckon/v1/*.proto")):
            write_module(proto, Path(self.build_lib))
        Path(self.build_lib, "reckon/v1/__init__.py").touch()


class ArchiveWithApi(sdist):  # type: ignore[misc]
    def make_release_tree(self, base_dir: str, files: list[str]) -> None:
        super().make_release_tree(base_dir, files)
        shutil.copytree(PROTO / "reckon/v1", Path(base_dir, "proto/reckon/v1"), dirs_exist_ok=True)


setup(cmdclass={"build_py": BuildWithMessages, "sdist": ArchiveWithApi})
