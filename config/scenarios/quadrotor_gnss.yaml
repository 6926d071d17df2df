# The same airframe flies a 40 m square in gusting wind, and loses GNSS for 10 s on the way.
/**:
  ros__parameters:
    preset: aerial
    goal: {settle: 5.0, arrival: 7.5, within_3_sigma: 0.99}  # the fixes are 2.6 m off, RMS

    vehicle:
      type: multirotor
      mass: 1.0
      inertia: [0.008, 0.008, 0.014]
      drag: [0.2, 0.2, 0.05]
      quadratic_drag: [0.01, 0.01, 0.02]
      lag: 0.03
      rotors:
        rotor_1: {xyz: [0.12, -0.12, 0.0], spin: ccw, max_thrust: 6.0}
        rotor_2: {xyz: [-0.12, 0.12, 0.0], spin: ccw, max_thrust: 6.0}
        rotor_3: {xyz: [0.12, 0.12, 0.0], spin: cw, max_thrust: 6.0}
        rotor_4: {xyz: [-0.12, -0.12, 0.0], spin: cw, max_thrust: 6.0}

    controller:
      position: {bandwidth: 1.5, damping: 0.9, integral: 0.4, limit: 5.0}
      attitude: {bandwidth: 10.0, damping: 0.9, integral: 0.8}
      limits: {speed: 5.0, acceleration: 3.0}
      tolerance: 0.5
      failsafe: {patience: 15.0}  # it flies on through the outage
      safe_output: [2.2]
      reference:
        type: waypoints
        radius: 1.0
        points: [0.0, 0.0, 15.0, 40.0, 0.0, 15.0, 40.0, 40.0, 20.0, 0.0, 40.0, 20.0, 0.0, 0.0, 15.0]

    simulator:
      duration: 60.0
      rpy: [0.0, 0.0, 2.0]
      wind: [4.0, -3.0, 0.0]
      gust_sigma: 1.5
      imu: {xyz: [0.03, -0.02, 0.02]}
      sensors:
        gnss: {type: gnss, topic: gps/fix, rate: 5.0, latency: 0.1, xyz: [-0.05, 0.0, 0.1]}
        magnetometer: {type: magnetometer, topic: imu/mag, rate: 25.0}
        barometer: {type: pressure, topic: pressure, rate: 20.0}
      faults:
        outage: {type: dropout, sensor: gnss, start: 25.0, duration: 10.0}

    world: {datum: [45.5, 7.0, 300.0], magnetic_declination: 0.0}
    imu: {topic: imu/data_raw}
    sensors:
      gnss: {type: gnss, topic: gps/fix}
      magnetometer: {type: magnetometer, topic: imu/mag}
      barometer: {type: pressure, topic: pressure}
    output: {rate: 100.0, coast: 0.1}
