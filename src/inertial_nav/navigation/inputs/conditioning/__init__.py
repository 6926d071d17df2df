"""Messages as they were sent, made into SI units, ENU and usable stamps.

Every stage is causal and holds nothing back: a message is passed on at once, or dropped. Each is
defined message by message, so the result does not depend on how a stream is cut into blocks; the
array code only finds blocks in which there is nothing to do.
"""

from inertial_nav.navigation.inputs.conditioning.conditioner import Conditioner

__all__ = ["Conditioner"]
