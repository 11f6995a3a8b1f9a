"""A stand-in for tf2_ros, which has no wheel. It knows the transforms that it has been sent."""

from geometry_msgs.msg import TransformStamped


class Buffer(dict):
    def can_transform(self, target_frame, source_frame, time):
        return (target_frame, source_frame) in self

    def lookup_transform(self, target_frame, source_frame, time):
        return self[target_frame, source_frame]


class TransformListener:
    def __init__(self, buffer, node):
        def keep(transform):
            buffer[transform.header.frame_id, transform.child_frame_id] = transform

        node.create_subscription(TransformStamped, "stand_in_tf", keep, 1)
