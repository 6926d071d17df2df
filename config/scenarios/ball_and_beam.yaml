# A ball is rolled 50 cm to its set point, on a range finder with 1 cm of noise and the beam's IMU.
/**:
  ros__parameters:
    mechanism: {type: ball_and_beam}
    goal: {settle: 6.0}
    simulator:
      duration: 20.0
      imu: {rate: 100.0}
