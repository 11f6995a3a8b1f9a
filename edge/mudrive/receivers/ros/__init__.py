"""`mudrive ros2`: the receiver beside a ROS 2 robot. Only `node` imports ROS."""
