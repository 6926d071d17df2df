# A damped pendulum starts at +90° and its filter at -90°. A camera sees the bob's x to ±1 m.
/**:
  ros__parameters:
    mechanism: {type: pendulum}
    goal: {settle: 3.0}
    controller: {rate: 50.0}
    simulator:
      duration: 30.0
      imu: {rate: 50.0}  # the camera's rate
