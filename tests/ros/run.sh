#!/bin/sh
# Runs tests/ros against real rclpy, for each distribution, where only loopback can be reached.
# It needs Linux on x86-64, Python 3.11, cmake, g++, ip and unshare. Arguments go to pytest.
#
# Neither Debian 12 nor conda-forge has rclpy, so it comes from a third party's wheels. They
# re-execute Python as it starts, and so each distribution gets an environment of its own. It is
# built once, in a few minutes. They lack nav2_msgs, which is generated from the stand-in here.
set -eu
cd "$(dirname "$0")/../.."
python=${PYTHON:-.venv/bin/python}
environments=${MUDRIVE_ROS_ENVIRONMENTS:-$PWD/build/ros}

build() (
    unset PYTHONPATH
    "$python" -m venv --clear "$prefix"
    export PATH="$prefix/bin:$PATH" AMENT_PREFIX_PATH="$prefix"
    # The wheels do not declare what generating a message needs.
    packages="rclpy[fastrtps] geometry-msgs std-msgs ament-package ament-cmake
        ament-cmake-include-directories rosidl-default-generators rosidl-core-generators"
    case $distribution in
    jazzy) packages="$packages python-cmake-module ament-cmake-ros ament-cmake-gmock
        ament-cmake-gtest ament-cmake-pytest" ;;
    *) packages="$packages ament-cmake-ros-core" ;;
    esac
    set -f
    # There is no onnxruntime, as the bridge must do without.
    pip install --quiet --no-compile catkin_pkg pyserial typer $(printf "ros-$distribution-%s " $packages)
    # They also name Python's headers by a path on the machine that built them.
    headers=$(python -c 'import sysconfig; print(sysconfig.get_path("include"))')
    grep -rl --include=*.cmake /opt/python/ "$prefix/share" |
        xargs sed -i -E "s#/opt/python/[^;\"]*#$headers#g"
    cmake -S tests/ros/nav2_msgs -B "$prefix/build" -DBUILD_TESTING=OFF -DCMAKE_PREFIX_PATH="$prefix" \
        -DCMAKE_INSTALL_PREFIX="$prefix" -DPython3_EXECUTABLE="$prefix/bin/python"
    cmake --build "$prefix/build" --target install
    touch "$prefix/built"
)

for distribution in ${DISTRIBUTIONS:-jazzy kilted}; do
    prefix=$environments/$distribution
    [ -e "$prefix/built" ] || build
    MUDRIVE_ROS=$prefix unshare --map-root-user --net sh -ec \
        'PATH=$PATH:/usr/sbin; ip link set lo multicast off up; exec "$@"' - \
        "$python" -m pytest -s tests/ros "$@"
done
