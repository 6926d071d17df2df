"""The topics that join the nodes. Imports no ROS."""

from inertial_nav.recordings.published import TOPICS

CLOCK, DIAGNOSTICS, TF, TF_STATIC = "/clock", "/diagnostics", "/tf", "/tf_static"

ESTIMATE = "odometry/global"
ESTIMATED_JOINTS = "joint_states/filtered"
TRUTH = "ground_truth"
TRUE_JOINTS = "joint_states"
START_TIME = "start_time"
#: On which the estimator answers its sensors until there is an estimate for a controller to answer.
STARTING = "_starting"
ACTUATORS = "actuators"
WRENCH = "cmd_wrench"
REFERENCE = "reference"
MARKERS = "markers"

#: The nodes of `demo`, and the topic on which they find each other before the scenario begins.
DEMO_NODES, RECORDER = ("simulator_node", "estimator_node", "controller_node"), "demo"
ROLL_CALL = "_roll_call"

#: How the name of the line of `/diagnostics` ends whose message is the estimate's integrity.
INTEGRITY_LINE = "integrity"

#: What `estimator_node` logs once it has subscribed. A launch file waits for it.
LISTENING = "Listening for sensors."


def played_as(topic: str) -> str:
    """The relative name under which a recorded topic is played: aside, if it is an estimator's."""
    name = topic.lstrip("/")
    return f"recorded/{name}" if name in TOPICS else name
