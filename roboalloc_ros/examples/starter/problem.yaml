# Every machine runs with this same file. Runtimes, sizes and links are measured, not declared.
version: 1
objective: balanced            # or time, or memory
machines:
  robot1: {tier: robot}
  fog: {tier: fog}
  cloud: {tier: cloud}
algorithms:
  smooth:
    run: stages:smooth         # module:function, looked for in this folder too
    sample: stages:scan        # an input to profile with
    allowed: [requester]       # each robot runs this one itself
  nearest:
    after: [smooth]
    run: stages:Nearest        # a class is made once, then called
    state: none                # it remembers nothing, so robots may share a copy
    params: {danger: 0.5}
