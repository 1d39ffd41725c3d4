"""Generates the message classes from the API while the package is built."""
import importlib.metadata
import subprocess
import sys
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py

PROTO = Path(__file__).resolve().parents[2] / "proto"


def protoc() -> list[str]:
    """Without build isolation grpcio-tools may be absent or too old, and the system's serves."""
    for tools in importlib.metadata.distributions(name="grpcio-tools"):
        if [int(part) for part in tools.version.split(".")[:2]] >= [1, 49]:
            return [sys.executable, "-m", "grpc_tools.protoc"]
    return ["protoc"]


class BuildWithMessages(build_py):  # type: ignore[misc]
    def run(self) -> None:
        super().run()
        subprocess.run([*protoc(), f"-I{PROTO}", f"--python_out={self.build_lib}",
                        f"--pyi_out={self.build_lib}",
                        *map(str, sorted(PROTO.glob("reckon/v1/*.proto")))], check=True)
        Path(self.build_lib, "reckon/v1/__init__.py").touch()


setup(cmdclass={"build_py": BuildWithMessages})
