version: 1
machines:
  r0: {tier: robot, reserved: 412 MB}
  r1: {tier: robot, reserved: 375 MB}
  r2: {tier: robot, reserved: 354 MB}
  r3: {tier: robot, reserved: 401 MB}
  fog0: {tier: fog, memory: 501.140623 MB}
  cloud0: {tier: cloud}
links:
  - {between: [r0, fog0], latency: 5.622450266573847 ms, bandwidth: 54.728283071340304 Mbit/s}
  - {between: [r1, fog0], latency: 4.133136617907963 ms, bandwidth: 119.302650814535472 Mbit/s}
  - {between: [r2, fog0], latency: 13.774622167042361 ms, bandwidth: 54.205981686768792 Mbit/s}
  - {between: [r3, fog0], latency: 11.412001006032351 ms, bandwidth: 34.23143497179128 Mbit/s}
  - {between: [fog0, cloud0], latency: 38.84292598632563 ms, bandwidth: 152.8367429909908 Mbit/s}
algorithms:
  a0:
    runtime: {robot: 443.53897705353384 ms, fog0: 112.11196672266617 ms, cloud0: 35.99673693042954 ms}
    input: 33.641 kB
    output: 3.344 kB
    memory: 78.084206 MB
    data: {size: 366.955 kB, from: cloud0}
  a1:
    after: [a0]
    runtime: {robot: 157.63527444974354 ms, fog0: 37.02952204547363 ms, cloud0: 8.21599084783992 ms}
    output: 353.299 kB
    memory: 3.617173 MB
  a2:
    after: [a0]
    runtime: {robot: 302.14645258953554 ms, fog0: 131.79806127443155 ms, cloud0: 15.206134889237846 ms}
    output: 59.607 kB
    memory: 11.720163 MB
  a3:
    after: [a0]
    runtime: {robot: 87.52478277599378 ms, fog0: 20.301980333659268 ms, cloud0: 4.380506729507324 ms}
    output: 2.669 kB
    memory: 6.177848 MB
    data: {size: 25.64 kB, from: cloud0}
  a4:
    after: [a3, a0]
    runtime: {robot: 192.1440610456103 ms, fog0: 32.958193520324065 ms, cloud0: 17.24539718860982 ms}
    output: 5.168 kB
    memory: 53.807294 MB
  a5:
    after: [a2, a0]
    runtime: {robot: 3.3445989528531716 ms, fog0: 828.0733575709284 us, cloud0: 199.08351916433939 us}
    output: 150.108 kB
    memory: 29.573939 MB
    data: {size: 687.087 kB, from: cloud0}
  a6:
    after: [a1, a0]
    runtime: {robot: 113.27489590988564 ms, fog0: 26.941315345090814 ms, cloud0: 8.028055626553428 ms}
    output: 3.854 kB
    memory: 7.583726 MB
    data: {size: 728.227 kB, from: cloud0}
  a7:
    runtime: {robot: 4.218751112866797 ms, fog0: 866.2469691560354 us, cloud0: 502.7104449420728 us}
    input: 71.93 kB
    output: 2.032 kB
    memory: 40.38425 MB
plan:
  a0: cloud0
  a1: cloud0
  a2: cloud0
  a3: cloud0
  a4: cloud0
  a5: cloud0
  a6: cloud0
  a7: cloud0
