# twist_mux for a chair. It goes last, just before the base. See docs/ros2.md.
#
# A lock masks every input of a lower priority. It sends no zero, so the base must stop by itself
# 0.2 s after its last command. With the lock's 0.2 s, that is 0.4 s from the bridge's death.
twist_mux:
  ros__parameters:
    use_stamped: true  # must equal Nav2's enable_stamped_cmd_vel, and be what the base takes
    topics:
      navigation:  # trips and motions alike, after the collision monitor
        topic: cmd_vel_checked
        timeout: 0.2
        priority: 10
      brake:  # zeros, while mudrive holds the lock
        topic: mudrive/brake
        timeout: 0.1
        priority: 60
      helper:  # a joystick, which must publish only while it is held
        topic: cmd_vel_helper
        timeout: 0.5
        priority: 100
    locks:
      mudrive:
        topic: mudrive/lock
        timeout: 0.2  # never 0, which would leave it open when the bridge dies
        priority: 50
