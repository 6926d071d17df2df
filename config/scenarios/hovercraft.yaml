# A planar robot on three reversible fans tracks a figure of eight while it swings its heading.
/**:
  ros__parameters:
    preset: handheld
    goal: {settle: 8.0, position: 0.03, attitude_deg: 1.0}

    vehicle:
      type: hovercraft
      mass: 5.0
      inertia: [0.12, 0.12, 0.22]
      drag: [0.5, 0.5, 0.0]
      angular_drag: [0.0, 0.0, 0.02]
      lag: 0.08
      rotors:
        fan_1: {xyz: [-0.25, 0.2, 0.0], direction: [1.0, 0.0, 0.0], min_thrust: -8.0, max_thrust: 8.0}
        fan_2: {xyz: [-0.25, -0.2, 0.0], direction: [1.0, 0.0, 0.0], min_thrust: -8.0, max_thrust: 8.0}
        fan_3: {xyz: [0.1, 0.0, 0.0], direction: [0.0, 1.0, 0.0], min_thrust: -12.0, max_thrust: 12.0}

    controller:
      position: {bandwidth: 3.0, damping: 0.9, integral: 0.6, limit: 2.0}
      attitude: {bandwidth: 6.0, damping: 0.9, integral: 0.8, limit: 10.0}
      limits: {speed: 1.0, acceleration: 1.0}
      reference:
        type: lissajous
        amplitude: [2.0, 1.0, 0.0]
        frequency: [0.4, 0.8, 0.0]
        rotation_amplitude: [0.0, 0.0, 2.0]
        rotation_frequency: [0.0, 0.0, 0.5]
        rotation_rate: [0.0, 0.0, 0.3]

    simulator:
      duration: 24.0
      xyz: [-1.0, 0.5, 0.0]
      rpy: [0.0, 0.0, 1.0]
      imu: {xyz: [0.1, 0.05, 0.05]}
      sensors:
        pose: {type: pose, rate: 30.0, latency: 0.03}

    imu: {topic: imu/data_raw}
    sensors:
      pose: {type: pose, topic: pose}
    output: {rate: 100.0, coast: 0.1}
