<?xml version="1.0" encoding="UTF-8"?>
<!-- Untested: see docs/deployment.md. -->
<policy version="0.2.0">
  <enclaves>
    <!-- The only one that may publish maps. -->
    <enclave path="/roboalloc/allocator">
      <profiles>
        <profile ns="/roboalloc" node="allocator">
          <topics publish="ALLOW">
            <topic>/roboalloc/assignment_map</topic>
            <topic>/roboalloc/next_map</topic>
            <topic>/roboalloc/worker_counts</topic>
            <topic>/roboalloc/briefing</topic>
            <topic>/roboalloc/status</topic>
            <topic>/roboalloc/fleet_load</topic>
            <topic>/roboalloc/markers</topic>
            <topic>/diagnostics</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/roboalloc/machine_loads</topic>
            <topic>/roboalloc/machine_findings</topic>
            <topic>/roboalloc/heartbeats</topic>
            <topic>/roboalloc/profiles</topic>
          </topics>
          <topics publish="ALLOW" subscribe="ALLOW">
            <topic>/roboalloc/roster</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
            <topic>/clock</topic>
          </topics>
          <services reply="ALLOW">
            <service>/roboalloc/reallocate</service>
            <service>/roboalloc/snapshot</service>
            <service>/roboalloc/allocator/*</service>
            <service>/roboalloc/_allocator_inbox/*</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <!-- An agent, its executor, the services that it hosts, and the robot's own client. -->
    <enclave path="/roboalloc/machine">
      <profiles>
        <profile ns="/roboalloc" node="machine">
          <topics publish="ALLOW">
            <topic>/roboalloc/machine_loads</topic>
            <topic>/roboalloc/machine_findings</topic>
            <topic>/roboalloc/heartbeats</topic>
            <topic>/roboalloc/profiles</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/roboalloc/assignment_map</topic>
            <topic>/roboalloc/next_map</topic>
            <topic>/roboalloc/worker_counts</topic>
            <topic>/roboalloc/briefing</topic>
            <topic>/roboalloc/roster</topic>
          </topics>
          <topics publish="ALLOW" subscribe="ALLOW">
            <topic>/roboalloc/*/inbox</topic>
            <topic>/roboalloc/*/numbered_inbox</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
            <topic>/clock</topic>
          </topics>
          <services reply="ALLOW" request="ALLOW">
            <service>/roboalloc/*/run</service>
            <service>/roboalloc/*/cancel</service>
            <service>/roboalloc/*/agent/*</service>
            <service>/roboalloc/*/executor/*</service>
            <service>/roboalloc/*/_*</service>
            <service>*/get_type_description</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <!-- The command line, the panel and RViz. -->
    <enclave path="/roboalloc/operator">
      <profiles>
        <profile ns="/roboalloc" node="operator">
          <topics subscribe="ALLOW">
            <topic>/roboalloc/assignment_map</topic>
            <topic>/roboalloc/status</topic>
            <topic>/roboalloc/fleet_load</topic>
            <topic>/roboalloc/markers</topic>
            <topic>/roboalloc/heartbeats</topic>
            <topic>/roboalloc/profiles</topic>
            <topic>/diagnostics</topic>
          </topics>
          <topics publish="ALLOW" subscribe="ALLOW">
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
            <topic>/clock</topic>
          </topics>
          <services request="ALLOW">
            <service>/roboalloc/reallocate</service>
            <service>/roboalloc/snapshot</service>
          </services>
          <services reply="ALLOW">
            <service>*/get_type_description</service>
          </services>
        </profile>
      </profiles>
    </enclave>
  </enclaves>
</policy>
