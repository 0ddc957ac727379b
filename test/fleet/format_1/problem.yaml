machines:
  pi: {tier: robot, memory: 4 GB, reserved: 400 MB}
  fog: {tier: fog, memory: 16 GB}
algorithms:
  one: {run: "subjects:one"}
