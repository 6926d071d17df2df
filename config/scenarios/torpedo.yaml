# A propeller and three fins: dive to 5 m, turn left and hold 1 m/s, by dead reckoning alone.
/**:
  ros__parameters:
    preset: underwater
    goal: {settle: 10.0, height: 0.1, speed: 0.05, drift: 0.01}

    vehicle:
      type: torpedo
      mass: 11.0
      inertia: [0.05, 1.8, 1.8]
      drag: [1.0, 0.0, 0.0]
      quadratic_drag: [4.0, 0.0, 0.0]
      angular_drag: [0.1, 3.0, 3.0]
      lag: 0.1

    controller:
      rate: 50.0
      position: {bandwidth: 0.7, damping: 1.0, integral: 0.05, limit: 1.0}
      attitude: {bandwidth: 3.0, damping: 0.9, integral: 0.2, limit: 5.0}
      limits: {speed: 1.0, acceleration: 0.4}
      tolerance: 1.0
      reference:
        type: path
        speed: 1.0
        rounding: 5.0
        points: [0.0, 0.0, -0.5, 6.0, 0.0, -0.5, 20.0, 0.0, -5.0, 35.0, 0.0, -5.0, 35.0, 70.0, -5.0]

    simulator:
      duration: 80.0
      xyz: [0.0, 0.0, -0.5]
      rpy: [0.0, 0.0, 0.3]
      imu: {rate: 100.0, xyz: [0.1, 0.0, 0.0]}
      sensors:
        dvl: {type: body_velocity, rate: 5.0, latency: 0.05, xyz: [0.25, 0.0, -0.06]}
        depth: {type: pressure, topic: pressure, rate: 10.0, xyz: [-0.2, 0.0, 0.0], pressure_sigma: 50.0, bias_sigma: 100.0}
        magnetometer: {type: magnetometer, topic: imu/mag, rate: 25.0}

    world: {magnetic_declination: 0.0}
    imu: {topic: imu/data_raw}
    sensors:
      dvl: {type: body_velocity, topic: dvl}
      depth: {type: pressure, topic: pressure}
      magnetometer: {type: magnetometer, topic: imu/mag}
    output: {rate: 50.0, coast: 0.1}
