"""From a robot_localization configuration to ours."""
