# A 1 kg quadrotor takes off and flies a figure of eight at up to 3.4 m/s, under motion capture.
/**:
  ros__parameters:
    preset: aerial
    goal: {settle: 8.0, position: 0.05, top_speed: 3.0}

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
      position: {bandwidth: 3.0, damping: 0.9, integral: 0.8}
      attitude: {bandwidth: 11.0, damping: 0.9, integral: 0.8}
      limits: {speed: 2.5, acceleration: 3.0}
      takeoff: 1.0
      safe_output: [2.2]  # 90% of its weight: it sinks
      reference:
        type: lissajous
        centre: [0.0, 0.0, 1.5]
        amplitude: [3.0, 1.5, 0.0]
        frequency: [0.8, 1.6, 0.0]

    simulator:
      duration: 24.0
      imu: {xyz: [0.03, -0.02, 0.02], rpy: [3.14159265, 0.0, 1.57079633]}
      sensors:
        pose: {type: pose, rate: 30.0, latency: 0.03}

    imu: {topic: imu/data_raw}
    sensors:
      pose: {type: pose, topic: pose}
    output: {rate: 100.0, coast: 0.1}
