# A pole is caught from 20°, balanced on an IMU at its tip and a wheel encoder, and shoved at 20 s.
/**:
  ros__parameters:
    mechanism: {type: cart_pole}
    goal: {settle: 8.0}
    simulator:
      duration: 60.0
      imu: {rate: 100.0, scale_sigma: 0.0}
