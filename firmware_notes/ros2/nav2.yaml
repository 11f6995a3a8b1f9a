# What a chair needs changed in Nav2's parameters. This is not a whole file: merge it into your
# copy of nav2_params.yaml, beside your footprint and sensors. See docs/ros2.md.
# Nav2 has never been run with it. The speeds are guesses, for a slow walk.
bt_navigator:
  ros__parameters:
    default_nav_to_pose_bt_xml: /etc/mudrive/chair_tree.xml
    navigators: [navigate_to_pose]  # the other navigator's tree needs the spin and the reverse

behavior_server:
  ros__parameters:
    enable_stamped_cmd_vel: true
    behavior_plugins: [wait]  # no spin, backup, drive_on_heading or assisted_teleop

controller_server:
  ros__parameters:
    enable_stamped_cmd_vel: true
    controller_frequency: 20.0  # well within the base's timeout
    FollowPath:  # these names are those of MPPI, the default controller
      vx_max: 0.4
      vx_min: 0.0  # a trip never reverses
      wz_max: 0.5

velocity_smoother:
  ros__parameters:
    enable_stamped_cmd_vel: true
    smoothing_frequency: 20.0
    max_velocity: [0.4, 0.0, 0.5]  # also caps --speed and --turn
    min_velocity: [-0.15, 0.0, -0.5]  # lets the wearer's own `back` through
    max_accel: [0.5, 0.0, 1.0]
    max_decel: [-1.5, 0.0, -2.0]
    velocity_timeout: 0.2

collision_monitor:
  ros__parameters:
    enable_stamped_cmd_vel: true
    cmd_vel_in_topic: cmd_vel_smoothed
    cmd_vel_out_topic: cmd_vel_checked  # to twist_mux, which alone may publish to the base

docking_server:
  ros__parameters:
    enable_stamped_cmd_vel: true
