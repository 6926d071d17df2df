# A differential drive follows a path with RTK, on slipping wheels of unequal radius. It has no
# compass, and starts facing away from the path.
/**:
  ros__parameters:
    preset: wheeled
    goal: {settle: 12.0, position: 0.3, arrival: 0.5}

    vehicle:
      type: rover
      mass: 20.0
      inertia: [0.5, 0.7, 1.0]
      drag: [15.0, 0.0, 0.0]  # rolling resistance, against which the tyres slip by 4%
      lag: 0.08

    controller:
      rate: 50.0
      position: {bandwidth: 2.0, damping: 1.0, integral: 0.2, limit: 2.0}
      attitude: {bandwidth: 5.0, damping: 0.9, integral: 0.2, limit: 12.0}
      limits: {speed: 1.0, acceleration: 0.8}
      tolerance: 0.15
      reference:
        type: path
        speed: 1.0
        rounding: 1.5
        points: [0.0, 0.0, 0.0, 12.0, 0.0, 0.0, 12.0, 5.0, 0.0, 2.0, 5.0, 0.0, 2.0, 10.0, 0.0, 12.0, 10.0, 0.0]

    simulator:
      duration: 46.0
      rpy: [0.0, 0.0, 2.0]
      wheel_scale: [1.02, 0.99]
      imu: {rate: 100.0, xyz: [0.1, 0.0, 0.1]}
      sensors:
        wheels: {type: odometry, topic: wheel/odometry, rate: 25.0}
        gnss: {type: gnss, topic: gps/fix, rate: 5.0, latency: 0.1, xyz: [-0.15, 0.0, 0.4], position_sigma: 0.01, wander_sigma: 0.015}

    world: {datum: [45.5, 7.0, 300.0]}
    imu: {topic: imu/data_raw}
    sensors:
      wheels: {type: odometry, topic: wheel/odometry}
      gnss: {type: gnss, topic: gps/fix}
    output: {rate: 50.0, coast: 0.1}
