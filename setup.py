"""The pip build. Where the ROS wheels and a compiler exist, it also builds the ROS messages."""

from __future__ import annotations

import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Command, Distribution, find_packages, setup

ROOT = Path(__file__).resolve().parent
MANIFEST = ElementTree.parse(ROOT / "package.xml")


def ros_prefix() -> Path | None:
    """The prefix that holds the message generators, if they can be used here."""
    generator = importlib.util.find_spec("rosidl_generator_py")
    if generator is None or not generator.origin or not all(map(shutil.which, ("cc", "c++"))):
        return None
    parents = Path(generator.origin).parents
    return next((p for p in parents if (p / "share/rosidl_default_generators").is_dir()), None)


def copy_sources(target: Path) -> Path:
    """CMake refuses headers inside its source folder, where a virtual environment may lie."""
    for folder in ("action", "cmake", "config", "launch", "msg", "scripts", "srv"):
        shutil.copytree(ROOT / folder, target / folder)
    for file in ("CMakeLists.txt", "package.xml", "plugin.xml"):
        shutil.copy(ROOT / file, target)
    return target


def build_messages(prefix: Path, scratch: Path, stage: Path) -> None:
    source, build = copy_sources(scratch / "source"), scratch / "build"
    environment = {
        **os.environ,
        "AMENT_PREFIX_PATH": str(prefix),
        "CMAKE_PREFIX_PATH": str(prefix),
        "PATH": os.pathsep.join((str(prefix / "bin"), os.environ["PATH"])),
    }
    options = {
        "CMAKE_INSTALL_PREFIX": stage,
        "Python3_EXECUTABLE": sys.executable,
        "BUILD_TESTING": "OFF",
        # Parsing ROS's headers once for each library, not for each message, is far quicker.
        "CMAKE_UNITY_BUILD": "ON",
        "CMAKE_UNITY_BUILD_BATCH_SIZE": 0,
        "ROBOALLOC_PYTHON": "OFF",
    }
    defines = [f"-D{name}={value}" for name, value in options.items()]
    for arguments in (
        ["-S", source, "-B", build, "-G", "Ninja", "-Wno-dev", *defines],
        ["--build", build, "--target", "install"],
    ):
        subprocess.run(["cmake", *map(str, arguments)], env=environment, check=True)


class InstallMessages(Command):
    """Stands in for `install_data`, which regular and editable builds both run."""

    user_options: list[tuple[str, str, str]] = []  # noqa: RUF012

    def initialize_options(self) -> None:
        self.install_dir = None

    def finalize_options(self) -> None:
        self.set_undefined_options("install", ("install_data", "install_dir"))

    def run(self) -> None:
        modules = Path(self.get_finalized_command("install").install_lib)
        with tempfile.TemporaryDirectory() as scratch:
            stage = Path(scratch, "stage")
            build_messages(ros_prefix(), Path(scratch), stage)
            generated = next(stage.glob("**/*-packages/roboalloc"))
            shutil.copytree(generated, modules / "roboalloc", dirs_exist_ok=True)
            shutil.rmtree(generated.parents[1])
            shutil.copytree(stage, self.install_dir, dirs_exist_ok=True)

    def get_outputs(self) -> list[str]:
        return []


class WithMessages(Distribution):
    def has_data_files(self) -> bool:
        return ros_prefix() is not None

    # The first makes the wheel platform-specific; the editable build asks the second.
    has_ext_modules = has_data = has_data_files


setup(
    name="roboalloc",
    version=MANIFEST.findtext("version"),
    description=" ".join(MANIFEST.findtext("description").split()),
    long_description=(ROOT / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=["roboalloc_ros*"]),
    include_package_data=True,
    install_requires=[
        "jinja2>=3.0",
        "matplotlib>=3.6",
        "msgpack>=1.0.3",
        "networkx>=2.8",
        "numpy>=1.26",
        "pillow>=9.0",
        "prometheus-client>=0.9",
        "psutil>=5.9",
        "PyYAML>=6.0",
        "rich>=13.7",
    ],
    extras_require={
        # ROS 2 Kilted. Left free, pip can mix these with the Jazzy builds.
        "ros": [
            "ros-rclpy[fastrtps]==9.1.2",
            "ros-diagnostic-msgs==5.5.1",
            "ros-sensor-msgs==5.5.1",
            "ros-std-srvs==5.5.1",
            "ros-visualization-msgs==5.5.1",
            "roboalloc[demo]",
        ],
        "bags": ["mcap>=1.1"],
        "gpu": ["nvidia-ml-py"],
        "demo": ["scikit-image>=0.19"],
        # The Linux wheel of 5.15.12 crashes in any program, as its QApplication is made.
        "gui": ["PyQt5>=5.15,!=5.15.12"],
        "dev": [
            "greenlet",
            "jsonschema",
            "mypy",
            "ortools",
            "pytest",
            "pytest-xdist>=3.8",
            "roboalloc[bags,gpu]",
            "ros-test-msgs==2.3.0; platform_system == 'Linux' and platform_machine == 'x86_64'",
            "ruff",
            "types-psutil",
            "types-PyYAML",
        ],
    },
    distclass=WithMessages,
    cmdclass={"install_data": InstallMessages},
)
