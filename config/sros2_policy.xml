<?xml version="1.0" encoding="UTF-8"?>
<!-- For a fleet in /roboalloc; see docs/deployment.md. Every name starts with a slash, since SROS2
     puts any other under the profile's namespace. A star also matches slashes.
     From Lyrical on, Fast DDS opens TOPIC/_buf_cpu or TOPIC/_buf/ID beside a topic that has a uint8[]. -->
<policy version="0.2.0">
  <enclaves>
    <enclave path="/roboalloc/allocator">
      <!-- The only one that may publish maps. -->
      <profiles>
        <profile ns="/roboalloc" node="allocator">
          <topics publish="ALLOW">
            <topic>/roboalloc/assignment_map</topic>
            <topic>/roboalloc/next_map</topic>
            <topic>/roboalloc/worker_counts</topic>
            <topic>/roboalloc/briefing</topic>
            <topic>/roboalloc/map_documents</topic>
            <topic>/roboalloc/status</topic>
            <topic>/roboalloc/fleet_load</topic>
            <topic>/roboalloc/status_documents</topic>
            <topic>/roboalloc/markers</topic>
            <topic>/roboalloc/markers/_buf*</topic>
            <topic>/diagnostics</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/roboalloc/machine_loads</topic>
            <topic>/roboalloc/machine_documents</topic>
            <topic>/roboalloc/machine_findings</topic>
            <topic>/roboalloc/heartbeats</topic>
            <topic>/roboalloc/profiles</topic>
          </topics>
          <topics publish="ALLOW" subscribe="ALLOW">
            <topic>/roboalloc/roster</topic>
            <topic>/roboalloc/directives</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
            <topic>/clock</topic>
          </topics>
          <services reply="ALLOW">
            <service>/roboalloc/reallocate</service>
            <service>/roboalloc/snapshot</service>
            <service>/roboalloc/reload</service>
            <service>/roboalloc/rollback</service>
            <service>/roboalloc/set_param</service>
            <service>/roboalloc/get_param</service>
            <service>/roboalloc/drain</service>
            <service>/roboalloc/trace</service>
            <service>/roboalloc/history</service>
            <service>/roboalloc/logs</service>
            <service>/roboalloc/tap</service>
            <service>/roboalloc/allocator/*</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/roboalloc/machine">
      <!-- An agent, its executor, the services that it hosts, and the robot's own client. -->
      <profiles>
        <profile ns="/roboalloc" node="machine">
          <topics publish="ALLOW">
            <topic>/roboalloc/machine_loads</topic>
            <topic>/roboalloc/machine_documents</topic>
            <topic>/roboalloc/machine_findings</topic>
            <topic>/roboalloc/heartbeats</topic>
            <topic>/roboalloc/profiles</topic>
            <topic>/roboalloc/taps/*</topic>
          </topics>
          <topics subscribe="ALLOW">
            <topic>/roboalloc/assignment_map</topic>
            <topic>/roboalloc/next_map</topic>
            <topic>/roboalloc/worker_counts</topic>
            <topic>/roboalloc/briefing</topic>
            <topic>/roboalloc/map_documents</topic>
            <topic>/roboalloc/roster</topic>
            <topic>/roboalloc/directives</topic>
          </topics>
          <topics publish="ALLOW" subscribe="ALLOW">
            <topic>/roboalloc/*/inbox</topic>
            <topic>/roboalloc/*/inbox/_buf*</topic>
            <topic>/roboalloc/*/numbered_inbox</topic>
            <topic>/roboalloc/*/numbered_inbox/_buf*</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
            <topic>/clock</topic>
          </topics>
          <services reply="ALLOW" request="ALLOW">
            <service>/roboalloc/*/run</service>
            <service>/roboalloc/*/cancel</service>
            <service>/roboalloc/*/agent/*</service>
            <service>/roboalloc/*/_*</service>
          </services>
          <!-- What every node offers: a hosted service's node, and the robot's own. -->
          <services reply="ALLOW">
            <service>/*/describe_parameters</service>
            <service>/*/get_parameter_types</service>
            <service>/*/get_parameters</service>
            <service>/*/list_parameters</service>
            <service>/*/set_parameters</service>
            <service>/*/set_parameters_atomically</service>
            <service>/*/get_type_description</service>
            <service>/*/get_logger_levels</service>
            <service>/*/set_logger_levels</service>
          </services>
        </profile>
      </profiles>
    </enclave>
    <enclave path="/roboalloc/operator">
      <!-- The command line, the panel and RViz. -->
      <profiles>
        <profile ns="/roboalloc" node="operator">
          <topics subscribe="ALLOW">
            <topic>/roboalloc/assignment_map</topic>
            <topic>/roboalloc/status</topic>
            <topic>/roboalloc/fleet_load</topic>
            <topic>/roboalloc/status_documents</topic>
            <topic>/roboalloc/markers</topic>
            <topic>/roboalloc/markers/_buf*</topic>
            <topic>/roboalloc/heartbeats</topic>
            <topic>/roboalloc/profiles</topic>
            <topic>/roboalloc/machine_findings</topic>
            <topic>/roboalloc/taps/*</topic>
            <topic>/diagnostics</topic>
          </topics>
          <topics publish="ALLOW" subscribe="ALLOW">
            <topic>/roboalloc/view/tf</topic>
            <topic>/roboalloc/view/tf_static</topic>
            <topic>/parameter_events</topic>
            <topic>/rosout</topic>
            <topic>/clock</topic>
          </topics>
          <services request="ALLOW">
            <service>/roboalloc/reallocate</service>
            <service>/roboalloc/snapshot</service>
            <service>/roboalloc/reload</service>
            <service>/roboalloc/rollback</service>
            <service>/roboalloc/set_param</service>
            <service>/roboalloc/get_param</service>
            <service>/roboalloc/drain</service>
            <service>/roboalloc/trace</service>
            <service>/roboalloc/history</service>
            <service>/roboalloc/logs</service>
            <service>/roboalloc/tap</service>
            <service>/roboalloc/allocator/*</service>
            <service>/roboalloc/*/agent/*</service>
          </services>
          <!-- What every node offers: those of RViz, rqt and the frame's publisher. -->
          <services reply="ALLOW">
            <service>/*/describe_parameters</service>
            <service>/*/get_parameter_types</service>
            <service>/*/get_parameters</service>
            <service>/*/list_parameters</service>
            <service>/*/set_parameters</service>
            <service>/*/set_parameters_atomically</service>
            <service>/*/get_type_description</service>
            <service>/*/get_logger_levels</service>
            <service>/*/set_logger_levels</service>
          </services>
          <services reply="ALLOW" request="ALLOW">
            <service>/rviz*</service>
            <service>/tf2_frames</service>
          </services>
        </profile>
      </profiles>
    </enclave>
  </enclaves>
</policy>
